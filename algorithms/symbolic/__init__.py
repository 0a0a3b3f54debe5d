"""Formulas as a search space: their trees, their text and their values."""
