"""Grey wolf optimiser (Mirjalili, Mirjalili and Lewis, 2014), as set out by Wang et al. (2021).

The three best points so far lead. Each leader L proposes a place for the wolf at x, and the wolf
goes to the mean of the three (42), whether or not that is better:

    x_L = L - A |C L - x|                (36) to (41)
    A = 2 a r1 - a,  C = 2 r2            (34), (35)

r1 and r2 are uniform in [0, 1), anew for each leader and coordinate, and a falls from 2 to 0 over
the horizon. C multiplies a position, not a difference, so steps are shortest near the origin and
an optimum there is found far more precisely than any other.

Departures: leaders change once a generation, and no two have the same cost unless they started so.
A wolf stops at a bound. A migrant replaces a wolf, and leads if it is good enough.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge

from ..arrays import Array
from ..bounds import clamp
from ..contract import Algorithm, Search
from ..kernels import inline, kernel, lean_kernel
from ..parameters import Size
from ..populations import PopulationState
from ..ranking import COST, copy_row, order
from ..spaces import Box
from ..streams import as_float, fill_bits

LEADERS = 3
_BITS = 21  # one draw of 64 bits serves all three leaders


@dataclass(frozen=True)
class GWO(Algorithm):
    """Grey wolf optimiser.

    Each wolf moves to the mean of three random places around the three best points so far. It finds
    an optimum at the origin far more precisely than any other.

    Source: Mirjalili, Mirjalili and Lewis (2014), as set out by Wang, Qin, Wan and Song (2021).
    `islands list gwo` prints the rules and the departures.

    Args:
        population_size: The number of wolves, at least 3.
    """

    population_size: Annotated[Size, Ge(LEADERS)] = 30

    state_type = PopulationState
    _asks_with_new_rows = True

    def init(self, search: Search[Box]) -> PopulationState:
        size = LEADERS + self.population_size  # the leaders in order, then the wolves
        return PopulationState.random(search, size)

    def ask(self, state: PopulationState, search: Search[Box]) -> Array:
        if search.generation == 0:
            return state.x[LEADERS:].copy()
        space = search.space
        moved = np.empty((self.population_size, state.x.shape[1]))
        _move(search.stream, state.x, 2 * (1 - search.progress), space.lower, space.upper, moved)
        return moved

    def tell(self, state: PopulationState, search: Search[Box], rows: Array, scores: Array) -> None:
        if search.generation == 0:
            state.x[LEADERS:], state.scores[LEADERS:] = rows, scores
            best = order(scores)[:LEADERS]
            state.x[:LEADERS], state.scores[:LEADERS] = rows[best], scores[best]
        else:
            _take_pack(state.x, state.scores, rows, scores)

    def receive(
        self, state: PopulationState, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        super().receive(state, search, rows, scores, slots)
        ranked = order(state.scores[:LEADERS])  # a slot may be a leader's
        state.x[:LEADERS], state.scores[:LEADERS] = state.x[ranked], state.scores[ranked]
        _update_leaders(state.x, state.scores)


@inline
def _proposal(leader: float, wolf: float, a: float, r1: np.uint64, r2: np.uint64, k: int) -> float:
    """Where leader `k` sends a wolf; its random numbers are the `k`th fields of two words."""
    shift, mask = np.uint64(k * _BITS), np.uint64(2**_BITS - 1)
    reach = 2 * a * 2.0**-_BITS * (as_float((r1 >> shift) & mask) + 0.5) - a  # (34)
    weight = 2 * 2.0**-_BITS * (as_float((r2 >> shift) & mask) + 0.5)  # (35)
    return float(leader - reach * abs(weight * leader - wolf))  # (36) to (41)


@kernel
def _move(stream: Array, x: Array, a: float, lower: Array, upper: Array, moved: Array) -> None:
    size, dimension = moved.shape
    words = np.empty(2 * dimension, np.uint64)
    for i in range(size):
        fill_bits(stream, words)  # drawn apart, so that the next loop can use vector registers
        for j in range(dimension):
            total, r1, r2 = 0.0, words[2 * j], words[2 * j + 1]
            for k in range(LEADERS):
                total += _proposal(x[k, j], x[LEADERS + i, j], a, r1, r2, k)
            moved[i, j] = clamp(total / LEADERS, lower[j], upper[j])  # (42)


@lean_kernel
def _take_pack(x: Array, scores: Array, wolves: Array, wolf_scores: Array) -> None:
    for i in range(len(wolves)):
        copy_row(wolves, i, x, LEADERS + i)
        copy_row(wolf_scores, i, scores, LEADERS + i)
    _update_leaders(x, scores)


@kernel
def _update_leaders(x: Array, scores: Array) -> None:
    """Copy each wolf that beats a leader to its rank among the leaders."""
    for i in range(LEADERS, len(x)):
        rank = 0
        while rank < LEADERS and scores[rank, COST] < scores[i, COST]:
            rank += 1
        if rank < LEADERS and scores[i, COST] < scores[rank, COST]:
            for k in range(LEADERS - 1, rank - 1, -1):
                source = i if k == rank else k - 1
                copy_row(x, source, x, k)
                copy_row(scores, source, scores, k)
