"""Differential evolution (Storn and Price, 1997), as set out by Bandaru and Deb (2016).

A variant is named base/differences/crossover. The ten classic ones pair five mutations with
binomial (13) or exponential crossover. The partners a to e differ from each other and from i:

    rand/1            v = x_a + F (x_b - x_c)                          (12)
    best/1            v = x_best + F (x_b - x_c)
    rand-to-best/1    v = x_i + F (x_best - x_i) + F (x_b - x_c)
    rand/2            v = x_a + F (x_b - x_c) + F (x_d - x_e)
    best/2            v = x_best + F (x_b - x_c) + F (x_d - x_e)       (14)

A trial replaces its parent unless it is worse. Wang, Qin, Wan and Song (2021) number rand/1,
binomial crossover and this selection (21), (22) and (23). The other three mutations and exponential
crossover are only named by Bandaru and Deb; their rules are checked against Storn's `de36.c`.

Departures: the papers leave bounds open; here a coordinate that leaves them lands half way
between its parent and the bound, or is drawn anew. All trials are made from the same generation, as
in (12), where Algorithm 6 replaces parents one by one. A migrant replaces an individual outright.
"""

from dataclasses import dataclass
from functools import cache
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from ..arrays import Array
from ..bounds import halfway_inside
from ..contract import Algorithm, Search
from ..kernels import inline, kernel
from ..parameters import Probability, Size
from ..populations import PopulationState
from ..ranking import best_of, keep_better
from ..spaces import Box
from ..streams import below, fill_bits, uniform

Variant = Literal[
    "rand/1/bin", "best/1/bin", "rand-to-best/1/bin", "rand/2/bin", "best/2/bin",
    "rand/1/exp", "best/1/exp", "rand-to-best/1/exp", "rand/2/exp", "best/2/exp",
]  # fmt: skip
_RAND, _BEST, _TO_BEST = range(3)
_BASES = {"rand": _RAND, "best": _BEST, "rand-to-best": _TO_BEST}


@dataclass(frozen=True)
class DE(Algorithm):
    """Differential evolution.

    Each individual is challenged by a trial that mixes it with another point plus a scaled
    difference of two more, so steps shrink as the population converges.

    Source: Storn and Price (1997), as set out by Bandaru and Deb (2016). `islands list de` prints
    the rules and the departures.

    Args:
        population_size: At least 4, or 6 with two differences.
        variant: The mutation, "rand/1", "best/1", "rand-to-best/1", "rand/2" or "best/2", and then
            the crossover, "/bin" or "/exp".
        weight: F, the scale of a difference.
        crossover: CR, the chance that a coordinate comes from the mutant.
        repair: Where a coordinate that leaves the bounds lands: "halfway" to the bound, or at
            "random".
    """

    population_size: Annotated[Size, Ge(4)] = 50
    variant: Variant = "rand/1/bin"
    weight: Annotated[float, Gt(0), Le(2)] = 0.5
    crossover: Probability = 0.9
    repair: Literal["halfway", "random"] = "halfway"

    state_type = PopulationState
    _asks_with_new_rows = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if "/2/" in self.variant and self.population_size < 6:
            raise ValueError(f"DE: {self.variant} needs a population_size of at least 6")

    def init(self, search: Search[Box]) -> PopulationState:
        return PopulationState.random(search, self.population_size)

    def ask(self, state: PopulationState, search: Search[Box]) -> Array:
        if search.generation == 0:
            return state.x.copy()
        space = search.space
        if self.repair == "halfway":
            return self._trials(state, search, space.lower, space.upper)
        endless = np.full(space.dimension, np.inf)
        trials = self._trials(state, search, -endless, endless)
        inside = (trials >= space.lower) & (trials <= space.upper)
        return np.where(inside, trials, space.sample(search.rng, len(trials)))

    def tell(self, state: PopulationState, search: Search[Box], rows: Array, scores: Array) -> None:
        keep_better(state.x, state.scores, rows, scores)

    def _trials(
        self, state: PopulationState, search: Search[Box], lower: Array, upper: Array
    ) -> Array:
        base, two_differences, binomial = _read_variant(self.variant)
        trials = np.empty(state.x.shape)  # faster than to have the kernel return an array
        _write_trials(
            search.stream, state.x, state.scores, lower, upper,
            base, two_differences, binomial, self.weight, self.crossover, trials,
        )  # fmt: skip
        return trials


@cache
def _read_variant(variant: str) -> tuple[int, bool, bool]:
    base, differences, crossover = variant.split("/")
    return _BASES[base], differences == "2", crossover == "bin"


@inline
def _draw_other(stream: Array, size: int, i: int, a: int, b: int, c: int, d: int) -> int:
    """An index that is none of the five. Where fewer are taken, `i` stands for the others."""
    while True:
        drawn = below(stream, size)
        if (drawn != i) & (drawn != a) & (drawn != b) & (drawn != c) & (drawn != d):
            return drawn


@inline
def _draw_run(stream: Array, rate: float, first: int, draws: Array, dimension: int) -> None:
    """Exponential crossover: 0 for a run of coordinates after `first`, and 1 for the others."""
    for j in range(dimension):
        draws[j] = 1
    length = 1
    while length < dimension and uniform(stream) < rate:
        draws[(first + length) % dimension] = 0
        length += 1


@kernel
def _write_trials(
    stream: Array,
    x: Array,
    scores: Array,
    lower: Array,
    upper: Array,
    base: int,
    two_differences: bool,
    binomial: bool,
    weight: float,
    rate: float,
    trials: Array,
) -> None:
    size, dimension = x.shape
    words = np.empty((dimension + 1) // 2, np.uint64)
    draws = words.view(np.uint32)  # one word decides two coordinates
    threshold = np.int64(rate * 2.0**32) if binomial else 1
    best = best_of(scores)
    for i in range(size):
        a = _draw_other(stream, size, i, i, i, i, i)
        b = _draw_other(stream, size, i, a, i, i, i)
        c = _draw_other(stream, size, i, a, b, i, i)
        d, e = best if base == _TO_BEST else i, i
        if two_differences:
            d = _draw_other(stream, size, i, a, b, c, i)
            e = _draw_other(stream, size, i, a, b, c, d)
        a = a if base == _RAND else best if base == _BEST else i
        first = below(stream, dimension)
        if binomial:
            fill_bits(stream, words)
        else:
            _draw_run(stream, rate, first, draws, dimension)
        for j in range(dimension):
            mutant = x[a, j] + weight * (x[b, j] - x[c, j] + (x[d, j] - x[e, j]))  # (12), (14)
            inside = halfway_inside(mutant, x[i, j], lower[j], upper[j])
            crossed = (draws[j] < threshold) | (j == first)
            trials[i, j] = inside if crossed else x[i, j]  # (13)
