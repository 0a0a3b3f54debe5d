"""A smooth map from all of space onto a box, so that a Gaussian need not know about bounds.

A coordinate counts in widths of its variable. The map is the identity except near the bounds,
where it turns back along a parabola; beyond that it mirrors. A slope that ends on a bound thus
becomes an ordinary quadratic minimum. The idea is that of the `BoundTransform` of Hansen's pycma.
"""

import math

import numpy as np

from ..arrays import Array
from ..kernels import inline
from ..spaces import Box

_MARGIN = 0.05
_HALF_PERIOD = 1 + 2 * _MARGIN


def free_variables(space: Box) -> Array:
    """The variables that can change. If none can, the first stands in, and `fold` pins it."""
    free = np.flatnonzero(space.width)
    return free if len(free) else np.zeros(1, np.int64)


@inline
def fold(coordinate: float, lower: float, upper: float) -> float:
    """The variable's value at a coordinate."""
    width = upper - lower
    value = coordinate * width
    if lower + _MARGIN * width <= value <= upper - _MARGIN * width:
        return value
    phase = (coordinate - lower / width + _MARGIN) % (2 * _HALF_PERIOD)
    phase = min(phase, 2 * _HALF_PERIOD - phase)
    if phase < 2 * _MARGIN:
        return lower + width * (phase**2 / (4 * _MARGIN))
    if phase > 1:
        return upper - width * ((_HALF_PERIOD - phase) ** 2 / (4 * _MARGIN))
    return lower + width * (phase - _MARGIN)


def unfold(space: Box, free: Array, rows: Array, near: Array | None = None) -> Array:
    """Coordinates that fold to the free variables of the rows: those closest to `near`."""
    lower, width = space.lower[free], space.width[free]
    width = np.where(width > 0, width, 1.0)
    values = rows[..., free]
    above, below = (values - lower) / width, (space.upper[free] - values) / width
    turn = lower / width - _MARGIN
    bend = 2 * math.sqrt(_MARGIN)
    direct = np.where(above < _MARGIN, turn + bend * np.sqrt(above), values / width)
    direct = np.where(below < _MARGIN, turn + _HALF_PERIOD - bend * np.sqrt(below), direct)
    if near is None:
        return direct
    images = np.array([direct, 2 * turn - direct])
    images += 2 * _HALF_PERIOD * np.round((near - images) / (2 * _HALF_PERIOD))
    return np.where(np.abs(images[0] - near) <= np.abs(images[1] - near), images[0], images[1])
