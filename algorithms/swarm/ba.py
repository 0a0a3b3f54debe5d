"""Bat algorithm (Yang, 2010), as set out by Wang et al. (2021).

A bat at x tries a flight, with g the best point so far and f uniform in `frequency`:

    v <- v + (x - g) f,  x' = x + v                         (6)

or, with chance 1 - r, a point near g, with e uniform in [-1, 1) for each coordinate:

    x' = g + e mean(A) step                                 (7)

It takes a better point with chance A, its loudness, and then in generation t

    A <- alpha A,  r <- r0 (1 - exp(-gamma t))              (8), (9)

The sign in (6) is the papers': a positive frequency drives a bat away from g, so (7) does most of
the work.

Departures: `step` gives loudness a length; it is 1 in the papers. A point better than g is always
taken, so that g is one of the bats. A velocity is at most the variable's range, and a bat stops at
a bound. A migrant takes over a bat's loudness and pulse rate, and starts at rest.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..arrays import Array
from ..bounds import lengths
from ..contract import Algorithm, Search
from ..parameters import NOT_FALLING, NonNegative, Positive, Probability, Size
from ..populations import PopulationState
from ..ranking import COST
from ..spaces import Box


class BAState(PopulationState):
    """The bats."""

    velocity: Array
    loudness: Array
    """A of each bat."""
    pulse_rate: Array
    """r of each bat."""


@dataclass(frozen=True)
class BA(Algorithm):
    """Bat algorithm.

    Each bat either flies on or tries a point near the best one, within a reach that shrinks as the
    bats succeed.

    Source: Yang (2010), as set out by Wang, Qin, Wan and Song (2021). `islands list ba` prints the
    rules and the departures.

    Args:
        population_size: The number of bats.
        frequency: The least and the greatest f, the factor on a bat's distance from the best point.
        loudness: The least and the greatest A, the chance that a bat takes a better point. Every
            bat starts at the greatest.
        loudness_decay: alpha, the share of its loudness that a bat keeps after a success.
        pulse_rate: r0, the chance of a flight rather than a point near the best.
        pulse_growth: gamma, how fast the pulse rate of a successful bat comes back to r0.
        step: The reach around the best point at loudness 1, in the variables' units. By default 5%
            of each range.
    """

    population_size: Size = 30
    frequency: Annotated[tuple[float, float], NOT_FALLING] = (0.0, 2.0)
    loudness: Annotated[tuple[NonNegative, Positive], NOT_FALLING] = (0.0, 1.0)
    loudness_decay: Probability = 0.9
    pulse_rate: Probability = 0.5
    pulse_growth: NonNegative = 0.9
    step: Positive | None = None

    state_type = BAState

    def init(self, search: Search[Box]) -> BAState:
        size = self.population_size
        state = BAState.random(search, size)
        state.velocity = np.zeros((size, search.space.dimension))
        state.loudness = np.full(size, self.loudness[1])
        state.pulse_rate = np.full(size, self.pulse_rate)
        return state

    def ask(self, state: BAState, search: Search[Box]) -> Array:
        if search.generation == 0:
            return state.x
        space, rng, size = search.space, search.rng, self.population_size
        best, width = state.x[state.scores[:, COST].argmin()], space.width
        velocity = state.velocity + (state.x - best) * rng.uniform(*self.frequency, (size, 1))
        state.velocity = np.minimum(np.maximum(velocity, -width), width)
        trials = state.x + state.velocity  # (6)
        near = np.flatnonzero(rng.random(size) >= state.pulse_rate)
        reach = state.loudness.mean() * lengths(self.step, 0.05, space)
        trials[near] = best + rng.uniform(-1, 1, (len(near), space.dimension)) * reach  # (7)
        return space.clip(trials)

    def tell(self, state: BAState, search: Search[Box], rows: Array, scores: Array) -> None:
        if search.generation == 0:
            state.scores = scores
            return
        costs, held = scores[:, COST], state.scores[:, COST]
        taken = (costs < held) & (search.rng.random(len(rows)) < state.loudness)
        quieter = self.loudness_decay * state.loudness[taken]  # (8)
        state.loudness[taken] = np.maximum(quieter, self.loudness[0])
        growth = 1 - math.exp(-self.pulse_growth * search.generation)
        state.pulse_rate[taken] = self.pulse_rate * growth  # (9)
        taken[costs.argmin()] |= costs.min() < held.min()
        state.x[taken], state.scores[taken] = rows[taken], scores[taken]

    def receive(
        self, state: BAState, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        super().receive(state, search, rows, scores, slots)
        state.velocity[slots] = 0
