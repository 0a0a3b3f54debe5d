"""Algorithms that select and vary a population."""
