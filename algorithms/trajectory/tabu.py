"""Tabu search, after Algorithm 15 of Bandaru and Deb (2016).

The search moves to the best of a sample of neighbours, even if that is worse. The elements that
moved (a variable, a bit, or the two items at the ends of a rearrangement) are then tabu for
`tenure` moves, unless moving them gives the best point so far (aspiration).

After `patience` moves that do not improve on the best point of the current round, the longer
memories act. Intensification, on real vectors, returns to that point and allows shorter moves.
Diversification, on other spaces and once the moves cannot get shorter, starts a new round from
the best point of all, with its least often moved elements drawn anew.

A move on a real vector changes one variable, by a length that is log-uniform between the shortest
allowed and the variable's range. The other spaces use `moves`.

Departures: neighbours come in batches, and the search moves as soon as a batch holds an allowed
improvement. Every move becomes tabu, where line 20 records only improving ones, which would not
stop a cycle. If all neighbours are tabu, the best is taken. A migrant that beats the best point
starts a new round; any other is ignored.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from ..arrays import Array
from ..bounds import free_variables
from ..contract import Algorithm, Search
from ..kernels import kernel
from ..parameters import Count, Size
from ..ranking import COST, copy_row, order
from ..spaces import Bits, Box, Orderings, Space
from ..streams import below, uniform
from ..tours import Tours
from .moves import Moves, MoveState, neighbours, prepare_moves

# The rows of `state.x`. The candidate is the best neighbour of the current point so far.
BEST, CURRENT, ROUND_BEST, CANDIDATE = range(4)
_FIRST_STEP, _LAST_STEP, _STEP_FACTOR = 0.1, 1e-12, 0.1


class TabuState(MoveState):
    """Four points, in the rows of `x` named above, and the memories."""

    move: int
    """The moves made so far."""
    tabu_until: Array
    """For each element, the move from which it is free again."""
    frequencies: Array
    """How often each element has moved."""
    moved: Array
    """The two elements that each row last asked for has moved."""
    candidate_moved: Array
    candidate_tabu: bool
    tried: int
    """The neighbours evaluated since the last move."""
    stalled: int
    """The moves without progress in this round."""
    starting: bool
    """Whether the next generation starts a round."""
    step: float
    """Real vectors: the shortest move allowed, as a share of the width."""
    free: Array
    """Real vectors: the indices of the variables whose bounds differ."""


@dataclass(frozen=True)
class Tabu(Algorithm):
    """Tabu search.

    It moves to the best of a sample of neighbours, even a worse one, and may not move the same
    elements again for a while.

    Source: Algorithm 15 of Bandaru and Deb (2016). `islands list tabu` prints the rules and the
    departures.

    Args:
        population_size: The neighbours evaluated in a generation.
        neighbours: N, the neighbours tried before a move that does not improve. None goes by the
            space.
        tenure: The moves for which an element stays tabu. None is a quarter of the dimension, at
            most 7.
        patience: The moves without progress before the search intensifies or diversifies.
        moves: Permutations and tours: any of "reverse", "shift" and "swap". None chooses by the
            space.
    """

    population_size: Size = 20
    neighbours: Count | None = None
    tenure: Annotated[int, Ge(0), Le(10**9)] | None = None
    patience: Count = 10
    moves: Moves | None = None

    spaces = (Box, Orderings, Bits)
    state_type = TabuState

    def init(self, search: Search[Any]) -> TabuState:
        space = search.space
        state = TabuState(np.zeros((4, space.dimension), space.dtype))
        state.tabu_until = np.zeros(space.dimension, np.int64)
        state.frequencies = np.zeros(space.dimension, np.int64)
        state.moved = np.zeros((self.population_size, 2), np.int64)
        state.candidate_moved, state.candidate_tabu = np.zeros(2, np.int64), False
        state.move = state.tried = state.stalled = 0
        state.step, state.starting = _FIRST_STEP, True
        if isinstance(space, Box):
            state.free = free_variables(space)
        else:
            prepare_moves(state, space, self.moves)
        return state

    def ask(self, state: TabuState, search: Search[Any]) -> Array:
        space, size = search.space, self.population_size
        if search.generation == 0:
            return np.asarray(space.sample(search.rng, size))
        if state.starting:
            return _diversified(state, search, size)
        x = state.x[CURRENT : CURRENT + 1]
        if isinstance(space, Box):
            rows, state.moved = _stepped(
                search.stream, x, size, state.free, state.step, space.lower, space.upper
            )
        else:
            rows, state.moved = neighbours(state, search, x, size)
        return rows

    def tell(self, state: TabuState, search: Search[Any], rows: Array, scores: Array) -> None:
        if state.starting:
            best = order(scores)[0]
            _start_round(state, rows[best], scores[best])
            return
        costs = state.scores[:, COST]
        i, tabu = _best_allowed(scores, state.moved, state.tabu_until, state.move, costs[BEST])
        if not state.tried or (tabu, scores[i, COST]) < (state.candidate_tabu, costs[CANDIDATE]):
            state.x[CANDIDATE], state.scores[CANDIDATE] = rows[i], scores[i]
            state.candidate_moved[:], state.candidate_tabu = state.moved[i], tabu
        state.tried += len(rows)
        improves = not state.candidate_tabu and costs[CANDIDATE] < costs[CURRENT]
        if improves or state.tried >= (self.neighbours or _sample_size(search.space)):
            self._move(state, search.space)

    def population(self, state: TabuState) -> tuple[Array, Array]:
        return state.x[: CURRENT + 1], state.scores[: CURRENT + 1]

    def receive(
        self, state: TabuState, search: Search[Any], rows: Array, scores: Array, slots: Array
    ) -> None:
        if len(rows) and scores[0, COST] < state.scores[BEST, COST]:
            _start_round(state, rows[0], scores[0])

    def _move(self, state: TabuState, space: Space) -> None:
        tenure = min(7, space.dimension // 4) if self.tenure is None else self.tenure
        state.move += 1
        state.tabu_until[state.candidate_moved] = state.move + tenure
        state.frequencies[state.candidate_moved] += 1
        costs = state.scores[:, COST]
        if costs[CANDIDATE] < costs[ROUND_BEST]:
            state.stalled = 0
        elif costs[CANDIDATE] >= costs[CURRENT]:
            state.stalled += 1
        _go_to(state, state.x[CANDIDATE], state.scores[CANDIDATE])
        if state.stalled < self.patience:
            return
        if isinstance(space, Box) and state.step > _LAST_STEP:
            state.step *= _STEP_FACTOR
            _start_round(state, state.x[ROUND_BEST].copy(), state.scores[ROUND_BEST].copy())
        else:
            state.step, state.starting = _FIRST_STEP, True


def _sample_size(space: Space) -> int:
    """Two neighbours per element, but one per pair of items where nothing says which are near."""
    size = space.dimension
    pairwise = isinstance(space, Orderings) and not isinstance(space, Tours)
    return size * size // 2 if pairwise else 2 * size


def _go_to(state: TabuState, row: Array, score: Array) -> None:
    for place in (CURRENT, ROUND_BEST, BEST):
        if place == CURRENT or score[COST] <= state.scores[place, COST]:
            state.x[place], state.scores[place] = row, score
    state.tried = 0


def _start_round(state: TabuState, row: Array, score: Array) -> None:
    state.scores[ROUND_BEST, COST] = np.inf
    _go_to(state, row, score)
    state.tabu_until[:] = 0
    state.stalled, state.starting = 0, False


def _diversified(state: TabuState, search: Search[Any], count: int) -> Array:
    """Copies of the best point in which the least often moved elements are drawn anew."""
    space, rng, best = search.space, search.rng, state.x[BEST]
    elements = state.free if isinstance(space, Box) else np.arange(space.dimension)
    rarest = np.argsort(state.frequencies[elements] + rng.random(len(elements)))
    chosen = elements[rarest[: max(3, round(len(elements) ** 0.5))]]
    state.frequencies[chosen] += 1
    rows = np.tile(best, (count, 1))
    if isinstance(space, Orderings):
        places = np.argsort(best)[chosen]
        rows[:, places] = rng.permuted(rows[:, places], axis=1)
    else:
        rows[:, chosen] = space.sample(rng, count)[:, chosen]
    return rows


@kernel
def _stepped(
    stream: Array, x: Array, count: int, free: Array, shortest: float, lower: Array, upper: Array
) -> tuple[Array, Array]:
    rows, moved = np.empty((count, x.shape[1])), np.empty((count, 2), np.int64)
    for i in range(count):
        copy_row(x, 0, rows, i)
        j = free[below(stream, len(free))]
        length = (upper[j] - lower[j]) * shortest ** uniform(stream)
        upwards = x[0, j] == lower[j] or (x[0, j] < upper[j] and uniform(stream) < 0.5)
        rows[i, j] = min(x[0, j] + length, upper[j]) if upwards else max(x[0, j] - length, lower[j])
        moved[i, 0] = moved[i, 1] = j
    return rows, moved


@kernel
def _best_allowed(
    scores: Array, moved: Array, tabu_until: Array, move: int, record: float
) -> tuple[int, bool]:
    """The best neighbour that is not tabu, or else the best of all; and whether it is tabu."""
    best, best_tabu = 0, True
    for i in range(len(scores)):
        cost = scores[i, COST]
        tabu = max(tabu_until[moved[i, 0]], tabu_until[moved[i, 1]]) > move and cost >= record
        if tabu < best_tabu or (tabu == best_tabu and cost < scores[best, COST]):
            best, best_tabu = i, tabu
    return best, best_tabu
