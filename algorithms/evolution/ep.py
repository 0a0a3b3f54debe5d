"""Evolutionary programming (Fogel): Algorithm 9 of Bandaru and Deb (2016).

Each parent has one child, x = x' + s N(0, I). The variants differ in the step size s:

    standard     s = sqrt(G(f(x')))                        (27)
    meta         s_j^2 = s'_j^2 + sqrt(zeta) s'_j N_j      (28)
    lognormal    s_j = s'_j exp(tau_0 N + tau N_j)         (19)

Parents and children each meet q random opponents, and the half with most wins survives (29).

Departures: the paper leaves G open. Here it is step^2 (f - best + spread) / widest, where spread is
the population's median less its best, and widest is the largest spread so far. So G needs neither
the optimum's value nor the objective's unit; it has no random part. All variants keep s between
`min_step` and a variable's width, and clip children to the bounds. Equal wins go to the better
score, so the best always survives. A migrant takes the steps of the best resident.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Array
from ..contract import Algorithm, Search
from ..parameters import Size
from ..populations import PopulationState
from ..ranking import COST, magnitudes
from ..spaces import Box
from .steps import Step, log_normal, perturb


class EPState(PopulationState):
    """The parents and their step sizes."""

    steps: Array
    """s for each parent and variable, as a share of the width."""
    child_steps: Array
    """s for the rows last asked for."""
    widest_spread: float
    """The largest lead so far of the best over the median, which is the unit of G."""


@dataclass(frozen=True)
class EP(Algorithm):
    """Evolutionary programming.

    Each parent has one child by Gaussian mutation, and tournaments among both decide who survives.
    There is no crossover.

    Source: Fogel, as set out by Bandaru and Deb (2016). `islands list ep` prints the rules and the
    departures.

    Args:
        population_size: The number of parents.
        variant: Whether step sizes follow the cost ("standard"), take a random walk ("meta"), or
            mutate by a factor ("lognormal").
        opponents: q, the opponents that each individual meets.
        step: The first step size, as a share of each variable's width.
        min_step: The smallest step size. Without a floor, steps collapse long before the optimum.
        meta_step: sqrt(zeta) of the meta variant: how fast its step sizes wander.
    """

    population_size: Size = 50
    variant: Literal["standard", "meta", "lognormal"] = "lognormal"
    opponents: Size = 10
    step: Step = 0.1
    min_step: Step = 1e-4
    meta_step: Step = 0.03

    state_type = EPState

    def init(self, search: Search[Box]) -> EPState:
        state = EPState.random(search, self.population_size)
        state.steps = np.full(state.x.shape, self.step)
        state.child_steps = np.full(state.x.shape, self.step)
        state.widest_spread = 0.0
        return state

    def ask(self, state: EPState, search: Search[Box]) -> Array:
        if search.generation == 0:
            return state.x
        state.child_steps[:] = self._steps(state, search.rng).clip(self.min_step, 1)
        return perturb(search, state.x, state.child_steps)

    def tell(self, state: EPState, search: Search[Box], rows: Array, scores: Array) -> None:
        if search.generation == 0:
            state.scores = scores
            return
        scores = np.concatenate((scores, state.scores))  # children first, so that they win ties
        costs = scores[:, COST]
        met = search.rng.integers(len(costs), size=(len(costs), self.opponents))
        wins = (costs[:, None] <= costs[met]).sum(axis=1)  # (29)
        kept = np.lexsort((costs, -wins))[: self.population_size]
        state.x, state.scores = np.concatenate((rows, state.x))[kept], scores[kept]
        state.steps = np.concatenate((state.child_steps, state.steps))[kept]

    def receive(
        self, state: EPState, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        state.steps[slots] = state.steps[state.scores[:, COST].argmin()]
        super().receive(state, search, rows, scores, slots)

    def _steps(self, state: EPState, rng: np.random.Generator) -> Array:
        steps = state.steps
        if self.variant == "lognormal":
            return log_normal(rng, steps, steps.shape[1])
        if self.variant == "meta":
            variances = steps**2 + self.meta_step * steps * rng.standard_normal(steps.shape)  # (28)
        else:
            variances = self.step**2 * _scaled_costs(state)[:, None]  # (27)
        return np.asarray(np.sqrt(np.maximum(variances, 0)))


def _scaled_costs(state: EPState) -> Array:
    """G, apart from its factor step^2. A population without spread starts afresh from 1."""
    costs = magnitudes(state.scores)
    excess = costs - costs.min()
    spread = float(np.median(excess))
    if spread == 0:
        return np.ones(len(costs))
    state.widest_spread = max(state.widest_spread, spread)
    with np.errstate(over="ignore"):  # an outlier's step is capped anyway
        return np.asarray((excess + spread) / state.widest_spread)
