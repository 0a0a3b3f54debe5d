"""Which coordinates of a box stand for whole numbers, categories or Booleans."""

import math

import numpy as np

from ..arrays import Array
from ..spaces import Box
from ..variables import Boolean, Categorical, Integer, Mixed, Variable


def levels(space: Box) -> Array:
    """For each variable, the number of equal cells that tell its values apart; 0 if it is real."""
    if not isinstance(space, Mixed):
        return np.zeros(space.dimension)
    return np.array([_count(variable) for variable in space.variables.values()], float)


def real_variables(space: Box) -> Array:
    """The variables that have a slope: those that are real and not fixed."""
    return np.flatnonzero((levels(space) == 0) & (space.width > 0))


def snapped(positions: Array, counts: Array) -> Array:
    """Positions from 0 to 1, each moved to the middle of one of `counts` equal cells, if any."""
    cells = np.maximum(counts, 1)
    middles = (np.minimum(np.floor(positions * cells), cells - 1) + 0.5) / cells
    return np.where(counts > 0, middles, positions)


def _count(variable: Variable) -> int:
    if isinstance(variable, Integer):
        if variable.log:  # as many cells as would fit if all were as narrow as the last
            low, high = variable.interval()
            return math.ceil((high - low) / math.log1p(1 / (variable.high - 0.5)))
        return variable.high - variable.low + 1
    if isinstance(variable, Categorical):
        return len(variable.choices)
    return 2 if isinstance(variable, Boolean) else 0
