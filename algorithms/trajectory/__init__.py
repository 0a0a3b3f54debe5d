"""Algorithms that walk from one point to the next."""
