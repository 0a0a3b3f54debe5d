"""Measuring by a box's bounds, and staying inside them."""

import numpy as np

from .arrays import Array
from .kernels import inline
from .spaces import Box


def lengths(given: float | None, share: float, space: Box) -> Array:
    """A length for each variable: the one given, or else a share of the variable's range."""
    return share * space.width if given is None else np.full(space.dimension, given)


def per_length(length: Array) -> Array:
    """Factors that measure each variable by its length; 0 for a variable that has none."""
    return np.asarray(1 / np.where(length > 1e-300, length, np.inf))


@inline
def clamp(value: float, low: float, high: float) -> float:
    """The nearest number from `low` to `high`; `low` for the NaN that an overflow can leave."""
    value = value if value > low else low
    return value if value < high else high


@inline
def halfway_inside(value: float, parent: float, lower: float, upper: float) -> float:
    """The value if it is in bounds, or else the middle between the parent and the bound."""
    bounded = min(max(value, lower), upper)
    return value if bounded == value else parent + 0.5 * (bounded - parent)


def box_shares(box: Box, rows: Array) -> Array:
    """Each coordinate from 0 at its lower bound to 1 at its upper; 0 where the two are equal."""
    width = box.width
    shares: Array = (rows - box.lower) / np.where(width > 0, width, 1)
    return shares


def free_variables(space: Box) -> Array:
    """The variables that can change. If none can, the first stands in."""
    free = np.flatnonzero(space.width)
    return free if len(free) else np.zeros(1, np.int64)
