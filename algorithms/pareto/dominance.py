"""Ranking by dominance: feasible points front by front, then infeasible ones, then failures."""

import numpy as np

from ..arrays import Array
from ..kernels import kernel
from ..ranking import COST, INFEASIBLE, OBJECTIVES
from .ordering import levels_of, lexical_order
from .scaling import normalised


def ranks(scores: Array, levels: Array | None = None) -> Array:
    """The front of each row, from 0. Infeasible rows follow, with a rank for each violation.

    `levels` are those of the objectives, if the caller has them already.
    """
    feasible = scores[:, COST] < INFEASIBLE
    count = np.count_nonzero(feasible)
    if count == len(scores):
        return _fronts(levels_of(scores[:, OBJECTIVES:]) if levels is None else levels)
    result = np.zeros(len(scores), np.int64)
    result[feasible] = _fronts(levels_of(scores[feasible, OBJECTIVES:]))
    by_violation = levels_of(scores[~feasible, COST, None])[0]
    result[~feasible] = by_violation + (result.max() + 1 if count else 0)
    return result


@kernel
def _fronts(levels: Array) -> Array:
    """For a population, moocore's checks of its arguments take longer than this takes to sort."""
    order = lexical_order(levels)
    in_order, rank = np.empty(levels.shape, np.int32), np.empty(len(order), np.int64)
    for j in range(len(levels)):
        for k, i in enumerate(order):
            in_order[j, k] = levels[j, i]
    for k, front in enumerate(_sort_into_fronts(in_order)):
        rank[order[k]] = front
    return rank


@kernel
def _sort_into_fronts(levels: Array) -> Array:
    """The points come in lexical order, and each joins the front after the last that dominates it.

    With two objectives, a front's newest point speaks for it, and the front is found by bisection.
    With more, it is quicker to compare with every earlier point, as those loops have no branch.
    """
    n_objectives, size = levels.shape
    rank, behind = np.empty(size, np.int32), np.empty(size, np.int32)
    newest, fronts = np.empty(size, np.int32), 0
    for i in range(size):
        is_repeat, low = i > 0, 0
        for j in range(n_objectives):
            is_repeat &= levels[j, i] == levels[j, i - 1]
        if is_repeat:
            low = rank[i - 1]
        elif n_objectives == 2:
            high = fronts
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if newest[middle] <= levels[1, i] else (low, middle)
            newest[low], fronts = levels[1, i], max(fronts, low + 1)
        else:
            second, last, most = levels[1, i], levels[-1, i], np.int32(0)
            for k in range(i):
                behind[k] = (rank[k] + 1) * (levels[1, k] <= second)
            for j in range(2, n_objectives - 1):
                own = levels[j, i]
                for k in range(i):
                    behind[k] *= levels[j, k] <= own
            for k in range(i):
                most = max(most, np.int32(behind[k] * (levels[-1, k] <= last)))
            low = int(most)
        rank[i] = low
    return rank


def places(scores: Array) -> Array:
    """Each row's place from 0 up, and `inf` for a failure.

    Within a front, the first k rows are evenly spread for every k.
    """
    rank = ranks(scores)
    within = np.zeros(len(scores))
    feasible = scores[:, COST] < INFEASIBLE
    for front in np.flatnonzero(np.bincount(rank[feasible]) > 2):
        members = np.flatnonzero(rank == front)
        spread = farthest_first(normalised(scores[members, OBJECTIVES:]), len(members))
        within[members[spread]] = np.arange(len(members))
    result = np.empty(len(scores))
    result[np.lexsort((within, rank))] = np.arange(len(scores))
    result[scores[:, COST] == np.inf] = np.inf
    return result


def farthest_first(points: Array, count: int, first: Array | None = None) -> Array:
    """`count` indices: `first`, or the best in each objective, then always the furthest point."""
    first = points.argmin(axis=0) if first is None else first
    return _farthest_first(np.ascontiguousarray(points), first, count)


@kernel
def _farthest_first(points: Array, first: Array, count: int) -> Array:
    chosen, nearest = np.empty(count, np.int64), np.empty(len(points))
    for i in range(len(points)):
        nearest[i] = np.inf
    furthest = 0
    for k in range(count):
        new = first[k] if k < len(first) and nearest[first[k]] > 0 else furthest
        chosen[k], nearest[new] = new, -1.0
        for i in range(len(points)):
            squared = 0.0
            for j in range(points.shape[1]):
                squared += (points[i, j] - points[new, j]) ** 2
            nearest[i] = min(nearest[i], squared)
        for i in range(len(points)):
            if nearest[i] > nearest[furthest]:
                furthest = i
    return chosen
