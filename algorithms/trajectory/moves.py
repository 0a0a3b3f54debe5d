"""The moves on permutations, tours and bit strings that annealing and tabu search share.

    reverse    a stretch is turned round (2-opt)
    shift      a block, most often short, is put somewhere else (or-opt)
    swap       two items change places

On a tour, a move brings a city next to one of its nearest. On a bit string, it flips one bit.
"""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Len

from ..ants.candidates import candidates_of
from ..arrays import Array
from ..contract import Search
from ..kernels import inline, kernel
from ..populations import PopulationState
from ..ranking import copy_row
from ..spaces import Bits, Space
from ..streams import below, other_than, uniform
from ..tours import Tours

Moves = Annotated[tuple[Literal["reverse", "shift", "swap"], ...], Len(1)]

_NEAR_CITIES = 8
_REVERSE, _SHIFT, _SWAP = range(3)
_KINDS = {"reverse": _REVERSE, "shift": _SHIFT, "swap": _SWAP}


class MoveState(PopulationState):
    """A population, and for permutations and tours what `prepare_moves` adds."""

    near: Array
    """On a tour, the nearest cities of each city; otherwise empty."""
    kinds: Array
    """The kinds of move to draw from."""


def prepare_moves(state: MoveState, space: Space, moves: Moves | None) -> None:
    """Add to the state what `neighbours` needs."""
    state.near = np.empty((0, 0), np.int32)
    if isinstance(space, Tours):
        moves = moves or (("reverse", "shift") if space.symmetric else ("shift",))
        state.near = candidates_of(space, _NEAR_CITIES).cities.copy()
    state.kinds = np.array([_KINDS[move] for move in moves or _KINDS])


def neighbours(
    state: MoveState, search: Search[Space], x: Array, count: int
) -> tuple[Array, Array]:
    """`count` rows, each one move from the next row of `x`, and two elements that each moved."""
    if isinstance(search.space, Bits):
        return _flipped(search.stream, x, count)
    return _rearranged(search.stream, x, count, state.kinds, state.near)


@kernel
def _flipped(stream: Array, x: Array, count: int) -> tuple[Array, Array]:
    rows, moved = np.empty((count, x.shape[1]), np.uint8), np.empty((count, 2), np.int64)
    for i in range(count):
        copy_row(x, i % len(x), rows, i)
        bit = below(stream, x.shape[1])
        rows[i, bit] ^= 1
        moved[i, 0] = moved[i, 1] = bit
    return rows, moved


@inline
def _wrapped(position: int, size: int) -> int:
    """A position below `2 * size` as an index, which counts from the end if it is negative."""
    return position - size if position >= size else position


@inline
def _reverse(row: Array, first: int, last: int) -> None:
    for k in range((last - first + 1) // 2):
        a, b = _wrapped(first + k, len(row)), _wrapped(last - k, len(row))
        row[a], row[b] = row[b], row[a]


@inline
def _block_length(stream: Array, most: int) -> int:
    return min(int((most + 1.0) ** (uniform(stream) ** 2)), most)


@inline
def _any_stretch(stream: Array, size: int) -> tuple[int, int, int]:
    """The ends of a stretch, and the start of the part of it that a shift puts first."""
    a = below(stream, size)
    b = other_than(stream, size, a)
    first, last = min(a, b), max(a, b)
    block = _block_length(stream, last - first)
    return first, first + block if a < b else last + 1 - block, last


@inline
def _joining_stretch(stream: Array, tour: Array, near: Array, kind: int) -> tuple[int, int, int]:
    """As `_any_stretch`, such that the move makes an edge from a city to one near it."""
    size = len(tour)
    while True:
        a = below(stream, size)
        city, b = near[tour[a], below(stream, near.shape[1])], 0
        while tour[b] != city:
            b += 1
        b += size * (b < a)
        # Skip an edge that is there already. Reversing up to the city behind changes no edge.
        if a + 1 < b < a + size - (kind == _REVERSE and size > 3):
            break
    block = _block_length(stream, a + size - b) if kind == _SHIFT else 1
    if uniform(stream) < 0.5:  # the near city comes to follow the first
        return a + 1, b, b + block - 1
    return a + 1 - block, a + 1, b - 1  # the first goes ahead of the near one


@kernel
def _rearranged(
    stream: Array, x: Array, count: int, kinds: Array, near: Array
) -> tuple[Array, Array]:
    size = x.shape[1]
    rows, moved = np.empty((count, size), np.int32), np.empty((count, 2), np.int64)
    for i in range(count):
        copy_row(x, i % len(x), rows, i)
        row, kind = rows[i], kinds[below(stream, len(kinds))]
        if len(near):
            first, middle, last = _joining_stretch(stream, row, near, kind)
        else:
            first, middle, last = _any_stretch(stream, size)
        a, b = first, last
        if kind == _SHIFT:  # what counts as moved is the shorter of the two blocks
            a, b = (first, middle - 1) if middle - first <= last - middle else (middle, last)
        a, b = _wrapped(a, size), _wrapped(b, size)
        moved[i, 0], moved[i, 1] = row[a], row[b]
        if kind == _SWAP:
            row[a], row[b] = row[b], row[a]
            continue
        if kind == _SHIFT:
            _reverse(row, first, middle - 1)
            _reverse(row, middle, last)
        _reverse(row, first, last)
    return rows, moved
