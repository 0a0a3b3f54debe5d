"""Scatter search (Glover, 1977): Algorithm 13 of Bandaru and Deb (2016).

The reference set holds the b1 best distinct points, and the b2 others that lie farthest from those.
A round combines every pair in it into a candidate, improves the candidates, and chooses the set
anew from its members and the candidates.

The paper leaves the operators open. Here they are:

    diversification    a Latin hypercube
    combination        x_j = a_j + r_j (b_j - a_j), with r_j uniform in (-0.5, 1.5)
    improvement        `local_steps` Gaussian trials under the one-fifth success rule

All candidates are improved side by side, one trial each in a generation.

Departures: when a round leaves the b1 best unchanged, the paper stops; here the next round's
candidates are a new diverse sample. A migrant replaces a member of the reference set. If it beats
every member and candidate, the round ends early, so that it is combined at once.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

from ..arrays import Array
from ..bounds import box_shares
from ..contract import Algorithm, Search
from ..parameters import Size
from ..populations import PopulationState
from ..ranking import COST, keep_better, order, unscored
from ..spaces import Box
from ..states import Scores
from .distances import distances
from .steps import perturb

_SAMPLE_STEP = 0.1  # the first step from a sampled point, as a share of the widths
_PAIR_STEP = 0.25  # the first step from a combination, as a share of its parents' distance
_GROWTH = 2.0  # after a success; four failures undo it


class ScatterState(PopulationState):
    """The reference set, in `x`, and the candidates of this round."""

    candidates: Array
    candidate_scores: Scores
    steps: Array
    """Each candidate's step size, as a share of the widths."""
    trials: int
    """The generations told in this round."""


@dataclass(frozen=True)
class Scatter(Algorithm):
    """Scatter search.

    It combines every pair in a small reference set of good and diverse points, and improves each
    result by a short local search.

    Source: Glover (1977), as set out by Bandaru and Deb (2016). `islands list scatter` prints the
    rules and the departures.

    Args:
        population_size: N, the points in a diverse sample.
        best_size: b1, the members of the reference set that are chosen for their score.
        diverse_size: b2, the members that are chosen for their distance from those.
        local_steps: The evaluations spent on improving each candidate.
    """

    population_size: Annotated[Size, Ge(2)] = 100
    best_size: Size = 5
    diverse_size: Annotated[int, Ge(0)] = 5
    local_steps: Annotated[int, Ge(0)] = 10

    state_type = ScatterState

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.best_size + self.diverse_size < 2:
            raise ValueError("Scatter: best_size and diverse_size must add up to at least 2")

    def init(self, search: Search[Box]) -> ScatterState:
        state = ScatterState(np.empty((0, search.space.dimension)))
        self._diversify(state, search)
        return state

    def ask(self, state: ScatterState, search: Search[Box]) -> Array:
        if state.trials == 0:
            return state.candidates
        return perturb(search, state.candidates, state.steps[:, None])

    def tell(self, state: ScatterState, search: Search[Box], rows: Array, scores: Array) -> None:
        if state.trials > 0:
            improved = scores[:, COST] < state.candidate_scores[:, COST]
            state.steps = np.minimum(state.steps * np.where(improved, _GROWTH, _GROWTH**-0.25), 1)
        keep_better(state.candidates, state.candidate_scores, rows, scores)
        state.trials += 1
        if state.trials <= self.local_steps:
            if search.generation == 0:  # migration cannot wait for the first round to end
                self._update_references(state, search.space)
        elif self._update_references(state, search.space) or search.generation == state.trials - 1:
            self._combine(state, search)
        else:
            self._diversify(state, search)

    def receive(
        self, state: ScatterState, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        best_here = min(state.scores[:, COST].min(), state.candidate_scores[:, COST].min())
        super().receive(state, search, rows, scores, slots)
        if scores[0, COST] < best_here:
            if state.trials > 0:  # before that, the candidates have no scores
                self._update_references(state, search.space)
            self._combine(state, search)

    def generation_size(self, space: Any) -> int:
        size = self.best_size + self.diverse_size
        return size * (size - 1) // 2

    def _update_references(self, state: ScatterState, space: Box) -> bool:
        """Choose the reference set anew, and say whether a candidate is among its best."""
        x = np.concatenate((state.x, state.candidates))
        scores = np.concatenate((state.scores, state.candidate_scores))
        ranked = order(scores)
        repeated = np.ones(len(x), bool)
        repeated[np.unique(x[ranked], axis=0, return_index=True)[1]] = False
        best, rest = np.split(ranked[repeated.argsort(kind="stable")], [self.best_size])
        clearance = distances(space, x[rest], x[best]).min(axis=1)
        kept = np.concatenate(
            (best, rest[(-clearance).argsort(kind="stable")[: self.diverse_size]])
        )
        entered = bool(best.max() >= len(state.x))
        state.x, state.scores = x[kept], scores[kept]
        return entered

    def _combine(self, state: ScatterState, search: Search[Box]) -> None:
        space = search.space
        a, b = (state.x[members] for members in np.triu_indices(len(state.x), 1))
        candidates = space.clip(a + search.rng.uniform(-0.5, 1.5, a.shape) * (b - a))
        apart = np.sqrt(((box_shares(space, a) - box_shares(space, b)) ** 2).mean(axis=1))
        _begin_round(state, candidates, _PAIR_STEP * apart)

    def _diversify(self, state: ScatterState, search: Search[Box]) -> None:
        space, size = search.space, self.population_size
        strata = search.rng.permuted(np.tile(np.arange(size)[:, None], space.dimension), axis=0)
        shares = (strata + search.rng.random(strata.shape)) / size
        _begin_round(
            state, space.clip(space.lower + shares * space.width), np.full(size, _SAMPLE_STEP)
        )


def _begin_round(state: ScatterState, candidates: Array, steps: Array) -> None:
    state.candidates, state.candidate_scores = candidates, unscored(len(candidates))
    state.steps, state.trials = steps, 0
