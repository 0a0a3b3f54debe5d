"""The genetic algorithm (Holland, 1975): Algorithm 10 of Bandaru and Deb (2016), and the binary
form in Chu, Shieh and Roddick's tutorial.

    genes                     crossover              mutation
    reals                     SBX, or k points       polynomial
    bits, or reals as bits    uniform, or k points   a flip
    orderings                 order crossover        a reversal, a shift or a swap

Roulette picks individual i with probability f_i^SF / sum f^SF, the tutorial's (5). Sharing divides
f_i by sum_j max(0, 1 - d_ij / radius) (Goldberg and Richardson, 1987). That is checked against the
Rust crate genetic_algorithms, with its exponent alpha at 1.

Departures: f is the margin over the worst individual, since an objective need not be positive.
Elites are drawn from the whole population, not only from the chosen parents. Mutation is set as
genes per child, so one value suits any length. A migrant replaces an individual outright; with
`bits`, it keeps its exact position and breeds as the nearest code.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

from ..arrays import Array
from ..contract import Search
from ..parameters import NonNegative, Positive, Size
from ..ranking import score
from ..trajectory.moves import MoveState
from .breeding import Breeding
from .distances import distances
from .selection import Selection, fitness, select
from .survival import replace_parents


@dataclass(frozen=True)
class GA(Breeding):
    """Genetic algorithm.

    Selected parents are crossed and their children mutated, with operators that suit the space:
    reals, bit strings, permutations or tours.

    Source: Holland (1975), as set out by Bandaru and Deb (2016) and, in its binary form, by Chu,
    Shieh and Roddick. `islands list ga` prints the rules and the departures.

    Args:
        population_size: The number of individuals.
        crossover: The chance that a pair of parents is crossed rather than copied.
        crossover_points: Cuts in a crossover. None: SBX for reals, uniform for bits. Orderings
            ignore it.
        mutations: The mean number of genes that mutate in a child.
        bits: The bits that code each real variable. None: the reals are the genes.
        crossover_index: SBX's distribution index: the higher, the closer children stay to their
            parents.
        mutation_index: Polynomial mutation's index. With 0, a real gene may land anywhere in its
            bounds.
        selection: How parents are chosen: "tournament", "roulette" or "rank".
        tournament_size: The individuals in a tournament.
        selection_exponent: SF, the power to which roulette and rank selection raise their weights.
        offspring: Children in a generation. None: `population_size`; 1 is the steady-state GA.
        elites: The best parents that stay unless children beat them. None: all, or one with
            sharing.
        sharing_radius: Individuals closer than this, on a scale of 0 to 1, share their fitness.
        mating_radius: A parent takes a mate within this distance, or else the nearest.
    """

    selection: Selection = "tournament"
    tournament_size: Size = 2
    selection_exponent: NonNegative = 1.0
    offspring: Size | None = None
    elites: Annotated[int, Ge(0)] | None = None
    sharing_radius: Positive | None = None
    mating_radius: Positive | None = None

    _asks_with_new_rows = True

    def ask(self, state: MoveState, search: Search[Any]) -> Array:
        if search.generation == 0:
            return state.x.copy()
        count = self.generation_size(search.space)
        space, genes = self._genes(search.space, state.x)
        parents = self._parents(state, search, count + count % 2)
        children = self._children(state, search, space, genes, parents)
        return children[:count] if count % 2 else children

    def tell(self, state: MoveState, search: Search[Any], rows: Array, scores: Array) -> None:
        if search.generation == 0:
            state.scores = scores
            return
        elites = self.elites
        if elites is None:  # survival by raw score alone would empty the niches that sharing fills
            elites = 1 if self.sharing_radius else self.population_size
        replace_parents(state.x, state.scores, rows, scores, elites)

    def generation_size(self, space: Any) -> int:
        return self.offspring or self.population_size

    def _parents(self, state: MoveState, search: Search[Any], count: int) -> Array:
        if not (self.sharing_radius or self.mating_radius):
            return self._select(search, state.scores, count)
        apart = distances(search.space, state.x, state.x)
        scores = state.scores
        if self.sharing_radius:
            scores = _shared(scores, apart, self.sharing_radius)
        parents = self._select(search, scores, count)
        if self.mating_radius:
            candidates = self._select(search, scores, self.population_size)
            parents[1::2] = _mates(search.rng, parents[::2], candidates, apart, self.mating_radius)
        return parents

    def _select(self, search: Search[Any], scores: Array, count: int) -> Array:
        size, exponent = self.tournament_size, self.selection_exponent
        return select(self.selection, search.stream, scores, count, size, exponent)


def _shared(scores: Array, apart: Array, radius: float) -> Array:
    """Scores that rank by fitness divided by the crowding around each individual."""
    crowding = np.maximum(1 - apart / radius, 0).sum(axis=1)
    return score(-fitness(scores) / crowding, np.zeros(len(scores)))


def _mates(
    rng: np.random.Generator, parents: Array, candidates: Array, apart: Array, radius: float
) -> Array:
    """For each parent, any other candidate within the radius, or else the nearest."""
    distance = apart[np.ix_(parents, candidates)]
    near = distance <= radius
    distance[near] = -rng.random(np.count_nonzero(near))
    distance[parents[:, None] == candidates] = np.inf
    mates: Array = candidates[distance.argmin(axis=1)]
    return mates
