"""Trust-region searches, coordinate scans and CMA-ES by turns, as each of them pays.

A *turn* lasts until the method's search ends, and the method is then charged

    price * max(generations of the turn, 10) * 1.5^misses

where misses counts its turns in a row that did not improve the island's best point. The method
that has been charged least goes next, from the best point that any has found or that was received.
A scan's price is 4 and the others' 1. CMA-ES starts with a charge of 100, as its turns are long and
the other two soon show whether they suit the objective.

The trust region is left out where there is no real variable, or more than it can take.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array
from ..basins import size_of
from ..contract import Search
from ..ranking import COST, gap, unscored
from ..spaces import Box
from ..states import Scores
from .batches import Batched
from .coordinate import Coordinate, CoordinateState
from .levels import real_variables
from .model_cmaes import ModelCMAES, ModelCMAESState
from .trust_region import MAX_VARIABLES, TrustRegion, TrustRegionState

TRUST_REGION, COORDINATE, EVOLUTION = range(3)
_PRICES = 1.0, 4.0, 1.0
_FIRST_CHARGES = 0.0, 0.0, 100.0
_LEAST_TURN = 10
_GROWTH, _MAX_MISSES = 1.5, 20
_LEAST_GAIN = 1e-9  # as a share of the best value


class HybridState(TrustRegionState, CoordinateState, ModelCMAESState):
    """The states of the three methods, which share the best point, and whose turn it is."""

    method: int
    charges: Array
    misses: Array
    turn_began: int
    """The generations before this turn."""
    improved: bool
    """Whether this turn has improved on the best point."""
    to_beat_scores: Scores
    """One row: `best_scores` before the batch."""


@dataclass(frozen=True)
class Hybrid(Batched):
    """Trust-region searches, coordinate scans and CMA-ES by turns, as each of them pays.

    It runs `trustregion`, `coordinate` and `modelcmaes` at one width, and gives more turns to those
    that improve the best point. It is the island of `auto` that goes on from the others' finds.

    Source: this package's own. `islands list hybrid` prints the rule.

    Args:
        population_size: The rows in every generation.
        from_centre: Start the first search at the centre of the box, unless `x0` is given.
    """

    from_centre: bool = False

    state_type = HybridState

    def prepare(self, state: HybridState, search: Search[Box]) -> None:
        state.charges, state.misses = np.array(_FIRST_CHARGES), np.zeros(3, np.int64)
        if not 0 < len(real_variables(search.space)) <= MAX_VARIABLES:
            state.charges[TRUST_REGION] = np.inf
        for method in np.flatnonzero(state.charges < np.inf).tolist():
            self._method(method).prepare(state, search)
        state.to_beat_scores = unscored(1)
        _begin_turn(state, 0)

    def propose(self, state: HybridState, search: Search[Box]) -> Array:
        state.to_beat_scores = state.best_scores.copy()
        return self._method(state.method).propose(state, search)

    def learn(self, state: HybridState, search: Search[Box], rows: Array, scores: Array) -> bool:
        method, before = state.method, state.to_beat_scores[0]
        gain = gap(before, scores[scores[:, COST].argmin()])
        state.improved |= bool(gain > _LEAST_GAIN * size_of(before))
        if not self._method(method).learn(state, search, rows, scores):
            return False
        state.misses[method] = 0 if state.improved else min(state.misses[method] + 1, _MAX_MISSES)
        length = max(search.generation + 1 - state.turn_began, _LEAST_TURN)
        state.charges[method] += _PRICES[method] * length * _GROWTH ** state.misses[method]
        _begin_turn(state, search.generation + 1)
        return True

    def population(self, state: HybridState) -> tuple[Array, Array]:
        """The best point, and in a turn of CMA-ES its samples. Probes would only clog a model."""
        return self._method(state.method).population(state)

    def receive(
        self, state: HybridState, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        self._method(state.method).receive(state, search, rows, scores, slots)

    def _method(self, method: int) -> Batched:
        return _methods(self.population_size, self.from_centre)[method]


@cache
def _methods(width: int, from_centre: bool) -> tuple[Batched, ...]:
    return TrustRegion(width, from_centre=from_centre), Coordinate(width), ModelCMAES(width)


def _begin_turn(state: HybridState, generation: int) -> None:
    state.method, state.turn_began, state.improved = int(state.charges.argmin()), generation, False
