"""The problems of `workers.py`, and a record of what has been found on one by each moment."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import ioh
import numpy as np

import islands

MOMENTS = np.unique([*np.geomspace(1, 1000, 43).round(), 200])
"""In rounds."""
PRECISION = 1e-8
CEC_2006 = (1, 2, 4, 6, 7, 8, 9, 10, 12, 16, 18, 19, 24)  # those with inequalities alone
_LEVELS = 16


class Case(NamedTuple):
    lower: Any
    upper: Any
    measure: Callable[[Any], tuple[float, Any]]
    """From a point to its error, and its constraints' values."""
    integers: int = 0
    """So many of the first variables are whole numbers."""
    constrained: bool = False

    def problem(self, measure: Callable[[Any], tuple[float, Any]]) -> islands.Problem:
        ranges = list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))
        if self.integers:
            kinds = [islands.Integer] * self.integers + [islands.Real] * len(ranges)
            named = {f"x{i}": kinds[i](*each) for i, each in enumerate(ranges)}
            return islands.Problem(lambda p: measure(np.array([*p.values()]))[0], named)
        if self.constrained:
            return islands.Problem(
                lambda x: measure(x)[0], ranges, constraints=lambda x: self.measure(x)[1]
            )
        return islands.Problem(lambda x: measure(x)[0], ranges)


def make_case(suite: str, function: int, instance: int) -> Case:
    """The suites are "bbob-D", "mixed-D" and "constrained"."""
    kind, _, size = suite.partition("-")
    if kind == "constrained":
        return _constrained(function)
    dimension = int(size)
    bbob = ioh.get_problem(function, instance, dimension)
    best, lower, upper = bbob.optimum.y, np.full(dimension, -5.0), np.full(dimension, 5.0)
    if kind == "bbob":
        return Case(lower, upper, lambda x: (bbob(x.tolist()) - best, ()))
    # Half of the variables take 16 levels, of which one is the optimum's coordinate.
    half, step = dimension // 2, 10 / _LEVELS
    origin = (np.array(bbob.optimum.x[:half]) + 5) % step - 5
    lower[:half], upper[:half] = 0, _LEVELS - 1

    def measure(x: Any) -> tuple[float, Any]:
        return bbob([*(origin + step * np.rint(x[:half])), *x[half:]]) - best, ()

    return Case(lower, upper, measure, integers=half)


def _constrained(number: int) -> Case:
    import pygmo

    source = pygmo.cec2006(number)
    problem = pygmo.problem(source)
    best = problem.fitness(source.best_known())[0]

    def measure(x: Any) -> tuple[float, Any]:
        value, *constraints = problem.fitness(x)
        return (value - best) / max(1, abs(best)), constraints

    return Case(*problem.get_bounds(), measure, constrained=True)


class Solved(Exception):
    pass


class Record:
    """The least feasible error among the evaluations that have ended by each of the moments."""

    def __init__(self, seed: int, uneven: bool) -> None:
        self._errors, self._moments = [math.inf] * (len(MOMENTS) + 1), MOMENTS + 1e-6
        self._rng, self._uneven = np.random.default_rng(seed), uneven
        self.best = math.inf

    def duration(self) -> float:
        """One round, or from a half to one and a half."""
        return self._rng.uniform(0.5, 1.5) if self._uneven else 1.0

    def note(self, moment: float, error: float, constraints: Any) -> None:
        if all(value <= 0 for value in constraints):
            i = int(self._moments.searchsorted(moment))
            self._errors[i], self.best = min(self._errors[i], error), min(self.best, error)

    def errors(self) -> list[float]:
        return np.minimum.accumulate(self._errors)[:-1].tolist()
