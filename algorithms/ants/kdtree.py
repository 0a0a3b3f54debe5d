"""A k-d tree that finds the nearest city not yet visited, which SciPy's cannot do.

It measures straight lines. They order cities exactly for Euclidean and geographic metrics, and
to within a constant factor for the others.
"""

from typing import NamedTuple, cast

import numpy as np

from ..arrays import Array
from ..kernels import inline, kernel
from ..tours import EXPLICIT, GEO, SPHERE, XRAY1, XRAY2, Tours

ANYWHERE = cast(int, np.int64(-1))  # for a literal, numba would compile `nearest` again
"""In place of a quadrant, which is 0 to 3."""

_LEAF_SIZE = 8
_PLANE = 2  # a point's first two columns only say which quadrant it is in


class Tree(NamedTuple):
    """Node 1 is the root, and node `i` has the children `2i` and `2i + 1`."""

    points: Array
    cities: Array
    """Leaf by leaf."""
    limits: Array
    """Where each leaf starts in `cities`, and where the last one ends."""
    low: Array
    high: Array
    """The corners of each node's box."""


def build(space: Tours) -> Tree:
    """The tree of the cities' coordinates. A distance matrix gets a placeholder."""
    points = _points(space)
    size = len(points)
    cities = np.arange(size, dtype=np.int32)
    lows, highs = [points[:1]], [points[:1]]  # there is no node 0
    width = 1
    while True:
        limits = np.arange(width + 1) * size // width
        lows.append(np.minimum.reduceat(points[cities], limits[:-1]))
        highs.append(np.maximum.reduceat(points[cities], limits[:-1]))
        if size <= _LEAF_SIZE * width:
            return Tree(points, cities, limits, np.vstack(lows), np.vstack(highs))
        nodes = np.repeat(np.arange(width), np.diff(limits))
        longest_side = _PLANE + (highs[-1] - lows[-1])[:, _PLANE:].argmax(axis=1)
        cities = cities[np.lexsort((points[cities, longest_side[nodes]], nodes))]
        width *= 2


def _points(space: Tours) -> Array:
    if space.code == EXPLICIT:
        return np.zeros((1, _PLANE + 1))
    x, y, z = space.table.T
    if space.code in (GEO, SPHERE):
        axes = [np.cos(x) * np.cos(y), np.cos(x) * np.sin(y), np.sin(x)]
    elif space.code in (XRAY1, XRAY2):  # the first coordinate is an angle
        axes = [np.degrees(np.cos(np.radians(x))), np.degrees(np.sin(np.radians(x))), y, z]
    else:
        axes = list(space.data.T)
    points = np.column_stack([x, y, *axes])
    # A power of two keeps the squares in range and rounds nothing.
    return np.ascontiguousarray(np.ldexp(points, -np.frexp(np.abs(points).max())[1]))


@inline
def _reaches(quadrant: int, left: float, right: float, bottom: float, top: float) -> bool:
    """Whether a box reaches into a quadrant of the origin. Each quadrant owns one half-axis."""
    if quadrant == 0:
        return right > 0 and top >= 0
    if quadrant == 1:
        return left <= 0 and top > 0
    if quadrant == 2:
        return left < 0 and bottom <= 0
    return right >= 0 and bottom < 0


@inline
def _squared_gap(low: Array, high: Array, i: int, points: Array, city: int, quadrant: int) -> float:
    """From a city to box `i`; infinite if the box lies outside the quadrant."""
    total = 0.0
    for axis in range(_PLANE, points.shape[1]):
        gap = max(low[i, axis] - points[city, axis], points[city, axis] - high[i, axis], 0.0)
        total += gap * gap
    x, y = points[city, 0], points[city, 1]
    left, right, bottom, top = low[i, 0] - x, high[i, 0] - x, low[i, 1] - y, high[i, 1] - y
    return total if quadrant == ANYWHERE or _reaches(quadrant, left, right, bottom, top) else np.inf


@kernel
def nearest(tree: Tree, city: int, quadrant: int, visited: Array, spent: Array, mark: int) -> int:
    """The nearest city whose entry in `visited` is not `mark`, or -1.

    `spent` has an entry per node. It gets `mark` once a search finds all of the node's cities
    visited, so that a visit costs nothing here and later searches pass the node by.
    """
    points, cities, limits, low, high = tree
    leaves = len(limits) - 1
    found, least = -1, np.inf
    node, pending = 1, 0  # a bit per level: whether the sibling there is still to be searched
    while True:
        if spent[node] != mark and _squared_gap(low, high, node, points, city, quadrant) < least:
            if node < leaves:
                first = _squared_gap(low, high, 2 * node, points, city, quadrant)
                second = _squared_gap(low, high, 2 * node + 1, points, city, quadrant)
                node, pending = 2 * node + (second < first), 2 * pending + 1
                continue
            exhausted = True
            for i in range(limits[node - leaves], limits[node - leaves + 1]):
                other = cities[i]
                if visited[other] != mark:
                    exhausted = False
                    gap = _squared_gap(points, points, other, points, city, quadrant)
                    if gap < least:
                        found, least = other, gap
            ancestor = node
            while exhausted:
                spent[ancestor] = mark
                exhausted = ancestor > 1 and spent[ancestor ^ 1] == mark
                ancestor //= 2
        if pending == 0:
            return found
        while pending % 2 == 0:
            node, pending = node // 2, pending // 2
        node, pending = node ^ 1, pending - 1
