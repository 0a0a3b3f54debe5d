"""Improving a choice of two- or three-dimensional points, the *members*, by simulated annealing.

In a sweep, each member gives its place to one of the points that are nearest to it, its *cell*. A
point is drawn with a chance in proportion to exp(contribution / heat). Few other members bound the
contributions in a cell, so those are picked out first.
"""

import math

import numpy as np

from ..arrays import Array
from ..kernels import inline, kernel
from ..streams import new_stream, uniform
from .volumes import by_height, contribution

_FIRST_HEAT, _LAST_HEAT = 0.025, 0.0015  # as shares of the mean contribution
_COLD = 8  # the last eighth of the sweeps have no heat
_LEAST_SWEEPS, _MOST_SWEEPS, _WORK = 16, 64, 60_000
_MOST_NOISE = 8.0  # heats; one draw in 3,000 is larger


def annealed(points: Array, chosen: Array) -> Array:
    """The sorted indices of as many points as are `chosen`."""
    solid, order = by_height(points)
    members, stream = np.sort(order.argsort()[chosen]), new_stream(np.random.SeedSequence(0))
    columns = np.ascontiguousarray(solid.T)
    cost = len(points) + len(chosen) ** 2 // 10
    sweeps = min(max(_WORK // cost, _LEAST_SWEEPS), _MOST_SWEEPS)
    warm = np.geomspace(_FIRST_HEAT, _LAST_HEAT, sweeps - sweeps // _COLD)
    for heat in np.append(warm, np.zeros(sweeps // _COLD)):
        _sweep(stream, solid, members, _cells(columns, members), heat)
    return np.sort(order[members])


@kernel
def _cells(columns: Array, members: Array) -> Array:
    """Links from each member through the other points of its cell. The last has -1."""
    xs, ys, zs = columns[0], columns[1], columns[2]
    count = len(xs)
    owners, least, links = np.empty(count, np.int64), np.empty(count), np.empty(count, np.int64)
    for i in range(count):
        least[i], links[i] = np.inf, -1
    for member in members:
        x, y, z = xs[member], ys[member], zs[member]
        for i in range(count):
            squared = (xs[i] - x) ** 2 + (ys[i] - y) ** 2 + (zs[i] - z) ** 2
            owners[i] = member if squared < least[i] else owners[i]
            least[i] = min(least[i], squared)
    for i in range(count):
        if least[i] > 0:
            links[i], links[owners[i]] = links[owners[i]], i
    return links


@kernel
def _sweep(stream: Array, points: Array, members: Array, links: Array, heat: float) -> None:
    """`members` stays sorted."""
    size = len(members)
    stairs, corner, mean = np.empty((size + 3, 2)), np.empty(3), 0.0
    held, rivals = np.empty(size, np.int64), np.empty(size, np.int64)
    for slot in range(size):
        held[slot] = members[slot]
        mean += contribution(points, members, held[slot], held[slot], stairs) / size
    for slot in range(size):
        old = held[slot]
        for j in range(3):
            corner[j], i = np.inf, old
            while i >= 0:
                corner[j], i = min(corner[j], points[i, j]), links[i]
        bounding = rivals[: _find_rivals(points, members, old, corner, rivals)]
        new, best, i = old, -np.inf, old
        while i >= 0:  # the largest after Gumbel noise is such a draw
            offer = contribution(points, bounding, i, old, stairs)
            if offer + _MOST_NOISE * heat * mean > best:
                offer -= heat * mean * math.log(1e-300 - math.log(1 - uniform(stream)))
            if offer > best:
                new, best = i, offer
            i = links[i]
        _replace(members, old, new)


@inline
def _find_rivals(points: Array, members: Array, absent: int, corner: Array, rivals: Array) -> int:
    """List and count the members that may bound the contribution of a point beyond the corner.

    One that is past the corner in one objective alone hides all that are further in that one.
    """
    right = top = ceiling = np.inf
    for i in members:
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        left, low, under = x <= corner[0], y <= corner[1], z <= corner[2]
        if i != absent:
            right = min(right, x if low & under else np.inf)
            top = min(top, y if left & under else np.inf)
            ceiling = min(ceiling, z if left & low else np.inf)
    count = 0
    for i in members:
        rivals[count] = i
        count += (points[i, 0] <= right) & (points[i, 1] <= top) & (points[i, 2] <= ceiling)
    return count


@inline
def _replace(members: Array, old: int, new: int) -> None:
    slot = 0
    while members[slot] != old:
        slot += 1
    while slot > 0 and members[slot - 1] > new:
        members[slot], slot = members[slot - 1], slot - 1
    while slot < len(members) - 1 and members[slot + 1] < new:
        members[slot], slot = members[slot + 1], slot + 1
    members[slot] = new
