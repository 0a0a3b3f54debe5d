"""An island: one algorithm's state and its counters. It evaluates, counts and tracks the best."""

import pickle
from math import inf, nan
from time import monotonic
from typing import Any, Protocol

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.ranking import COST, VALUE
from ..cluster.wire import dumps
from ..draws import Draws
from ..evaluation.direct import Evaluated
from ..evaluation.faults import Fault
from ..evaluation.noise import QUIET, Noise
from ..messages import Allowance, Order, Outcome, Report, Standing
from ..plan import Plan
from .harbour import Harbour
from .searcher import Searcher, algorithm_state
from .tally import record, survey

RECORDED_FAILURES = 1000
_FIRST_OPEN_HORIZON = 2500  # evaluations per dimension, when only a clock ends the run


class Evaluator(Protocol):
    def evaluate(self, rows: Array, first: int, noise: Noise, deadline: float) -> Evaluated: ...


class Island:
    def __init__(
        self, plan: Plan, index: int, state: bytes, horizon: int | None, draws: Draws
    ) -> None:
        saved: dict[str, Any] = pickle.loads(state) if state else {}
        space = plan.problem.space
        self._plan, self._index = plan, index
        horizon = horizon or _FIRST_OPEN_HORIZON * min(space.dimension, 100)
        self._searcher = Searcher(plan, index, horizon, saved)
        self._search = self._searcher.search
        self._harbour = Harbour(plan, index, self._searcher, draws)
        self._uses_noise = not plan.problem.is_built_in
        kind = saved.get("noise", 0) if self._uses_noise else QUIET
        self._noise = Noise(plan.seed, index, kind, saved.get("noise_state"))
        self._evaluations: int = saved.get("evaluations", 0)
        self._failures: int = saved.get("failures", 0)
        self._opened: int = saved.get("opened_epoch", -1)
        self._opened_at: int = saved.get("opened_at", 0)
        self._best = tuple(saved["best"].tolist()) if "best" in saved else None
        self._best_row: Array | None = saved.get("best_row")
        self._best_at: int = saved.get("best_at", 0)
        # The generation under way: its rows, their scores, and how many have one.
        self._rows: Array | None = saved.get("pending_rows")
        self._scores: Array = saved.get("pending_scores", np.empty((0, 3)))
        self._done: int = saved.get("pending_done", 0)
        self._start_scores: Array | None = saved.get("start_scores")
        self._migration_log: list[tuple[Any, ...]] = []
        self._failure_log: list[tuple[Any, ...]] = []
        self._fault: Fault | None = None

    def run(
        self, orders: list[Order], allowance: Allowance, evaluator: Evaluator, deadline: float
    ) -> Report:
        """Work through the orders until the deadline, and report."""
        self._migration_log, self._failure_log, self._fault = [], [], None
        outcomes = []
        if self._uses_noise:
            self._noise.enter()
        for order in orders:
            if not self._run_epoch(order, allowance, evaluator, deadline):
                break
            outcomes.append(self._outcome(order.epoch))
            if monotonic() > deadline:
                break
        if self._uses_noise:
            self._noise.leave()
        logs = self._migration_log, self._failure_log
        return Report(self._index, self._saved(), self._standing(), outcomes, *logs, self._fault)

    def _run_epoch(
        self, order: Order, allowance: Allowance, evaluator: Evaluator, deadline: float
    ) -> bool:
        """Whether the epoch is over. It may be entered any number of times."""
        search, by_generations = self._search, self._plan.counts_generations
        while (
            self._evaluations < allowance.evaluations and search.generation < allowance.generations
        ):
            if order.epoch > self._opened:
                self._open(order)
            if self._rows is None:
                if (search.generation if by_generations else self._evaluations) >= order.until:
                    return True
                self._begin_generation(allowance.horizon)
            self._evaluate(allowance.evaluations, evaluator, deadline)
            if self._fault or monotonic() > deadline:
                return False
        return True

    def _open(self, order: Order) -> None:
        self._opened, self._opened_at = order.epoch, self._evaluations
        if self._rows is None and self._search.generation:
            for migrants in order.mail:
                self._migration_log += self._harbour.admit(order.epoch, migrants)

    def _begin_generation(self, horizon: int | None) -> None:
        search = self._search
        if len(search.starts) and self._evaluations == 0:
            self._rows = search.starts
        else:
            if horizon:
                search.horizon = horizon
            elif search.evaluations >= search.horizon:
                search.horizon = 2 * search.evaluations
            self._rows = self._searcher.ask()
        self._scores, self._done = np.empty((len(self._rows), 3)), 0

    def _evaluate(self, quota: int, evaluator: Evaluator, deadline: float) -> None:
        rows, scores, start = self._rows, self._scores, self._done
        assert rows is not None
        allowed = rows[start : start + quota - self._evaluations]
        result = evaluator.evaluate(allowed, self._evaluations, self._noise, deadline)
        to_beat = self._best[COST] if self._best else inf
        best, failures = record(
            result.values, result.violations, self._plan.sign, scores, start, to_beat
        )
        if best >= 0:
            self._best, self._best_row = tuple(scores[best].tolist()), rows[best].copy()
            self._best_at = self._evaluations + best - start
        if failures:
            self._log_failures(allowed, scores[start:], result)
        self._evaluations += len(result.values)
        self._done += len(result.values)
        self._fault = result.fault
        if self._done == len(rows):
            self._end_generation(rows, scores)

    def _end_generation(self, rows: Array, scores: Array) -> None:
        self._rows = None
        if self._evaluations == len(self._search.starts):
            self._start_scores = scores
            return
        self._searcher.tell(rows, scores)
        if self._start_scores is not None:
            self._harbour.admit_starts(self._start_scores)
            self._start_scores = None

    def _log_failures(self, rows: Array, scores: Array, result: Evaluated) -> None:
        failed = np.flatnonzero(scores[: len(result.values), COST] == inf).tolist()
        for i in failed[: max(0, RECORDED_FAILURES - self._failures)]:
            source = "a constraint" if np.isfinite(scores[i, VALUE]) else "the objective"
            returned = nan if source == "a constraint" else result.values[i]
            reason = result.reasons.get(i, f"{source} returned {returned}")
            self._failure_log.append((self._index, self._evaluations + i, reason, rows[i].copy()))
        self._failures += len(failed)

    def _outcome(self, epoch: int) -> Outcome:
        worked = self._opened == epoch and self._evaluations > self._opened_at
        if not self._search.generation:
            return Outcome(epoch, self._standing(), worked, self._best, nan, nan, [])
        rows, scores = self._searcher.population()
        cost, value, violation, mean = survey(scores)
        leader = (cost, value, violation) if cost < (self._best or (inf,))[COST] else self._best
        offers = [] if self._plan.isolated else self._harbour.offers(epoch)
        diversity = self._search.space.diversity(rows)
        return Outcome(epoch, self._standing(), worked, leader, mean, diversity, offers)

    def _standing(self) -> Standing:
        counts = self._evaluations, self._search.generation, self._failures
        return Standing(*counts, self._best, self._best_row, self._best_at)

    def _saved(self) -> bytes:
        """Pickled for the wire alone: a checkpoint holds the same entries in Arrow."""
        saved = self._searcher.saved() | {
            "evaluations": self._evaluations,
            "failures": self._failures,
            "opened_epoch": self._opened,
            "opened_at": self._opened_at,
            "best": np.array(self._best) if self._best else None,
            "best_row": self._best_row,
            "best_at": self._best_at,
            "noise": self._noise.kind,
            "noise_state": self._noise.words,
            "start_scores": self._start_scores,
        }
        if self._rows is not None:
            self._scores[self._done :] = nan
            saved.update(
                pending_rows=self._rows, pending_scores=self._scores, pending_done=self._done
            )
        return dumps({k: v for k, v in saved.items() if v is not None})


def saved_population(plan: Plan, index: int, saved: dict[str, Any]) -> tuple[Array, Array]:
    """The algorithm's population; before its first generation ends, what has been evaluated."""
    if saved.get("generation"):
        return plan.algorithm(index).population(algorithm_state(saved))
    if done := saved.get("pending_done"):
        return saved["pending_rows"][:done], saved["pending_scores"][:done]
    if "start_scores" in saved:
        return plan.starts[index :: plan.n_islands], saved["start_scores"]
    return plan.starts[:0], np.empty((0, 3))
