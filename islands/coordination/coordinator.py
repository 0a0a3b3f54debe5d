"""The coordinator's loop."""

import math
from collections.abc import Callable
from time import monotonic
from typing import Any

from ..cluster.pool import InlinePool, Pool
from ..ledger import Ledger
from ..messages import Greeting, Outcome, Report
from ..plan import Limits, Plan
from ..progress import Display
from ..signals import Abandoned, Signals
from ..status import Status, status_of
from ..storage.recorder import Recorder
from .async_schedule import AsyncSchedule
from .crew import Crew
from .schedule import Schedule
from .verification import check_unchanged, point_to_verify

SLICE_SECONDS = 0.25
_BRISK_WORKERS = 80  # with more, slices stretch so that the coordinator keeps up
_LONGEST_STRETCH = 3.6
_GRACE_SECONDS = 1.0  # for slices in flight to come home when the run stops


class Coordinator:
    def __init__(
        self,
        plan: Plan,
        ledger: Ledger,
        recorder: Recorder,
        signals: Signals,
        callback: Callable[[Status], Any] | None,
    ) -> None:
        self._plan, self._ledger, self._recorder = plan, ledger, recorder
        self._signals, self._callback = signals, callback
        kind = AsyncSchedule if plan.asynchronous else Schedule
        self._schedule = kind(plan, ledger, self._epoch_closed, watched=callback is not None)
        self._called_at = ledger.closed
        self._called_off = self._inline = False

    def begin(self, before: Limits | None) -> None:
        """`before` are the limits that the checkpoint was written under, if there is one."""
        self._schedule.begin(before)

    def run(self, pool: Pool, display: Display, verify: bool) -> None:
        """Search until a limit, a signal or the callback stops it."""
        crew = Crew(pool, self._schedule, self._island_lost)
        self._inline = isinstance(pool, InlinePool)
        if not self._inline:
            count = self._plan.n_islands
            self._ask(crew, {s: Greeting(range(s, count, pool.size)) for s in range(pool.size)})
        if verify:
            self._verify(crew)
        ledger = self._ledger
        self._recorder.start()
        crew.wake(range(self._plan.n_islands))
        seconds = SLICE_SECONDS * min(max(1, pool.size / _BRISK_WORKERS), _LONGEST_STRETCH)
        started = monotonic() - ledger.elapsed
        while not ledger.finished and not (reason := self._reason_to_stop()):
            crew.dispatch(min(seconds, (ledger.limits.max_time or math.inf) - ledger.elapsed))
            reports = self._collect(crew)
            ledger.elapsed = monotonic() - started
            self._accept(crew, reports)
            self._recorder.tick()
            display.tick(self.status)
        if not ledger.finished:
            ledger.message = ledger.message or reason or ""
            deadline = monotonic() + _GRACE_SECONDS
            while crew.busy and not self._inline and monotonic() < deadline:
                self._accept(crew, crew.collect(0.05, restore=False))
        self._call_back(final=True)

    def status(self) -> Status:
        return status_of(self._plan, self._ledger)

    def _reason_to_stop(self) -> str | None:
        max_time = self._ledger.limits.max_time
        if self._signals.received:
            return f"stopped by {self._signals.received.name}"
        if self._called_off:
            return "stopped by the callback"
        if max_time and self._ledger.elapsed >= max_time:
            return f"reached max_time ({max_time:g} s)"
        return None

    def _ask(self, crew: Crew, messages: dict[int, Any]) -> dict[int, Any]:
        try:
            with self._signals.breaking_in(self._inline):
                return crew.ask(messages, waiting=lambda: not self._signals.received)
        except Abandoned:
            return {}

    def _collect(self, crew: Crew) -> list[Report]:
        try:
            with self._signals.breaking_in(self._inline):
                return crew.collect(0.1)
        except Abandoned:
            return []

    def _accept(self, crew: Crew, reports: list[Report]) -> None:
        if self._signals.received:  # it may have reached the objective too, and made it fail
            standings = self._ledger.standings
            reports = [
                report
                for report in reports
                if not report.fault
                and report.standing.failures == standings[report.island].failures
            ]
        for report in reports:
            self._recorder.log_report(report)
            crew.wake(self._schedule.accept(report))
        for report in reports:
            if report.fault:
                raise report.fault.as_error(self._plan.problem.space)

    def _epoch_closed(self, epoch: int, outcomes: dict[int, Outcome]) -> None:
        self._recorder.log_epoch(outcomes)
        if self._callback and self._ledger.closed > self._called_at:
            self._call_back()

    def _call_back(self, final: bool = False) -> None:
        # The epoch that a budget cuts short never closes, but the callback should see its end.
        unseen = self._ledger.finished and self._ledger.last_epoch is None
        if self._callback and (unseen or not final):
            self._called_at = self._ledger.closed
            self._called_off |= bool(self._callback(self.status()))

    def _island_lost(self, island: int, cause: str) -> None:
        self._ledger.recoveries += 1
        self._recorder.log_recovery(island, cause)

    def _verify(self, crew: Crew) -> None:
        if stored := point_to_verify(self._plan, self._ledger):
            probe, score = stored
            if now := self._ask(crew, {0: probe}).get(0):
                check_unchanged(self._plan, score, now)
