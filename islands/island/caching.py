"""An island that claims its points from the coordinator, and evaluates only the new ones.

The algorithm is told every row that it asked for, so repeats cost nothing and disturb nothing. One
that has stopped asking for anything new is given an untried point near the island's best.
"""

from math import inf, nan

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.ranking import COST
from ..model.island_state import IslandState
from ..model.messages import UNLIMITED, Claim, EpochTask, Grant, IslandTask, Report
from ..model.plan import Plan
from ..model.seeds import MigrationRandom
from ..problems.readings import placed
from .island import Island, IslandSettings
from .supply import Evaluator

_MOST_IDLE_GENERATIONS = 2
_STARTS_SHARE = 10  # at most one evaluation in so many goes to inherited points with no value


class CachingIsland(Island):
    """A pending row has NaN for its cost. A grant is not saved: a restored island claims again."""

    def __init__(
        self,
        plan: Plan,
        index: int,
        state: bytes,
        horizon: int | None,
        random: MigrationRandom,
        settings: IslandSettings,
    ) -> None:
        super().__init__(plan, index, state, horizon, random, settings)
        saved = IslandState.unpack(state)
        self._claimed_at, self._idle = saved.claimed_at, saved.idle_generations
        self._grant: Grant | None = None
        self._served: list[Array] = []
        self._new_scores, self._paid = np.empty((0, self._width)), 0

    def run(self, task: IslandTask, evaluator: Evaluator | None, deadline: float) -> Report:
        if task.grant:
            self._take(task.grant)
        return super().run(task, evaluator, deadline)

    def _claims(self) -> bool:
        """Without a cache, only the first generation gives way to inherited points."""
        return bool(self._plan.cache or not self._searcher.generation)

    def _begin_generation(self, horizon: int | None) -> None:
        paid = self._evaluations - self._searcher.earlier_evaluations
        super()._begin_generation(horizon and horizon + max(0, self._search.evaluations - paid))
        self._scores[:] = nan

    def _advance(self, task: EpochTask, quota: int, source: Evaluator) -> bool:
        if not self._claims():
            return super()._advance(task, quota, source)
        if (grant := self._grant) is None:
            self._slice.claim = self._make_claim(task, quota)
            return False
        goes_on = self._paid == len(grant.new) or self._pay(grant, quota, source)
        if self._paid == len(grant.new):
            self._settle(grant)
        return goes_on

    def _pending(self) -> Array:
        return np.flatnonzero(np.isnan(self._scores[:, COST]))

    def _make_claim(self, task: EpochTask, quota: int) -> Claim:
        assert self._rows is not None
        if self._claimed_at is None:
            self._claimed_at = np.array([self._evaluations - self._opened_at, quota])
        # A claim that is made again must get the same points, even if the budget has grown since.
        made, earlier_quota = self._claimed_at.tolist()
        pending, room = self._pending(), min(quota, earlier_quota) - self._evaluations
        left = task.until - self._evaluations
        if self._plan.counts_generations:
            is_last = self._searcher.generation + 1 >= task.until and not self._is_starting
            left = 0 if is_last else UNLIMITED
        near = self._rows[0] if self._best_row is None else self._best_row
        return Claim(
            self._index,
            (task.epoch, made),
            self._rows[pending],
            room,
            quota - self._evaluations,
            left,
            self._optional_rows(room) if len(pending) == len(self._rows) else 0,
            near if self._idle >= _MOST_IDLE_GENERATIONS else None,
            self._evaluations,
        )

    def _optional_rows(self, room: int) -> int:
        if not self._plan.started_from:
            return 0
        if self._is_starting:
            return max(0, len(self._scores) - max(1, room // _STARTS_SHARE))
        if self._start_scores is None:
            return 0
        # The inherited points are about to replace these, so they are not worth paying for.
        return min(len(self._scores), int((self._start_scores[:, COST] < inf).sum()))

    def _take(self, grant: Grant) -> None:
        pending, scores = self._pending(), np.empty((len(grant.known_rows), self._width))
        best, _ = self._scorer.write(scores, 0, grant.known, self._to_beat)
        known = pending[grant.known_rows]
        self._fill(known, scores, grant.known.excess)
        assert self._rows is not None
        if self._finds:  # they may be inherited
            self._finds.add(self._rows[known], scores)
        if best >= 0 and self._is_starting:  # an inherited point is no other island's
            self._note_best(self._rows[known[best]], scores[best], -1)
        self._grant, self._served = grant, [pending[rows] for rows in grant.served]
        self._new_scores, self._paid = np.empty((len(grant.new), self._width)), 0

    def _pay(self, grant: Grant, quota: int, source: Evaluator) -> bool:
        start = self._paid
        result = self._evaluate(grant.new, self._new_scores, start, quota, source)
        for i in range(len(result.values)):
            excess = None if result.excess is None else result.excess[i : i + 1]
            self._fill(self._served[start + i], self._new_scores[start + i], excess)
            self._paid += 1
        return self._paid > start and not result.fault

    def _fill(self, where: Array, scores: Array, excess: Array | None) -> None:
        self._scores[where] = scores
        if self._searcher.algorithm.reads_constraints:
            self._excess = placed(self._excess, where, excess, len(self._scores))

    def _settle(self, grant: Grant) -> None:
        """The grant is spent. The generation ends, unless the budget has cut it short."""
        self._grant, self._claimed_at, self._used_up = None, None, grant.used_up
        self._idle = 0 if len(grant.new) else self._idle + 1
        if self._rows is not None and not len(self._pending()):
            self._end_generation(self._rows, self._scores)
            if grant.served == [[]]:
                self._migrator.admit_if_best(grant.new, self._new_scores)

    def _mark_unscored(self) -> None:
        if not self._claims():
            super()._mark_unscored()

    def _state(self) -> IslandState:
        return super()._state()._replace(claimed_at=self._claimed_at, idle_generations=self._idle)
