"""The immune network (de Castro and Von Zuben): Algorithm 5 of Bandaru and Deb (2016).

It clones and hypermutates as CLONALG does, but the clones enter a memory. Cells whose affinity is
below epsilon leave it, and so does each cell within sigma_s of a better one that stays. The best
memory cells replace the share R of the antibodies. So the memory, which is the population that it
reports and sends migrants from, holds one cell for each of several optima.

Departures: affinity runs from 0 for the worst cell to 1 for the best. The memory holds at most
`population_size` cells, and takes in the first antibodies and the newcomers too. Antibodies within
sigma_s of an entering cell are replaced before the worst, or copies of one cell would soon be all
that is cloned. A migrant replaces a memory cell and one of the worst antibodies.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..contract import Search
from ..kernels import kernel
from ..parameters import Positive, Probability
from ..ranking import COST, order, unscored
from ..spaces import Space
from ..states import Scores
from ..trajectory.moves import MoveState
from .clonalg import CLONALG
from .distances import distances
from .mutation import prepare_mutation
from .selection import fitness


class AINetState(MoveState):
    """The antibodies, in `x`, and the memory."""

    memory: Array
    """The memory cells, no two of them within the suppression radius."""
    memory_scores: Scores


@dataclass(frozen=True)
class AINet(CLONALG):
    """Artificial immune network.

    Clonal selection with a memory in which near neighbours suppress each other, so that its
    population holds one point for each of several optima.

    Source: de Castro and Von Zuben, as set out by Bandaru and Deb (2016). `islands list ainet`
    prints the rules and the departures.

    Args:
        population_size: The number of antibodies, and the most cells in memory.
        offspring: N_c, the clones in a generation. None: `population_size`.
        selected: The share of the antibodies that is cloned; at least one is.
        replaced: R, the share that the best clones replace; at least one is.
        newcomers: The share that random antibodies replace.
        mutations: The mean number of genes that change in a clone of the worst selected antibody.
        min_step: The smallest step size of a real gene, as a share of its width.
        affinity: epsilon, the least affinity that keeps a cell in memory.
        suppression_radius: sigma_s: of two cells closer than this, on a scale of 0 to 1, the worse
            is removed.
    """

    affinity: Probability = 0.1
    suppression_radius: Positive = 0.05

    state_type = AINetState

    def init(self, search: Search[Any]) -> AINetState:
        state = AINetState.random(search, self.population_size)
        prepare_mutation(state, search.space)
        state.memory, state.memory_scores = state.x[:0].copy(), unscored(0)
        return state

    def tell(  # type: ignore[override]
        self, state: AINetState, search: Search[Any], rows: Array, scores: Array
    ) -> None:
        self._remember(state, search.space, rows, scores)
        if search.generation == 0:
            state.scores = scores
            return
        cells = state.memory[: self._replaced_count]
        entering = np.concatenate((cells, rows[self._clone_count :]))
        crowded = distances(search.space, state.x, cells).min(axis=1) < self.suppression_radius
        slots = np.lexsort((state.scores[:, COST], crowded))[-len(entering) :]
        state.x[slots] = entering
        state.scores[slots] = np.concatenate(
            (state.memory_scores[: len(cells)], scores[self._clone_count :])
        )

    def population(self, state: AINetState) -> tuple[Array, Array]:
        return state.memory, state.memory_scores

    def receive(
        self, state: AINetState, search: Search[Any], rows: Array, scores: Array, slots: Array
    ) -> None:
        state.memory[slots], state.memory_scores[slots] = rows, scores
        super().receive(state, search, rows, scores, order(state.scores)[::-1][: len(rows)])

    def _remember(self, state: AINetState, space: Space, rows: Array, scores: Array) -> None:
        cells = np.concatenate((rows, state.memory))  # new cells first, so that they win ties
        scores = np.concatenate((scores, state.memory_scores))
        ranked = order(scores)
        ranked = ranked[fitness(scores)[ranked] >= self.affinity]
        apart = distances(space, cells[ranked], cells[ranked])
        kept = ranked[_unsuppressed(apart, self.suppression_radius)][: self.population_size]
        state.memory, state.memory_scores = cells[kept], scores[kept]


@kernel
def _unsuppressed(apart: Array, radius: float) -> Array:
    """For cells from best to worst, whether each is clear of the better ones that stay."""
    stays = np.empty(len(apart), np.bool_)
    for i in range(len(apart)):
        clear = True
        for better in range(i):
            clear &= not stays[better] or apart[i, better] >= radius
        stays[i] = clear
    return stays
