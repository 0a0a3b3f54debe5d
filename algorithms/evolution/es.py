"""The self-adaptive (mu/rho +, lambda) evolution strategy: Algorithm 7 of Bandaru and Deb (2016).

A child recombines rho random parents, mutates their mean step size, and then moves by it:

    s = s' exp(tau N),                 x = x' + s N(0, I)          (17), (15)
    s_j = s'_j exp(tau_0 N + tau N_j), x_j = x'_j + s_j N_j        (19), (18)

In (17) tau is 1 / sqrt(2n); in (19) tau_0 is that, and tau is 1 / sqrt(2 sqrt(n)).

Departures: children are clipped to the bounds, and a step is at most a variable's width. Plus
selection keeps the best of all parents and children. A migrant takes the population's mean step.
Recombination would average a lone good migrant away, so one that beats every resident is the only
parent of the next generation, whose steps range over four decades to find the scale that suits it.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..arrays import Array
from ..contract import Algorithm, Search
from ..parameters import Size
from ..populations import PopulationState
from ..ranking import COST, order
from ..spaces import Box
from .steps import Step, log_normal, perturb

_CHILDREN_PER_PARENT = 7
_SMALLEST_STEP = 1e-100  # a step of zero could never grow again
_MIGRANT_DECADES = (-3, 1)


class ESState(PopulationState):
    """The parents and their step sizes."""

    steps: Array
    """s for each parent, as a share of the widths: one column, or one for each variable."""
    child_steps: Array
    """s for the rows last asked for."""
    sole_parent: int
    """The slot of a migrant that is the only parent of the next generation, or -1."""


@dataclass(frozen=True)
class ES(Algorithm):
    """Self-adaptive evolution strategy.

    A (mu/rho +, lambda) strategy in which each child inherits and mutates the step size that made
    it, so good step sizes are selected along with good points.

    Source: Algorithm 7 of Bandaru and Deb (2016). `islands list es` prints the rules and the
    departures.

    Args:
        population_size: mu, the number of parents.
        offspring: lambda, the children in a generation. None: seven for each parent.
        selection: Whether the next parents come from the children only ("comma"), or from parents
            and children ("plus").
        mixing: rho, the parents of one child. None: all of them; 1: no recombination.
        recombination: Whether a coordinate is the parents' mean ("intermediate"), or one parent's
            ("discrete").
        step: The first step size, as a share of each variable's width.
        per_variable: Whether each variable adapts a step size of its own.
    """

    population_size: Size = 15
    offspring: Size | None = None
    selection: Literal["comma", "plus"] = "comma"
    mixing: Size | None = None
    recombination: Literal["intermediate", "discrete"] = "intermediate"
    step: Step = 0.2
    per_variable: bool = False

    state_type = ESState

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.selection == "comma" and self.generation_size(None) <= self.population_size:
            raise ValueError("ES: comma selection needs more offspring than population_size")
        if self.mixing and self.mixing > self.population_size:
            raise ValueError("ES: mixing cannot exceed population_size")

    def init(self, search: Search[Box]) -> ESState:
        size, columns = self.population_size, search.space.dimension if self.per_variable else 1
        state = ESState.random(search, size)
        state.steps = np.full((size, columns), self.step)
        state.child_steps = np.empty((0, columns))
        state.sole_parent = -1
        return state

    def ask(self, state: ESState, search: Search[Box]) -> Array:
        if search.generation == 0:
            return state.x
        rng, count = search.rng, self.generation_size(search.space)
        if state.sole_parent < 0:
            x, steps = self._recombine(state, rng, count)
        else:
            x = np.tile(state.x[state.sole_parent], (count, 1))
            scales = 10 ** rng.uniform(*_MIGRANT_DECADES, (count, 1))
            steps = state.steps[state.sole_parent] * scales
        state.child_steps = log_normal(rng, steps, x.shape[1]).clip(_SMALLEST_STEP, 1)
        return perturb(search, x, state.child_steps)

    def tell(self, state: ESState, search: Search[Box], rows: Array, scores: Array) -> None:
        if search.generation == 0:
            state.scores = scores
            return
        steps = state.child_steps
        if self.selection == "plus":  # children first, so that they win ties
            rows, steps = np.concatenate((rows, state.x)), np.concatenate((steps, state.steps))
            scores = np.concatenate((scores, state.scores))
        kept = order(scores)[: self.population_size]
        state.x, state.scores, state.steps = rows[kept], scores[kept], steps[kept]
        state.sole_parent = -1

    def receive(
        self, state: ESState, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        if scores[0, COST] < state.scores[:, COST].min():
            state.sole_parent = int(slots[0])
        elif state.sole_parent in slots:
            state.sole_parent = -1
        state.steps[slots] = state.steps.mean(axis=0)
        super().receive(state, search, rows, scores, slots)

    def generation_size(self, space: Any) -> int:
        return self.offspring or _CHILDREN_PER_PARENT * self.population_size

    def _recombine(
        self, state: ESState, rng: np.random.Generator, count: int
    ) -> tuple[Array, Array]:
        size, dimension = state.x.shape
        families = np.arange(size)[None]  # one family serves all children, if it is everyone
        if self.mixing and self.mixing < size:
            families = rng.random((count, size)).argsort(axis=1)[:, : self.mixing]
        steps = state.steps[families].mean(axis=1)
        if self.recombination == "intermediate":
            x = (state.x[families] / families.shape[1]).sum(axis=1)
        else:
            members = rng.integers(families.shape[1], size=(count, dimension))
            x = state.x[np.take_along_axis(families, members, axis=1), np.arange(dimension)]
        steps = np.broadcast_to(steps, (count, steps.shape[1]))
        return np.broadcast_to(x, (count, dimension)), steps
