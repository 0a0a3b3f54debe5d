"""The length of a step and where it must end, as all the swarms treat them."""

import numpy as np

from ..arrays import Array
from ..kernels import inline
from ..spaces import Box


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
