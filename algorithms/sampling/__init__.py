"""Algorithms that draw points from regions of the space."""
