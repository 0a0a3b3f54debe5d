"""The built-in objectives, as data that a run directory can record."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.tours import Tours
from .functions import FUNCTIONS
from .problem import Compiled

if TYPE_CHECKING:
    from ..algorithms.symbolic.expressions import Expressions


@dataclass(frozen=True)
class Told:
    """Stands for the objective of an ask and tell search, which we cannot call."""

    def __call__(self, point: object) -> float:
        raise NotImplementedError("this run's values are told to it")


@dataclass(frozen=True)
class Formula(Compiled):
    """A test function, or its constraints."""

    name: str
    part: str = "function"

    def __call__(self, rows: Array) -> Array:
        return self.unwrapped()(rows)

    def unwrapped(self) -> Callable[[Array], Array]:
        function: Callable[[Array], Array] = getattr(FUNCTIONS[self.name], self.part)
        return function


@dataclass(frozen=True, eq=False)
class TourLength(Compiled):
    """The length of each tour."""

    tours: Tours

    def __call__(self, rows: Array) -> Array:
        return self.tours.lengths(rows)


@dataclass(frozen=True, eq=False)
class MissingRoads(Compiled):
    """A constraint: how many legs of each tour have no road."""

    tours: Tours

    def __call__(self, rows: Array) -> Array:
        legs = self.tours.legs(self.tours.routes(rows))
        return np.asarray(np.isinf(self.tours.data[legs]).sum(axis=1))


@dataclass(frozen=True, eq=False)
class SquaredError(Compiled):
    """Each formula's mean squared error on the data."""

    expressions: "Expressions"
    columns: Array
    """One row per variable."""
    target: Array

    def __call__(self, rows: Array) -> Array:
        return self.expressions.mean_squared_errors(rows, self.columns.T, self.target)
