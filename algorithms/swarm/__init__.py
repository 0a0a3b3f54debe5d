"""Algorithms whose individuals move by what the others have found."""
