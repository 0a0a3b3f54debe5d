"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002; checked against Deb's C code).

Parents and children are sorted into fronts: the first is dominated by none, the second only by the
first, and so on. Within a front, the point with the larger crowding distance is the better:

    distance_i = sum over the objectives of (f_next - f_previous) / (f_max - f_min)

It is infinite at a front's ends. The best survive, and parents win tournaments of two.

Departures: the operators are those of `ga`, so it searches bits and orderings too. A migrant
competes for its place as a child does.
Deb's code gives an infinite distance only to each objective's lowest point. Its tournaments go by
dominance, not by front, and take each individual exactly twice.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..contract import Search
from ..kernels import lean_kernel
from .crowding import crowded_order
from .selection import FrontBreeding


@dataclass(frozen=True)
class NSGA2(FrontBreeding):
    """Non-dominated sorting genetic algorithm II.

    The usual algorithm for two objectives. It is quick, and spreads less well over more.

    Source: Deb, Pratap, Agarwal and Meyarivan (2002).

    Args:
        population_size: The number of individuals, and of children in a generation.
        crossover: The chance that a pair of parents is crossed rather than copied.
        crossover_points: Cuts in a crossover. None: SBX for reals, uniform for bits. Orderings
            ignore it.
        mutations: The mean number of genes that mutate in a child.
        bits: The bits that code each real variable. None: the reals are the genes.
        crossover_index: The higher, the closer SBX leaves children to their parents.
        mutation_index: The higher, the shorter the steps of polynomial mutation.
    """

    def _parents(self, search: Search[Any], size: int, count: int) -> Array:
        """The population is in order, so the lower index wins."""
        winners = np.empty(count, np.int64)
        _lower_of_two(search.rng.random((2, count)), size, winners)
        return winners

    def _survivors(self, search: Search[Any], scores: Array) -> Array:
        return crowded_order(scores)[: self.population_size]


@lean_kernel
def _lower_of_two(draws: Array, size: int, winners: Array) -> None:
    for i in range(len(winners)):
        winners[i] = int(min(draws[0, i], draws[1, i]) * size)
