"""Cuckoo search (Yang and Deb, 2009), as set out by Wang et al. (2021).

A cycle is two generations, in each of which every nest tries one point and keeps it unless it is
worse. First comes a Levy flight, drawn for each coordinate by Mantegna's rule:

    x' = x + alpha u / |v|^(1 / beta),  u ~ N(0, sigma^2), v ~ N(0, 1)      (18), (19)

Then each coordinate is discovered with chance p_a, and moves along the difference of two nests:

    x' = x + alpha s (x_j - x_k),  s uniform in [0, 1)                      (20)

alpha is a length in (18) and a pure number in (20), so it is two parameters here.

Departures: Wang et al.'s listing flies one cuckoo a cycle, to a random nest, and rebuilds only the
worst nests; here (18) and (20) apply to every nest, as they are written. At least one coordinate
is discovered. A point stops at a bound. A migrant replaces a nest outright.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Lt

from ..arrays import Array
from ..contract import Algorithm, Search
from ..parameters import Positive, Probability, Size
from ..populations import PopulationState
from ..ranking import COST, keep_better
from ..spaces import Box


@dataclass(frozen=True)
class CS(Algorithm):
    """Cuckoo search.

    Each nest tries a Levy flight and then a step along the difference of two nests, and keeps
    whatever is no worse.

    Source: Yang and Deb (2009), as set out by Wang, Qin, Wan and Song (2021). `islands list cs`
    prints the rules and the departures.

    Args:
        population_size: The number of nests.
        discovery: p_a, the chance that a coordinate moves along the difference.
        step: The scale of a flight, in the variables' units. By default it follows the distance to
            the best.
        weight: The scale of a difference.
        exponent: beta. The lower it is, the more long flights there are.
    """

    population_size: Annotated[Size, Ge(2)] = 25
    discovery: Probability = 0.25
    step: Positive | None = None
    weight: Positive = 1.0
    exponent: Annotated[float, Ge(0.3), Lt(2)] = 1.5

    state_type = PopulationState

    def init(self, search: Search[Box]) -> PopulationState:
        return PopulationState.random(search, self.population_size)

    def ask(self, state: PopulationState, search: Search[Box]) -> Array:
        if search.generation == 0:
            return state.x
        moves = self._flights if search.generation % 2 else self._discoveries
        return search.space.clip(state.x + moves(state, search.rng))

    def tell(self, state: PopulationState, search: Search[Box], rows: Array, scores: Array) -> None:
        keep_better(state.x, state.scores, rows, scores)

    def _flights(self, state: PopulationState, rng: np.random.Generator) -> Array:
        x, beta = state.x, self.exponent
        sigma = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
        sigma /= beta * math.gamma((1 + beta) / 2) * 2 ** ((beta - 1) / 2)
        u, v = rng.standard_normal((2, *x.shape))
        levy: Array = u * (sigma / np.maximum(np.abs(v), 1e-20)) ** (1 / beta)  # (19)
        if self.step is not None:
            return self.step * levy  # (18)
        best = state.scores[:, COST].argmin()
        distances: Array = x - x[best]
        distances[best] = distances[best - 1]  # or the best nest would never fly
        return 0.5 * distances * levy

    def _discoveries(self, state: PopulationState, rng: np.random.Generator) -> Array:
        size, dimension = state.x.shape
        found = rng.random((size, dimension)) < self.discovery
        missed = np.flatnonzero(~found.any(axis=1))
        found[missed, rng.integers(dimension, size=len(missed))] = True
        j = rng.permutation(size)
        k = (j + rng.integers(1, size, size)) % size
        differences: Array = state.x[j] - state.x[k]
        return self.weight * rng.random((size, 1)) * found * differences  # (20)
