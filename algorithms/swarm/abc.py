"""Artificial bee colony (Karaboga, 2005), with the equation numbers of Wang et al. (2021).

A bee tries to better a food source x_i in one variable d, with the help of another source x_k:

    v_d = x_id + phi (x_id - x_kd),  phi uniform in (-1, 1)         (3)

A cycle is two generations. In the first every source has one employed bee. In the second the
onlookers pick sources in proportion to their fitness (4):

    fit = 1 / (1 + f) if f >= 0, or else 1 + |f|                    (5)

Once a cycle, the source with the most failures in a row is given up for a random point (2), if
they have reached `limit`.

Departures: Wang et al. misprint phi's range as (0, 1). The bees of a generation all set out
before any returns, so the onlookers are assigned by stochastic universal sampling, which keeps the
shares of (4) and sends the fewest to one source together. A trial stops at a bound. A migrant
becomes a source with no failures.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge

from ..arrays import Array
from ..bounds import clamp
from ..contract import Algorithm, Search
from ..kernels import inline, kernel, lean_kernel
from ..parameters import Count, Size
from ..populations import PopulationState
from ..ranking import COST, copy_row, magnitudes
from ..spaces import Box
from ..streams import below, other_than, uniform

_NO_SCOUT = -1
_NEVER = 2**62  # failures; a kernel cannot take any integer


class ABCState(PopulationState):
    """The food sources, in `x`, and where the bees are."""

    failures: Array
    """For each source, the trials in a row that did not better it."""
    sources: Array
    """The source of each bee of this generation."""
    scout: int
    """The bee that gives up its source for a random point, if any."""


@dataclass(frozen=True)
class ABC(Algorithm):
    """Artificial bee colony.

    Bees try to better each food source in one variable at a time, the good sources more often, and
    give up a source that has stopped improving. It suits separable problems.

    Source: Karaboga (2005), as set out by Wang, Qin, Wan and Song (2021). `islands list abc` prints
    the rules and the departures.

    Args:
        population_size: The food sources, and so the employed bees.
        onlookers: The bees that choose a source by its fitness. By default as many as there are
            sources.
        limit: The failures after which a source is given up. By default sources times variables.
    """

    population_size: Annotated[Size, Ge(2)] = 25
    onlookers: Size | None = None
    limit: Count | None = None

    state_type = ABCState
    _asks_with_new_rows = True

    def init(self, search: Search[Box]) -> ABCState:
        size = self.population_size
        state = ABCState.random(search, size)
        state.failures = np.zeros(size, np.int64)
        state.sources = np.arange(size)
        state.scout = _NO_SCOUT
        return state

    def ask(self, state: ABCState, search: Search[Box]) -> Array:
        if search.generation == 0:
            return state.x.copy()
        space, x, size = search.space, state.x, self.population_size
        employed = search.generation % 2
        bees = size if employed else self.onlookers or size
        if len(state.sources) != bees:
            state.sources = np.empty(bees, np.int64)
        trials = np.empty((bees, x.shape[1]))  # faster than to have the kernel return it
        if employed:
            state.scout = _send_employed(
                search.stream, x, state.failures, min(self.limit, _NEVER) if self.limit else x.size,
                space.lower, space.upper, state.sources, trials,
            )  # fmt: skip
            if state.scout != _NO_SCOUT:
                trials[state.scout] = space.sample(search.rng, 1)[0]  # (2)
        else:
            state.scout = _NO_SCOUT
            _send_onlookers(
                search.stream, x, state.scores, space.lower, space.upper, state.sources, trials
            )
        return trials

    def tell(self, state: ABCState, search: Search[Box], rows: Array, scores: Array) -> None:
        if search.generation == 0:
            state.scores = scores
        else:
            _select(state.x, state.scores, state.failures, state.sources, state.scout, rows, scores)

    def receive(
        self, state: ABCState, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        super().receive(state, search, rows, scores, slots)
        state.failures[slots] = 0

    def generation_size(self, space: Box) -> int:
        return (self.population_size + (self.onlookers or self.population_size)) // 2


@inline
def _write_trials(
    stream: Array, x: Array, lower: Array, upper: Array, sources: Array, trials: Array
) -> None:
    size, dimension = x.shape
    for bee in range(len(sources)):
        i = sources[bee]
        k, d, phi = other_than(stream, size, i), below(stream, dimension), 2 * uniform(stream) - 1
        copy_row(x, i, trials, bee)
        trials[bee, d] = clamp(x[i, d] + phi * (x[i, d] - x[k, d]), lower[d], upper[d])  # (3)


@lean_kernel
def _send_employed(
    stream: Array,
    x: Array,
    failures: Array,
    limit: int,
    lower: Array,
    upper: Array,
    sources: Array,
    trials: Array,
) -> int:
    """Write each bee's source and trial. Gives the scout."""
    stalest = 0
    for i in range(len(x)):
        sources[i] = i
        if failures[i] > failures[stalest]:
            stalest = i
    _write_trials(stream, x, lower, upper, sources, trials)
    return stalest if failures[stalest] >= limit else _NO_SCOUT


@kernel
def _send_onlookers(
    stream: Array,
    x: Array,
    scores: Array,
    lower: Array,
    upper: Array,
    sources: Array,
    trials: Array,
) -> None:
    """Write the source that each onlooker picks, and its trial."""
    cumulative, total = magnitudes(scores), 0.0
    for i in range(len(x)):
        cost = cumulative[i]
        total += 1 / (1 + cost) if cost >= 0 else 1 - cost  # (5)
        cumulative[i] = total
    source, offset = 0, uniform(stream)
    for bee in range(len(sources)):
        pointer = (bee + offset) * (total / len(sources))  # (4)
        while source < len(x) - 1 and cumulative[source] <= pointer:
            source += 1
        sources[bee] = source
    _write_trials(stream, x, lower, upper, sources, trials)


@lean_kernel
def _select(
    x: Array,
    scores: Array,
    failures: Array,
    sources: Array,
    scout: int,
    trials: Array,
    trial_scores: Array,
) -> None:
    for bee in range(len(sources)):
        i = sources[bee]
        failures[i] += 1
        if bee == scout or trial_scores[bee, COST] < scores[i, COST]:
            copy_row(trials, bee, x, i)
            copy_row(trial_scores, bee, scores, i)
            failures[i] = 0
