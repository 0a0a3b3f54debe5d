"""Bounds in all the forms that users bring, as a space."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.spaces import Box, Space
from ..algorithms.variables import Mixed


def as_space(bounds: Any) -> Space:
    if isinstance(bounds, Space):
        return bounds
    if isinstance(bounds, Mapping):
        return Mixed(bounds)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's Bounds
        return Box(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub))
    try:
        pairs = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or 2 not in pairs.shape:
        raise ValueError(
            "bounds must be a (low, high) pair for each variable, such as [(-5, 5)] * 10, "
            f"or a dict of named variables, not {bounds!r:.80}"
        )
    if pairs.shape != (2, 2):
        return Box(*pairs.T) if pairs.shape[1] == 2 else Box(*pairs)
    # With two variables, two pairs look just like (lows, highs).
    if isinstance(bounds, tuple) and all(isinstance(each, np.ndarray) for each in bounds):
        pairs = pairs.T
    if _may_mean_the_other(bounds, pairs):
        doubt = (
            f"the bounds are read as {_ranges(pairs)}; "
            f"if you mean {_ranges(pairs.T)}, write {list(map(tuple, pairs.T.tolist()))}"
        )
        if (pairs[:, 0] > pairs[:, 1]).any():
            raise ValueError(f"a pair is reversed: {doubt}")
        logging.getLogger("islands").warning(doubt)
    return Box(*pairs.T)


def _may_mean_the_other(bounds: Any, pairs: Array) -> bool:
    if not (pairs[0] < pairs[1]).all():
        return False
    empty = pairs[:, 0] >= pairs[:, 1]
    if isinstance(bounds, list) and all(isinstance(each, tuple) for each in bounds):
        return bool(empty.all())
    # A tuple of lists is how SciPy's curve_fit takes (lows, highs).
    return bool(empty.any()) or (isinstance(bounds, tuple) and isinstance(bounds[0], list))


def _ranges(pairs: Array) -> str:
    return " and ".join(f"x[{i}] from {low:g} to {high:g}" for i, (low, high) in enumerate(pairs))
