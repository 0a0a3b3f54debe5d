"""Algorithms that build tours along pheromone trails."""
