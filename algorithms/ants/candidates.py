"""Candidate lists: the few cities worth going to from each city, worked out once a process."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Array
from ..kernels import kernel
from ..tours import EXPLICIT, Tours, distance
from . import kdtree
from .kdtree import ANYWHERE, Tree, nearest

Function = TypeVar("Function", bound=Callable[..., Any])

_ROWS_AT_ONCE = 256


def per_space(function: Function) -> Function:
    """Cache a function for as long as its first argument, a space, lives."""
    results: WeakKeyDictionary[Tours, dict[Any, Any]] = WeakKeyDictionary()

    @wraps(function)
    def cached(space: Tours, *arguments: Any) -> Any:
        known = results.setdefault(space, {})
        if arguments not in known:
            known[arguments] = function(space, *arguments)
        return known[arguments]

    return cast(Function, cached)


class Candidates(NamedTuple):
    """A row per city, nearest first."""

    cities: Array
    distances: Array


tree_of = per_space(kdtree.build)


@per_space
def candidates_of(space: Tours, count: int) -> Candidates:
    """The `count` nearest cities, or all the others if there are no more.

    With coordinates, up to half of the places go to the nearest in each quadrant, so that the
    lists also lead out of a cluster.
    """
    count = min(count, space.dimension - 1)
    if space.code == EXPLICIT:
        cities, distances = _from_matrix(space.table, count)
    else:
        cities, distances = _from_tree(space.code, space.table, tree_of(space), count)
    order = distances.argsort(axis=1, kind="stable")
    return Candidates(np.take_along_axis(cities, order, 1), np.take_along_axis(distances, order, 1))


def _from_matrix(matrix: Array, count: int) -> tuple[Array, Array]:
    cities = np.empty((len(matrix), count), np.int32)
    for start in range(0, len(matrix), _ROWS_AT_ONCE):
        rows = matrix[start : start + _ROWS_AT_ONCE].copy()
        np.fill_diagonal(rows[:, start:], np.inf)
        cities[start : start + _ROWS_AT_ONCE] = rows.argpartition(count - 1, axis=1)[:, :count]
    return cities, np.take_along_axis(matrix, cities, 1)


@kernel
def _from_tree(code: int, table: Array, tree: Tree, count: int) -> tuple[Array, Array]:
    size = len(table)
    cities, distances = np.empty((size, count), np.int32), np.empty((size, count))
    listed, spent = np.zeros(size, np.int32), np.zeros(len(tree.low), np.int32)
    for city in range(size):
        listed[city] = mark = city + 1
        filled = searches = 0
        while filled < count:
            quadrant = searches % 4 if searches < count // 8 * 4 else ANYWHERE
            other = nearest(tree, city, quadrant, listed, spent, mark)
            searches += 1
            if other >= 0:
                listed[other] = mark
                cities[city, filled] = other
                distances[city, filled] = distance(code, table, city, other)
                filled += 1
    return cities, distances
