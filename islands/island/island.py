"""An island: one algorithm's state and its counters. It evaluates, counts and tracks the best."""

from dataclasses import dataclass, field
from math import ceil, inf, nan
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from numpy import empty  # `np.empty` is looked up the slow way, as NumPy has a `__getattr__`

from ..algorithms.arrays import Array
from ..algorithms.ranking import COST, INFEASIBLE, score_width
from ..evaluation.noise import QUIET, Noise
from ..model.evaluated import Evaluated
from ..model.faults import Fault
from ..model.island_state import IslandState
from ..model.messages import (
    Budget,
    Claim,
    EpochResult,
    EpochTask,
    Improvement,
    IslandProgress,
    IslandTask,
    Report,
)
from ..model.plan import Plan
from ..model.seeds import MigrationRandom
from ..problems.readings import placed
from .batches import BatchCollector
from .finds import Finds
from .migration import Migrator
from .searcher import Searcher
from .statistics import Scorer, summarise
from .supply import Evaluator, Supply

RECORDED_FAILURES = 1000
_FIRST_OPEN_HORIZON = 2500  # evaluations per dimension, when only a clock ends the run


class IslandSettings(NamedTuple):
    """What holds for all islands of one call."""

    parallelism: int | None
    """The evaluations that may be made at once, if workers may make them."""
    traced: bool
    """Whether to report each improvement."""


@dataclass(slots=True)
class _SliceWork:
    """What an island has to report on one slice."""

    migrations: list[tuple[Any, ...]] = field(default_factory=list)
    failures: list[tuple[Any, ...]] = field(default_factory=list)
    improvements: list[Improvement] = field(default_factory=list)
    fault: Fault | None = None
    claim: Claim | None = None
    seconds: float = 0.0
    """What the values that it took in had cost."""


class Island:
    """Runs epochs a generation at a time, and can stop and report after any evaluation."""

    def __init__(
        self,
        plan: Plan,
        index: int,
        state: bytes,
        horizon: int | None,
        random: MigrationRandom,
        settings: IslandSettings,
    ) -> None:
        saved = IslandState.unpack(state)
        self._plan, self._index, self._traced = plan, index, settings.traced
        self._searcher = Searcher(plan, index, horizon or _open_horizon(plan), saved.searcher)
        self._search = self._searcher.search
        self._migrator = Migrator(plan, index, self._searcher, random)
        # A batch's noise and last bits may depend on its size, so that follows from the plan.
        in_batches = plan.problem.vectorized and not plan.problem.is_built_in
        self._batches = ceil((settings.parallelism or 1) / plan.n_islands) if in_batches else 0
        self._uses_noise = not plan.problem.is_built_in
        kind = saved.noise_kind if self._uses_noise else QUIET
        self._noise = Noise(plan.seed, index, kind, saved.noise_words, bool(settings.parallelism))
        self._evaluations, self._failures = saved.evaluations, saved.failures
        self._opened, self._opened_at = saved.opened_epoch, saved.opened_at
        self._best = None if saved.best is None else tuple(saved.best.tolist())
        self._best_row, self._best_at = saved.best_row, saved.best_at
        self._to_beat = self._best[COST] if self._best else inf
        # The generation under way: its rows, their scores, and how many have one.
        self._rows, self._done = saved.pending_rows, saved.pending_done
        self._scorer, self._width = Scorer(plan), score_width(plan.problem.n_objectives)
        pending_scores = saved.pending_scores
        self._scores = empty((0, self._width)) if pending_scores is None else pending_scores
        self._finds = Finds(saved.finds()) if plan.objectives else None
        self._excess, self._start_scores = saved.pending_excess, saved.start_scores
        is_fresh = not self._search.generation and saved.start_scores is None
        self._is_starting = is_fresh and len(self._search.starts) > 0
        """Whether the user's starting points have yet to be scored."""
        self._slice, self._collector = _SliceWork(), BatchCollector(index)
        self._used_up = saved.used_up

    def run(self, task: IslandTask, evaluator: Evaluator | None, deadline: float) -> Report:
        """Work through the epochs until the deadline, and report.

        With no evaluator, it stops at the first rows that have no answer, and asks for them.
        """
        started, collector = monotonic(), self._collector
        work = self._slice = _SliceWork()
        supply, before = Supply(task, evaluator), self._evaluations
        source = supply.source()
        collector.begin(task, before, deadline)
        noise = self._noise
        carries_noise = self._uses_noise and not noise.strict
        results = []
        if carries_noise:
            noise.enter()
        for epoch in task.epoch_tasks:
            if not self._run_epoch(epoch, task.budget, source):
                break
            results.append(self._epoch_result(epoch.epoch))
            # Empty epochs are needed only if other islands go on, and then they are asked again.
            has_just_finished = self._evaluations > before and self._is_spent(task.budget)
            if has_just_finished or monotonic() > collector.deadline:
                break
        if carries_noise:
            noise.leave()
        own_work = supply.own_work(self._evaluations - before, work.seconds)
        return Report(
            self._index,
            self._state().pack(),
            self._progress(),
            results,
            work.migrations,
            work.failures,
            work.improvements,
            work.fault,
            supply.request,
            own_work,
            monotonic() - started,
            collector.batches,
            (noise.kind, noise.words) if collector.is_costly and own_work[0] else None,
            work.claim,
        )

    def _is_spent(self, budget: Budget) -> bool:
        is_over = self._used_up or self._searcher.generation >= budget.generations
        return is_over or self._evaluations >= budget.evaluations

    def _run_epoch(self, task: EpochTask, budget: Budget, source: Evaluator) -> bool:
        """Whether the epoch is over. It may be entered any number of times."""
        if self._is_spent(budget):
            return True
        searcher, collector, (quota, generations, horizon) = self._searcher, self._collector, budget
        if task.epoch > self._opened:
            self._open(task, horizon)
        if self._plan.counts_generations:
            last_generation, last_evaluation = min(task.until, generations), quota
        else:
            last_generation, last_evaluation = generations, task.until
        while self._evaluations < quota and not self._used_up:
            if self._rows is None:
                if searcher.generation >= last_generation or self._evaluations >= last_evaluation:
                    break
                self._begin_generation(horizon)
            if not self._advance(task, quota, source) or monotonic() > collector.deadline:
                return False
        return True

    def _open(self, task: EpochTask, horizon: int | None) -> None:
        self._opened, self._opened_at = task.epoch, self._evaluations
        self._finds = self._finds and Finds(None)
        if self._rows is None and self._search.generation:
            if task.role is not None and task.role != self._searcher.role:
                left = horizon - self._evaluations if horizon else _open_horizon(self._plan)
                self._searcher.change_role(task.role, self._evaluations, left)
            elif task.arrivals and self._plan.takes_migrants(self._index, self._searcher.role):
                for migrants in task.arrivals:
                    self._slice.migrations += self._migrator.admit(task.epoch, migrants)

    def _begin_generation(self, horizon: int | None) -> None:
        if self._is_starting:
            rows = self._plan.starts_of(self._index).copy()
        else:
            rows = self._searcher.ask(horizon)
        self._rows, self._scores, self._done = rows, empty((len(rows), self._width)), 0

    def _advance(self, task: EpochTask, quota: int, source: Evaluator) -> bool:
        """Go on with the generation under way. Returns whether the slice can go on too."""
        rows, scores, start = self._rows, self._scores, self._done
        assert rows is not None
        result = self._evaluate(rows, scores, start, quota, source)
        self._done = done = start + len(result.values)
        if result.excess is not None and self._searcher.algorithm.reads_constraints:
            self._excess = placed(self._excess, slice(start, done), result.excess, len(rows))
        if done == len(rows):
            self._end_generation(rows, scores)
        return done > start and not result.fault

    def _evaluate(
        self, rows: Array, scores: Array, start: int, quota: int, source: Evaluator
    ) -> Evaluated:
        """Score and count as many of the rows from `start` on as get a value now."""
        first, collector = self._evaluations, self._collector
        batch = ceil(len(rows) / self._batches) if self._batches else None
        if start or first + len(rows) > quota:
            rows = rows[start : start + quota - first]
        result = source.evaluate(rows, first, batch, self._noise, collector.deadline)
        best, failures = self._scorer.write(scores, start, result, self._to_beat)
        if self._finds:
            count = len(result.values)
            self._finds.add(rows[:count], scores[start : start + count])
        if best >= 0:
            if self._traced:
                self._trace(scores[start : best + 1, COST])
            self._note_best(rows[best - start], scores[best], first + best - start)
        if failures:
            self._log_failures(rows, result)
        if first < collector.wanted_until:
            collector.add(self._opened, first, rows, result)
        if result.fault:
            self._slice.fault = result.fault
        self._slice.seconds += result.seconds
        self._evaluations = first + len(result.values)
        return result

    def _note_best(self, row: Array, score: Array, evaluation: int) -> None:
        self._best = best = tuple(score.tolist())
        self._best_row, self._best_at, self._to_beat = row.copy(), evaluation, best[COST]

    def _end_generation(self, rows: Array, scores: Array) -> None:
        if self._is_starting:
            self._start_scores, self._is_starting = scores, False
        else:
            self._searcher.tell(rows, scores, self._excess)
            if self._start_scores is not None:
                self._migrator.admit_starts(self._start_scores)
                self._start_scores = None
        self._rows = self._excess = None

    def _trace(self, costs: Array) -> None:
        to_beat = self._to_beat
        for i, cost in enumerate(costs.tolist()):
            if cost < min(to_beat, INFEASIBLE):
                to_beat, value = cost, self._plan.sign * cost
                self._slice.improvements.append(
                    Improvement(self._index, self._evaluations + i, value)
                )

    def _log_failures(self, rows: Array, result: Evaluated) -> None:
        failed = result.failed_rows()
        for i in failed[: max(0, RECORDED_FAILURES - self._failures)]:
            number = self._evaluations + i
            self._slice.failures.append((self._index, number, result.why_failed(i), rows[i].copy()))
        self._failures += len(failed)

    def _epoch_result(self, epoch: int) -> EpochResult:
        worked = self._opened == epoch and self._evaluations > self._opened_at
        finds = self._finds.points() if self._finds and self._opened == epoch else None
        if not self._search.generation or (self._plan.isolated and not worked):
            return EpochResult(epoch, self._progress(), worked, self._best, nan, nan, [], finds)
        rows, scores = self._searcher.population()
        cost, value, violation, mean = summarise(scores)
        best = (cost, value, violation) if cost < self._to_beat else self._best
        offers = [] if self._plan.isolated else self._migrator.offers(epoch, finds)
        diversity = self._search.space.diversity(rows)
        return EpochResult(epoch, self._progress(), worked, best, mean, diversity, offers, finds)

    def _progress(self) -> IslandProgress:
        return IslandProgress(
            self._evaluations, self._searcher.generation, self._failures,
            self._best, self._best_row, self._best_at, self._searcher.role, self._used_up,
        )  # fmt: skip

    def _mark_unscored(self) -> None:
        self._scores[self._done :] = nan

    def _state(self) -> IslandState:
        pending = self._rows is not None
        if pending:  # or they are the algorithm's by now
            self._mark_unscored()
        found_rows, found_scores = (self._finds and self._finds.points()) or (None, None)
        return IslandState(
            searcher=self._searcher.saved(),
            evaluations=self._evaluations,
            failures=self._failures,
            opened_epoch=self._opened,
            opened_at=self._opened_at,
            best=np.array(self._best) if self._best else None,
            best_row=self._best_row,
            best_at=self._best_at,
            noise_kind=self._noise.kind,
            noise_words=self._noise.words,
            start_scores=self._start_scores,
            pending_rows=self._rows,
            pending_scores=self._scores if pending else None,
            pending_excess=self._excess,
            used_up=self._used_up,
            pending_done=self._done if pending else 0,
            found_rows=found_rows,
            found_scores=found_scores,
        )


def _open_horizon(plan: Plan) -> int:
    return _FIRST_OPEN_HORIZON * min(plan.problem.space.dimension, 100)
