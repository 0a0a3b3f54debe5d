"""The immune algorithm, as set out by Wang, Qin, Wan and Song (2021), section 2.2.5.

A genetic algorithm whose roulette wheel holds back antibodies that have many look-alikes:

    H_ij  = the mean entropy of the pair's genes                      (10)
    A_ij  = 1 / (1 + H_ij)                                            (11)
    Con_i = the share of antibodies j with A_ij >= h1                 (12)
    Act_i ~ fit_i (1 - Con_i) if Con_i >= h2, and otherwise fit_i     (13)

The entropy of two genes is one bit if they differ and otherwise none, so H is the share of genes
that differ. Equation (13) tests an undefined "Den", read here as Con.

Departures: the paper gives no h1, h2 or coding. Real variables are coded as bits; with
`bits=None`, H is their distance as a share of the bounds, and for tours it counts edges. fit is the
margin over the worst antibody. The best antibody survives, unless `elites` is 0. A migrant
replaces an antibody outright.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

from ..arrays import Array
from ..contract import Search
from ..parameters import Count, Probability
from ..spaces import Space
from ..trajectory.moves import MoveState
from .breeding import Breeding
from .coding import BitsPerVariable
from .distances import distances
from .selection import fitness, roulette
from .survival import replace_parents


@dataclass(frozen=True)
class IA(Breeding):
    """Immune algorithm.

    A genetic algorithm whose roulette wheel holds back antibodies that have many look-alikes.

    Source: Wang, Qin, Wan and Song (2021), section 2.2.5. `islands list ia` prints the rules and
    the departures.

    Args:
        population_size: The number of antibodies.
        crossover: Pc, the chance that a pair of parents is crossed rather than copied.
        crossover_points: Cuts in a crossover. None: SBX for reals, uniform for bits. Orderings
            ignore it.
        mutations: The mean number of genes that mutate in a child.
        bits: The bits that code each real variable. None: the reals are the genes.
        crossover_index: SBX's distribution index: the higher, the closer children stay to their
            parents.
        mutation_index: Polynomial mutation's index. With 0, a real gene may land anywhere in its
            bounds.
        affinity: h1, the affinity from which two antibodies count as alike. Affinities run from 0.5
            to 1.
        concentration: h2, the share of look-alikes from which an antibody is held back.
        elites: The best parents that stay unless children beat them.
    """

    crossover: Probability = 0.8
    crossover_points: Count | None = 1
    bits: BitsPerVariable | None = 20
    affinity: Probability = 0.9
    concentration: Probability = 0.3
    elites: Annotated[int, Ge(0)] = 1

    def ask(self, state: MoveState, search: Search[Any]) -> Array:
        if search.generation == 0:
            return state.x
        count = self.population_size
        space, genes = self._genes(search.space, state.x)
        activity = self._activity(space, genes, state.scores)
        parents = roulette(search.stream, activity, count + count % 2)
        return self._children(state, search, space, genes, parents)[:count]

    def tell(self, state: MoveState, search: Search[Any], rows: Array, scores: Array) -> None:
        if search.generation == 0:
            state.scores = scores
        else:
            replace_parents(state.x, state.scores, rows, scores, self.elites)

    def _activity(self, space: Space, genes: Array, scores: Array) -> Array:
        affinities = 1 / (1 + distances(space, genes, genes))  # (10), (11)
        alike = (affinities >= self.affinity).mean(axis=1)  # (12)
        activity = fitness(scores) * np.where(alike >= self.concentration, 1 - alike, 1)  # (13)
        # When all are alike, (13) is zero for all: they are held back equally.
        return activity if activity.any() else fitness(scores)
