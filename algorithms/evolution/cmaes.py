"""The covariance matrix adaptation evolution strategy, with restarts.

`gaussian` has the update equations, `descent` the termination criteria and `folding` the bound
handling. After a descent, the next starts at a random point (checked against Hansen's pycma and his
MATLAB code for BIPOP; u and v are uniform in [0, 1)):

    ipop    (Auger and Hansen, 2005)  lambda doubles
    bipop   (Hansen, 2009)            as ipop, but while small descents have had fewer evaluations
                                      than large ones: lambda_0 (lambda_large / 2 lambda_0)^(u^2)
                                      samples, and sigma_0 10^(-2 v)

Migrants are injected into the next generation with a limited step (Hansen, 2011).

Departures: the first descent counts as a large one, so bipop's first restart is small. In Hansen's
codes it is large, and a small descent has up to lambda_large samples, not half of that, and at most
half of the large ones' evaluations. lambda stops growing where the rest of the horizon would not
let it converge. A far better migrant moves the distribution to itself, which injection alone would
take hundreds of generations to do. Migrants that are no better than a finished descent are not
learnt from.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from ..arrays import Array
from ..basins import are_novel
from ..bounds import free_variables
from ..contract import Algorithm, Search
from ..parameters import Size
from ..populations import with_record
from ..ranking import COST, gap, keep_better, order, unscored
from ..spaces import Box
from ..states import Scores
from . import descent, gaussian
from .folding import unfold

_MAX_GROWTH = 512
_GENERATIONS_TO_CONVERGE = 100
_SPREAD_AFTER_JUMP = 0.1


class CMAESState(descent.DescentState):
    """The last generation, in `x`, the present descent, and what chooses the next."""

    migrant: Array
    """The best migrant, as one row."""
    migrant_scores: Scores
    large_size: int
    """lambda of the latest large descent."""
    small: bool
    """Whether this is one of BIPOP's small descents."""
    large_lead: int
    """How many more evaluations the finished large descents had than the small ones."""
    began: int
    """The evaluations before this descent."""


@dataclass(frozen=True)
class CMAES(Algorithm):
    """Covariance matrix adaptation evolution strategy.

    It samples from a normal distribution whose mean, size and shape follow the better samples, and
    restarts when that has converged. It suits ill-conditioned and rotated problems.

    Source: Akimoto and Hansen (2020), with the restarts of Auger and Hansen (2005) and Hansen
    (2009). `islands list cmaes` prints the rules and the departures.

    Args:
        population_size: lambda of the first descent; by default 4 + 3 ln(dimension).
        step_size: The first sigma, as a share of each variable's range.
        restarts: "ipop" doubles lambda at each restart, "bipop" puts small descents between those,
            and "none" never restarts.
        diagonal: Learn no correlations, in linear time and memory; by default above 200 variables.
    """

    population_size: Annotated[Size, Ge(4)] | None = None
    step_size: Annotated[float, Gt(0), Le(0.5)] = 0.2
    restarts: Literal["none", "ipop", "bipop"] = "bipop"
    diagonal: bool | None = None

    state_type = CMAESState
    _asks_with_new_rows = True

    def generation_size(self, space: Box) -> int:
        return self.population_size or gaussian.default_size(len(free_variables(space)))

    def init(self, search: Search[Box]) -> CMAESState:
        space, size = search.space, self.generation_size(search.space)
        start = search.starts[0] if len(search.starts) else _inner_point(search)
        state = CMAESState(start[None].copy())
        state.free = free_variables(space)
        state.record, state.record_scores = start[None].copy(), unscored(1)
        state.migrant, state.migrant_scores = start[None].copy(), unscored(1)
        state.large_size, state.small, state.large_lead, state.began = size, False, 0, 0
        self._begin(state, space, start, size, self.step_size)
        return state

    def ask(self, state: CMAESState, search: Search[Box]) -> Array:
        return gaussian.sample(state, search)

    def tell(self, state: CMAESState, search: Search[Box], rows: Array, scores: Array) -> None:
        state.x, state.scores = rows, scores
        if descent.advance(state, search.space, rows, scores) and self.restarts != "none":
            self._restart(state, search, search.evaluations + len(rows))
        else:
            _follow_migrant(state, search.space)

    def population(self, state: CMAESState) -> tuple[Array, Array]:
        """The last generation, and after it the best point so far if that is better."""
        return with_record(
            state.x,
            state.scores,
            (state.record, state.record_scores),
            (state.elite, state.elite_scores[:1]),
            (state.migrant, state.migrant_scores),
        )

    def receive(
        self, state: CMAESState, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        novel = are_novel(search.space, rows, scores, state.record[0], state.record_scores[0])
        if novel.any():
            state.injected, state.injected_scores = rows[novel], scores[novel]
            keep_better(
                state.migrant, state.migrant_scores, state.injected[:1], state.injected_scores[:1]
            )
            _follow_migrant(state, search.space)
        if not novel[0]:
            keep_better(state.record, state.record_scores, rows[:1], scores[:1])
        inside = slots < len(state.x)
        state.x[slots[inside]], state.scores[slots[inside]] = rows[inside], scores[inside]

    def _begin(self, state: CMAESState, space: Box, start: Array, size: int, step: float) -> None:
        descent.begin(state, space, start, np.full(len(state.free), step), size, self.diagonal)

    def _restart(self, state: CMAESState, search: Search[Box], evaluations: int) -> None:
        keep_better(state.record, state.record_scores, state.elite, state.elite_scores)
        if state.migrant_scores[0, COST] >= state.record_scores[0, COST]:
            state.migrant_scores = unscored(1)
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


def _follow_migrant(state: CMAESState, space: Box) -> None:
    """Jump to the best migrant once it is far better, which may be long after it came."""
    score = state.migrant_scores[0]
    if score[COST] < state.elite_scores[0, COST] and _is_far_better(state, score):
        _jump(state, space, state.migrant[0], score)


def _is_far_better(state: CMAESState, score: Array) -> bool:
    """Whether it leads the descent's best by more than the best quarter of a generation varies."""
    ranked = order(state.scores)
    usual = gap(state.scores[ranked[len(ranked) // 4]], state.scores[ranked[0]])
    return gap(state.elite_scores[0], score) >= usual


def _jump(state: CMAESState, space: Box, row: Array, score: Array) -> None:
    """Go on around a migrant. The distance to it is the only hint of how exact it is."""
    mean = unfold(space, state.free, row)
    distance = np.linalg.norm(mean - state.mean) / np.linalg.norm(state.deviations)
    gaussian.move(state, mean, _SPREAD_AFTER_JUMP * max(float(distance), 1.0))
    descent.anchor(state, row, score)
