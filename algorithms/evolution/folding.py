"""A smooth map from all of space onto a box, for sampling a Gaussian within bounds.

A coordinate counts in widths of its variable. The map is the identity except near the bounds,
where it turns back along a parabola; beyond that it mirrors. A slope that ends on a bound thus
becomes an ordinary quadratic minimum. The idea is that of the `BoundTransform` of Hansen's pycma.
"""

import numpy as np

from ..arrays import Array
from ..kernels import inline
from ..spaces import Box

_MARGIN = 0.05
_SPAN = 1 + 2 * _MARGIN  # from one turning point to the other


@inline
def mirror(coordinate: float, lower: float, upper: float) -> float:
    """The coordinate's mirror image between the two turning points."""
    if lower == upper or lower <= coordinate * (upper - lower) <= upper:
        return coordinate
    turn = lower / (upper - lower) - _MARGIN
    if turn <= coordinate <= turn + _SPAN:
        return coordinate
    phase = (coordinate - turn) % (2 * _SPAN)
    return turn + min(phase, 2 * _SPAN - phase)


@inline
def fold(coordinate: float, lower: float, upper: float) -> float:
    """The variable's value at a coordinate between the turning points."""
    width = upper - lower
    if width == 0:
        return lower
    value = coordinate * width
    if value < lower + _MARGIN * width:
        value = lower + width * ((coordinate - lower / width + _MARGIN) ** 2 / (4 * _MARGIN))
    elif value > upper - _MARGIN * width:
        value = upper - width * ((upper / width - coordinate + _MARGIN) ** 2 / (4 * _MARGIN))
    return max(lower, min(value, upper))


@inline
def middle(lower: float, upper: float) -> tuple[float, float]:
    """Between these two values, `mirror` does nothing and `fold` only multiplies by the width."""
    return lower + _MARGIN * (upper - lower), upper - _MARGIN * (upper - lower)


def unfold(space: Box, free: Array, rows: Array) -> Array:
    """The coordinates that fold to the free variables of the rows."""
    lower, upper, values = space.lower[free], space.upper[free], rows[..., free]
    width = np.where(upper > lower, upper - lower, 1.0)
    above, below = (values - lower) / width, (upper - values) / width
    near_lower = lower / width - _MARGIN + 2 * np.sqrt(_MARGIN * above)
    near_upper = upper / width + _MARGIN - 2 * np.sqrt(_MARGIN * below)
    margins = [above < _MARGIN, below < _MARGIN]
    return np.asarray(np.select(margins, [near_lower, near_upper], values / width))
