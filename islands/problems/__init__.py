"""Problems: users' functions and programs, test functions, tours and regressions."""

from ..readers.tsplib import read_tour, write_tour
from .catalogue import get, regression, tsp
from .problem import Problem
from .program import Program

__all__ = ["Problem", "Program", "get", "read_tour", "regression", "tsp", "write_tour"]
