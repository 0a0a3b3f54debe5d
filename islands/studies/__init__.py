"""Comparing set-ups over many problems and seeds."""

from .execution import compare
from .study import Study, load_study

__all__ = ["Study", "compare", "load_study"]
