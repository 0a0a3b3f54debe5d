"""Firefly algorithm (Yang, 2009), as set out by Wang et al. (2021).

A firefly at x_i moves towards a brighter one at x_j, a distance r away (15), and stays there
unless it is worse:

    beta = beta0 exp(-gamma r^2)                            (16)
    x_i <- x_i + beta (x_j - x_i) + step e                  (17)

e is standard normal for each coordinate. Brighter means better, so (14) is not needed.

Departures: Wang et al.'s listing has one j for each i, though their cost table counts all pairs;
here j is one brighter firefly, at random. The brightest takes the random step alone. The step
shrinks over the horizon unless `final_step` is 1. A firefly stops at a bound. A migrant replaces a
firefly outright.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Le

from ..arrays import Array
from ..bounds import lengths, per_length
from ..contract import Algorithm, Search
from ..parameters import NonNegative, Positive, Size
from ..populations import PopulationState
from ..ranking import COST, keep_better, order
from ..spaces import Box


@dataclass(frozen=True)
class FA(Algorithm):
    """Firefly algorithm.

    Each firefly moves towards a better one, the less the farther away that is, and adds a random
    step that shrinks over the run.

    Source: Yang (2009), as set out by Wang, Qin, Wan and Song (2021). `islands list fa` prints the
    rules and the departures.

    Args:
        population_size: The number of fireflies.
        attraction: beta0, the share of the way to a brighter firefly that a near one goes.
        absorption: gamma, in the variables' units. By default beta falls to beta0 / e across a
            quarter of the box's diagonal, with each variable measured by its range.
        step: The first random step's deviation, in the variables' units. By default 10% of each
            range.
        final_step: The share of the step that is left at the horizon.
    """

    population_size: Size = 30
    attraction: NonNegative = 1.0
    absorption: NonNegative | None = None
    step: NonNegative | None = None
    final_step: Annotated[Positive, Le(1)] = 1e-5

    state_type = PopulationState

    def init(self, search: Search[Box]) -> PopulationState:
        return PopulationState.random(search, self.population_size)

    def ask(self, state: PopulationState, search: Search[Box]) -> Array:
        if search.generation == 0:
            return state.x
        space, rng, x = search.space, search.rng, state.x
        ranked, costs = order(state.scores), state.scores[:, COST]
        brighter = np.searchsorted(costs[ranked], costs)  # how many outshine each
        towards = x[ranked[(rng.random(len(x)) * brighter).astype(np.int64)]] - x
        if self.absorption is None:
            fading = 16 * ((towards * per_length(space.width)) ** 2).mean(axis=1)
        else:
            fading = self.absorption * (towards**2).sum(axis=1)
        beta = self.attraction * np.exp(-fading) * (brighter > 0)  # (16)
        step = lengths(self.step, 0.1, space) * self.final_step**search.progress
        return space.clip(x + beta[:, None] * towards + step * rng.standard_normal(x.shape))  # (17)

    def tell(self, state: PopulationState, search: Search[Box], rows: Array, scores: Array) -> None:
        keep_better(state.x, state.scores, rows, scores)
