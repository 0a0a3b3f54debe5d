"""Choosing the few points of a front that keep the most of its hypervolume."""

import numpy as np

from ..arrays import Array
from .annealing import annealed
from .scaling import normalised
from .volumes import REFERENCE, gathered, pruned

_MOST_CANDIDATES, _MOST_ON_RAYS = 30_000, 3000
_LARGEST_CHOICE, _LARGEST_ON_RAYS = 1000, 500  # beyond these, points are chosen by spread alone
_POOL, _LEAST_POOL = 4, 400  # candidates to prune: for each point that is kept, and in all
_RAYS = 4000


def thinned(points: Array, size: int) -> Array:
    """The sorted indices of `size` points of a front, whatever the objectives' units.

    The hypervolume is that up to 1.1 times the front's extent, without its far-out points.
    """
    if len(points) <= size:
        return np.arange(len(points))
    # Rounded, so that a change of units cannot break a tie.
    scaled = np.round(np.minimum(normalised(points), 1e6) * 2.0**30) * 2.0**-30
    within = (scaled < REFERENCE).all(axis=1)
    inside, outside = np.flatnonzero(within), np.flatnonzero(~within)
    if len(inside) > size:
        return np.sort(inside[_by_volume(scaled[inside], size)])
    return np.sort(np.append(inside, outside[_by_cells(scaled[outside], size - len(inside))]))


def _by_volume(points: Array, size: int) -> Array:
    exact = points.shape[1] <= 3
    if size > (_LARGEST_CHOICE if exact else _LARGEST_ON_RAYS):
        return _by_cells(points, size)
    candidates = _by_cells(points, _MOST_CANDIDATES if exact else _MOST_ON_RAYS)
    points = points[candidates]
    if not exact:
        return np.asarray(candidates[gathered(points, size, _RAYS)])
    pool = _by_cells(points, max(_POOL * size, _LEAST_POOL))
    return np.asarray(candidates[annealed(points, pool[pruned(points[pool], size)])])


def _by_cells(points: Array, size: int) -> Array:
    """A point from each of `size` cells, which come of halving the objectives' ranges in turn."""
    if not 0 < size < len(points):
        return np.arange(min(size, len(points)))
    shares = np.ascontiguousarray(points.T) / (1.001 * points.max() or 1.0)
    grid, codes = (shares * 2.0**31).astype(np.uint32), np.zeros(len(points), np.uint64)
    for halving in range(52):  # as many as a float can tell apart
        level, objective = divmod(halving, len(grid))
        codes <<= 1
        codes |= (grid[objective] >> (30 - level)) & 1
    order = codes.argsort(kind="stable")
    codes = codes[order]
    # The higher the bit in which a point differs from the last, the larger the cell that it opens.
    opens = np.append(64, np.frexp((codes[1:] ^ codes[:-1]).astype(float))[1])
    least = np.partition(opens, -size)[-size]
    sure, tied = np.flatnonzero(opens > least), np.flatnonzero(opens == least)
    wanted = size - len(sure)
    return np.asarray(order[np.append(sure, tied[np.arange(wanted) * len(tied) // wanted])])
