"""Objectives without their units: 0 at a front's best value in each, and 1 at its worst.

A point that gains next to nothing in one objective for a great loss in another is not dominated,
but it must not set the scale. So the worst values are read from the points that stay undominated
when each objective is mixed with a little of the others.
"""

import numpy as np

from ..arrays import Array
from ..kernels import inline, kernel

_MIXTURE, _WIDE_MIXTURE = 0.003, 0.01  # with more than two objectives, points lie further apart
_FARTHEST = 10.0  # extents; a loss beyond that does not make a real gain count as none
_ROUNDS = 2
_MOST_COMPARED = 2000
_PRIME = 1_000_003
_LARGEST, _NEGLIGIBLE = 1e100, 1e-12


def normalised(points: Array) -> Array:
    """The points on the scale of their own front. Those behind it or far out may exceed 1."""
    columns = np.array(points.T, float, order="C").clip(-_LARGEST, _LARGEST)
    columns -= columns.min(axis=1, keepdims=True)
    sample = columns
    if len(points) > _MOST_COMPARED:
        evenly = np.arange(0, len(points), len(points) // _MOST_COMPARED)
        sample = columns.take(np.append(evenly, columns.argmax(axis=1)), axis=1)
    whole = np.maximum(columns.max(axis=1), 1 / _LARGEST)
    quartile = 3 * sample.shape[1] // 4
    extent = np.partition(sample, quartile)[:, quartile].copy()
    _refine(sample, whole, extent)
    return np.ascontiguousarray(columns.T / extent)


@kernel
def _refine(columns: Array, whole: Array, extent: Array) -> None:
    """Turn a guess of the front's extent into the extent. Where that is none, it is `whole`."""
    n_objectives, count = columns.shape
    mixed = np.empty((count, n_objectives))
    mixture = _MIXTURE if n_objectives == 2 else _WIDE_MIXTURE
    for round in range(_ROUNDS + 1):
        for j in range(n_objectives):
            extent[j] = extent[j] if extent[j] > _NEGLIGIBLE * whole[j] else whole[j]
        if round == _ROUNDS:
            return
        for i in range(count):
            total = 0.0
            for j in range(n_objectives):
                total += columns[j, i] / extent[j]
            for j in range(n_objectives):
                mixed[i, j] = columns[j, i] / extent[j] + mixture * min(total, _FARTHEST)
        for j in range(n_objectives):
            extent[j] = 0.0
            for step in range(count):  # out of order, or sorted points would each be the new worst
                i = step * _PRIME % count
                if columns[j, i] > extent[j] and not _is_dominated(mixed, i):
                    extent[j] = columns[j, i]


@inline
def _is_dominated(points: Array, i: int) -> bool:
    k = 0
    while k < len(points) and not dominates(points, k, i):
        k += 1
    return k < len(points)


@inline
def dominates(points: Array, first: int, second: int) -> bool:
    worse = better = False
    for j in range(points.shape[1]):
        worse |= points[first, j] > points[second, j]
        better |= points[first, j] < points[second, j]
    return better and not worse
