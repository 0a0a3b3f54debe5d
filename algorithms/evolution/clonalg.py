"""Clonal selection (de Castro and Von Zuben): Algorithm 4 of Bandaru and Deb (2016).

The n best antibodies get N_c clones between them, the better ones more. Clones are hypermutated,
those of worse antibodies more. The best clones replace the worst share R of the population, and
random newcomers the next worst.

The paper gives no formulas. Here the antibody of rank k gets clones in proportion to 1 / k. A clone
of the best changes one gene, and the mean rises evenly to `mutations` for rank n. A bit is flipped,
and an ordering reversed, shifted or swapped. A real gene takes a Gaussian step, whose size each
clone draws log-uniformly between `min_step` and the whole width, so no scale has to be tuned.

Departures: the best antibody is never replaced. A migrant replaces an antibody outright.
"""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from annotated_types import Ge

from ..arrays import Array
from ..contract import Algorithm, Search
from ..parameters import Probability, Size
from ..ranking import order
from ..spaces import Bits, Box, Orderings, Space
from ..trajectory.moves import MoveState
from .mutation import mutate_discrete, prepare_mutation
from .steps import Step, perturb


@dataclass(frozen=True)
class CLONALG(Algorithm):
    """Clonal selection algorithm.

    The best antibodies are cloned and the clones mutated, those of worse antibodies more. The best
    clones and a few random newcomers replace the worst.

    Source: de Castro and Von Zuben, as set out by Bandaru and Deb (2016). `islands list clonalg`
    prints the rules and the departures.

    Args:
        population_size: The number of antibodies.
        offspring: N_c, the clones in a generation. None: `population_size`.
        selected: The share of the antibodies that is cloned; at least one is.
        replaced: R, the share that the best clones replace; at least one is.
        newcomers: The share that random antibodies replace.
        mutations: The mean number of genes that change in a clone of the worst selected antibody.
        min_step: The smallest step size of a real gene, as a share of its width.
    """

    spaces: ClassVar[tuple[type[Space], ...]] = (Box, Bits, Orderings)

    population_size: Annotated[Size, Ge(2)] = 50
    offspring: Size | None = None
    selected: Probability = 0.2
    replaced: Probability = 0.2
    newcomers: Probability = 0.1
    mutations: Annotated[float, Ge(1)] = 4.0
    min_step: Step = 1e-6

    state_type = MoveState

    def init(self, search: Search[Any]) -> MoveState:
        state = MoveState.random(search, self.population_size)
        prepare_mutation(state, search.space)
        return state

    def ask(self, state: MoveState, search: Search[Any]) -> Array:
        if search.generation == 0:
            return state.x
        selected = order(state.scores)[: max(1, round(self.selected * self.population_size))]
        ranks = _clone_ranks(len(selected), self._clone_count)
        extra = (self.mutations - 1) * ranks / max(len(selected) - 1, 1)
        clones = self._hypermutate(state, search, state.x[selected[ranks]], extra)
        return np.concatenate((clones, search.space.sample(search.rng, self._newcomer_count)))

    def tell(self, state: MoveState, search: Search[Any], rows: Array, scores: Array) -> None:
        if search.generation == 0:
            state.scores = scores
            return
        best_clones = order(scores[: self._clone_count])[: self._replaced_count]
        entering = np.concatenate((best_clones, np.arange(self._clone_count, len(rows))))
        slots = order(state.scores)[-len(entering) :]
        state.x[slots], state.scores[slots] = rows[entering], scores[entering]

    def generation_size(self, space: Any) -> int:
        return self._clone_count + self._newcomer_count

    @property
    def _clone_count(self) -> int:
        return self.offspring or self.population_size

    @property
    def _replaced_count(self) -> int:
        return min(max(1, round(self.replaced * self.population_size)), self.population_size - 1)

    @property
    def _newcomer_count(self) -> int:
        room = self.population_size - 1 - self._replaced_count
        return min(round(self.newcomers * self.population_size), room)

    def _hypermutate(
        self, state: MoveState, search: Search[Any], clones: Array, extra: Array
    ) -> Array:
        """Change one gene of each clone, and on average `extra` of its others."""
        rng, (count, genes) = search.rng, clones.shape
        changed = rng.random(clones.shape) * (genes - 1) < extra[:, None]
        changed[np.arange(count), rng.integers(genes, size=count)] = True
        if isinstance(search.space, Box):
            return perturb(search, clones, changed * self.min_step ** rng.random((count, 1)))
        mutate_discrete(state, search, clones, np.flatnonzero(changed))
        return clones


def _clone_ranks(antibodies: int, clones: int) -> Array:
    """For each clone the rank of its antibody, from 0; the k-th best gets a share ~ 1 / k."""
    edges = np.cumsum(1 / np.arange(1, antibodies + 1))
    return np.asarray(edges.searchsorted(np.arange(clones) / clones * edges[-1], "right"))
