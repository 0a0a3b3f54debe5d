"""The order of NSGA-II: by front, and within a front by the room around a point."""

import numpy as np

from ..arrays import Array
from ..kernels import kernel
from ..ranking import OBJECTIVES
from .dominance import ranks
from .ordering import levels_of, lexical_order


def crowded_order(scores: Array) -> Array:
    """Indices from best to worst. Ties keep their order."""
    # Infeasible rows have ranks of their own, so their objectives only break their own ties.
    points = scores[:, OBJECTIVES:].copy()
    levels = levels_of(points)
    rank = ranks(scores, levels)
    room = crowding(points, rank, levels)
    return _by_rank_and_room(rank, room, room.argsort())


@kernel
def _by_rank_and_room(rank: Array, room: Array, tightest_first: Array) -> Array:
    keys, level = np.empty((2, len(rank)), np.int32), len(rank) - 1
    for k, i in enumerate(tightest_first):
        level -= k > 0 and room[i] != room[tightest_first[k - 1]]
        keys[0, i], keys[1, i] = rank[i], level
    return lexical_order(keys)


@kernel
def crowding(points: Array, rank: Array, levels: Array) -> Array:
    """The gap between each point's neighbours in its front, summed over the objectives.

    A gap is a share of the front's range, and infinite at its ends. `levels` are the points'.
    """
    count = len(points)
    room, first, last = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64)
    before = np.empty(count, np.int64)
    for i in range(count):
        room[i] = 0.0
    for j in range(points.shape[1]):
        for i in range(count):
            first[i] = last[i] = -1
        for i in lexical_order(levels[j : j + 1]):
            before[i], last[rank[i]] = last[rank[i]], i
            if before[i] < 0:
                first[rank[i]] = i
        for i in range(count):
            low, high = first[rank[i]], last[rank[i]]
            extent = points[high, j] - points[low, j]
            if i in (low, high):
                room[i] = np.inf
            if before[i] >= 0 and 0 < extent < np.inf:  # not if any value is NaN, which sorts last
                gap = (points[i, j] - points[before[i], j]) / extent
                room[i] += gap
                room[before[i]] += gap
    return room
