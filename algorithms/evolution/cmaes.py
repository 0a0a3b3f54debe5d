"""The covariance matrix adaptation evolution strategy, with restarts.

`gaussian` has the update equations, `descent` the termination criteria and `folding` the bound
handling. After a descent, the next starts at a random point (recalled, not checked against the
texts; u and v are uniform in [0, 1)):

    ipop    (Auger and Hansen, 2005)  lambda doubles
    bipop   (Hansen, 2009)            as ipop, but while small descents have had fewer evaluations
                                      than large ones: lambda_0 (lambda_large / 2 lambda_0)^(u^2)
                                      samples, and sigma_0 10^(-2 v)

Migrants are injected into the next generation with a limited step (Hansen, 2011).

Departures: lambda stops growing where the rest of the horizon would not let it converge. A far
better migrant moves the distribution to itself, which injection alone would take hundreds of
generations to do. Migrants that are no better than a finished descent are not learnt from.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from ..arrays import Array
from ..basins import are_news
from ..bounds import free_variables
from ..contract import Algorithm, Search, State
from ..parameters import Size
from ..populations import with_record
from ..ranking import COST, gap, keep_better, order, unscored
from ..spaces import Box
from . import descent, gaussian
from .folding import unfold

_MAX_GROWTH = 512
_GENERATIONS_TO_CONVERGE = 100
_SPREAD_AFTER_JUMP = 0.1


@dataclass(frozen=True)
class CMAES(Algorithm):
    """Covariance matrix adaptation evolution strategy."""

    population_size: Annotated[Size, Ge(4)] | None = None
    """lambda of the first descent; by default 4 + 3 ln(dimension)."""
    step_size: Annotated[float, Gt(0), Le(0.5)] = 0.2
    """The first sigma, as a share of each variable's range."""
    restarts: Literal["none", "ipop", "bipop"] = "bipop"
    diagonal: bool | None = None
    """Learn no correlations, in linear time and memory; by default above 200 variables."""

    def generation_size(self, space: Box) -> int:
        return self.population_size or gaussian.default_size(len(free_variables(space)))

    def init(self, search: Search[Box]) -> State:
        space, size = search.space, self.generation_size(search.space)
        start = search.starts[0] if len(search.starts) else _inner_point(search)
        state = State(free=free_variables(space), x=start[None].copy(), scores=unscored(1))
        state.record, state.record_scores = start[None].copy(), unscored(1)  # of past descents
        state.lure, state.lure_scores = start[None].copy(), unscored(1)  # the best migrant
        state.large_size, state.small, state.large_lead, state.began = size, False, 0, 0
        self._begin(state, space, start, size, self.step_size)
        return state

    def ask(self, state: State, search: Search[Box]) -> Array:
        return gaussian.sample(state, search)

    def tell(self, state: State, search: Search[Box], rows: Array, scores: Array) -> None:
        state.x, state.scores = rows, scores
        if descent.advance(state, search.space, rows, scores) and self.restarts != "none":
            self._restart(state, search, search.evaluations + len(rows))
        else:
            _follow_lure(state, search.space)

    def population(self, state: State) -> tuple[Array, Array]:
        """The last generation, and after it the best point so far if that is better."""
        return with_record(
            state.x,
            state.scores,
            (state.record, state.record_scores),
            (state.elite, state.elite_scores[:1]),
            (state.lure, state.lure_scores),
        )

    def receive(
        self, state: State, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        news = are_news(search.space, rows, scores, state.record[0], state.record_scores[0])
        if news.any():
            state.guests, state.guest_scores = rows[news], scores[news]
            keep_better(state.lure, state.lure_scores, state.guests[:1], state.guest_scores[:1])
            _follow_lure(state, search.space)
        if not news[0]:
            keep_better(state.record, state.record_scores, rows[:1], scores[:1])
        inside = slots < len(state.x)
        state.x[slots[inside]], state.scores[slots[inside]] = rows[inside], scores[inside]

    def _begin(self, state: State, space: Box, start: Array, size: int, step: float) -> None:
        descent.begin(state, space, start, np.full(len(state.free), step), size, self.diagonal)

    def _restart(self, state: State, search: Search[Box], evaluations: int) -> None:
        keep_better(state.record, state.record_scores, state.elite, state.elite_scores)
        if state.lure_scores[0, COST] >= state.record_scores[0, COST]:
            state.lure_scores = unscored(1)
        spent, state.began = evaluations - state.began, evaluations
        state.large_lead += -spent if state.small else spent
        state.small = self.restarts == "bipop" and state.large_lead > 0
        first, step = self.generation_size(search.space), self.step_size
        if state.small:
            u, v = search.rng.random(2)
            size = int(first * max(1, state.large_size / (2 * first)) ** (u * u))
            step *= 10 ** (-2 * v)
        else:
            size = state.large_size = min(2 * state.large_size, _MAX_GROWTH * first)
        affordable = (search.horizon - evaluations) // _GENERATIONS_TO_CONVERGE
        size = max(first, min(size, affordable))
        self._begin(state, search.space, _inner_point(search), size, step)


def _inner_point(search: Search[Box]) -> Array:
    """A random point, clear of the bounds so that the first samples are not folded."""
    space = search.space
    return space.clip(space.lower + space.width * search.rng.uniform(0.1, 0.9, space.dimension))


def _follow_lure(state: State, space: Box) -> None:
    """Jump to the best migrant once it is far better, which may be long after it came."""
    score = state.lure_scores[0]
    if score[COST] < state.elite_scores[0, COST] and _is_far_better(state, score):
        _jump(state, space, state.lure[0], score)


def _is_far_better(state: State, score: Array) -> bool:
    """Whether it leads the descent's best by more than the best quarter of a generation varies."""
    ranked = order(state.scores)
    usual = gap(state.scores[ranked[len(ranked) // 4]], state.scores[ranked[0]])
    return gap(state.elite_scores[0], score) >= usual


def _jump(state: State, space: Box, row: Array, score: Array) -> None:
    """Go on around a migrant. The distance to it is the only hint of how exact it is."""
    mean = unfold(space, state.free, row)
    distance = np.linalg.norm(mean - state.mean) / np.linalg.norm(state.deviations)
    gaussian.move(state, mean, _SPREAD_AFTER_JUMP * max(float(distance), 1.0))
    descent.anchor(state, row, score)
