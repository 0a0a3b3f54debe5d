"""Eidetic wolf search (Fong, Deb, Hanne and Li, 2016): wolf search with a tabu list.

The pack remembers the last `memory` places that it has tried. A step or an escape that would end
in one of them is drawn again, unless it is the best wolf's place.

The paper does not say when two real vectors are the same place. Here they are if they lie in the
same cell of a grid whose side is `cell` times the longest step. With more than a few variables
two points seldom share a cell, and the search is then that of plain wolf search.

Departures: the list is a hash table of 64-bit keys, so a look-up takes constant time, and it is
always bounded; the paper's unlimited list is a `memory` as large as the budget. After ten redraws
a wolf goes where the last one fell. A migrant replaces a wolf outright.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..bounds import per_length
from ..contract import Search
from ..kernels import inline, kernel
from ..parameters import Positive, Size
from ..ranking import best_of
from ..spaces import Box
from .wsa import WSA, WSAState

_REDRAWS = 10
# Places are numbered as they come. Row `number % memory` of the table holds a place's key and the
# number of the previous place in its bucket; row `bucket` holds the number of its latest place.
# A chain ends at the first number that is too old, so nothing is ever deleted.
_KEY, _PREVIOUS, _LATEST = range(3)


class EWSAState(WSAState):
    """The wolves and their tabu list."""

    table: Array
    """The hash table of places, laid out as above."""
    places: int
    """How many places have entered the table."""
    per_cell: Array
    """1 / the side of a cell, for each variable."""


@dataclass(frozen=True)
class EWSA(WSA):
    """Eidetic wolf search algorithm.

    Wolf search with a tabu list: a step that would end in a place tried lately is drawn again.

    Source: Fong, Deb, Hanne and Li (2016). `islands list ewsa` prints the rules and the departures.

    Args:
        population_size: The number of wolves.
        visual_range: v, in the variables' units. By default 10% of the box's diagonal, with each
            variable measured by its range.
        speed: alpha, the longest step as a share of the visual range.
        escape: The chance that a wolf escapes in an iteration.
        leap: s / v: how many times longer an escape is than a step.
        memory: u, the number of places remembered.
        cell: The side of a place, as a share of the longest step.
    """

    memory: Size = 1000
    cell: Positive = 0.1

    state_type = EWSAState

    def init(self, search: Search[Box]) -> EWSAState:
        state = EWSAState.random(search, self.population_size)
        self._prepare(state, search.space)
        state.table = np.full((self.memory, 3), -1, np.int64)
        state.places = 0
        state.per_cell = per_length(self.cell * state.stride)
        return state

    def tell(  # type: ignore[override]
        self, state: EWSAState, search: Search[Box], rows: Array, scores: Array
    ) -> None:
        super().tell(state, search, rows, scores)
        lower = search.space.lower
        state.places = _remember(state.table, state.places, rows, lower, state.per_cell)

    def _trials(  # type: ignore[override]
        self, state: EWSAState, search: Search[Box], movers: Array, escaping: Array
    ) -> Array:
        rows, lower = super()._trials(state, search, movers, escaping), search.space.lower
        for _ in range(_REDRAWS):
            again = _tabu(
                state.table, state.places, rows, lower, state.per_cell, state.x, state.scores
            )
            if not again.any():
                break
            rows[again] = super()._trials(state, search, movers[again], escaping[again])
        return rows


@inline
def _key(rows: Array, i: int, lower: Array, per_cell: Array) -> int:
    """A hash of the cell that holds a row."""
    key = np.uint64(0)
    for d in range(len(lower)):
        cell = np.uint64(min((rows[i, d] - lower[d]) * per_cell[d], 2.0**62))
        key = (key + cell + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(32)
    return int(np.int64(key))


@inline
def _holds(table: Array, places: int, key: int) -> bool:
    memory = len(table)
    number = table[key % memory, _LATEST]
    while number >= max(0, places - memory):
        if table[number % memory, _KEY] == key:
            return True
        number = table[number % memory, _PREVIOUS]
    return False


@kernel
def _remember(table: Array, places: int, rows: Array, lower: Array, per_cell: Array) -> int:
    memory = len(table)
    for i in range(len(rows)):
        key = _key(rows, i, lower, per_cell)
        if not _holds(table, places, key):
            table[places % memory, _KEY] = key
            table[places % memory, _PREVIOUS] = table[key % memory, _LATEST]
            table[key % memory, _LATEST] = places
            places += 1
    return places


@kernel
def _tabu(
    table: Array, places: int, rows: Array, lower: Array, per_cell: Array, x: Array, scores: Array
) -> Array:
    exempt = _key(x, best_of(scores), lower, per_cell)
    tabu = np.empty(len(rows), np.bool_)
    for i in range(len(rows)):
        key = _key(rows, i, lower, per_cell)
        tabu[i] = key != exempt and _holds(table, places, key)
    return tabu
