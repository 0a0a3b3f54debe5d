"""The coordinator's loop."""

import math
from collections.abc import Callable
from time import monotonic
from typing import Any

from ..cluster.pool import InlinePool, Pool
from ..display.base import Display
from ..model.messages import EpochResult, Report, WarmUp
from ..model.plan import Limits, Plan
from ..model.run_state import RunState
from ..model.status import Status, status_of
from ..storage.recorder import Recorder
from .async_schedule import AsyncSchedule
from .dispatcher import Dispatcher
from .schedule import Schedule
from .signals import Abandoned, Signals
from .verification import check_unchanged, point_to_verify

SLICE_SECONDS = 0.25
_FEW_ACTORS = 80  # with more, slices stretch so that the coordinator keeps up
_LONGEST_STRETCH = 3.6
_GRACE_SECONDS = 1.0  # for slices in flight to be reported when the run stops


class Coordinator:
    """Sends islands their work, takes in their reports, and has them recorded and shown."""

    def __init__(
        self,
        plan: Plan,
        run_state: RunState,
        recorder: Recorder,
        signals: Signals,
        callback: Callable[[Status], Any] | None,
    ) -> None:
        self._plan, self._run_state, self._recorder = plan, run_state, recorder
        self._signals, self._callback = signals, callback
        kind = AsyncSchedule if plan.asynchronous else Schedule
        self._schedule = kind(plan, run_state, self._epoch_closed, watched=callback is not None)
        self._called_at = run_state.closed
        self._stopped_by_callback = self._inline = False

    def begin(self, limits: Limits, resumed: bool) -> None:
        self._schedule.begin(limits, resumed)

    def note_failure(self, error: Exception) -> None:
        lines = str(error).splitlines() or [type(error).__name__]
        self._schedule.note_stop(f"failed: {lines[-1]:.300}")

    def run(self, pool: Pool, display: Display, verify: bool) -> None:
        """Search until a limit, a signal or the callback stops it."""
        dispatcher = Dispatcher(pool, self._schedule, self._island_lost)
        self._inline = isinstance(pool, InlinePool)
        if not self._inline:
            count = self._plan.n_islands
            self._ask(dispatcher, {s: WarmUp(range(s, count, pool.size)) for s in range(pool.size)})
        if verify:
            self._verify(dispatcher)
        run_state = self._run_state
        self._recorder.start()
        dispatcher.wake(range(self._plan.n_islands))
        seconds = SLICE_SECONDS * min(max(1, pool.size / _FEW_ACTORS), _LONGEST_STRETCH)
        started = monotonic() - run_state.elapsed
        while not run_state.finished and not (reason := self._reason_to_stop()):
            dispatcher.dispatch(
                min(seconds, (run_state.limits.max_time or math.inf) - run_state.elapsed)
            )
            reports = self._collect(dispatcher)
            self._schedule.note_elapsed(monotonic() - started)
            self._accept(dispatcher, reports)
            self._recorder.tick()
            display.tick(self.status)
        if not run_state.finished:
            self._schedule.note_stop(reason or "")
            deadline = monotonic() + _GRACE_SECONDS
            while dispatcher.busy and not self._inline and monotonic() < deadline:
                self._accept(dispatcher, dispatcher.collect(0.05, restore=False))
        self._call_back(final=True)

    def status(self) -> Status:
        return status_of(self._plan, self._run_state)

    def _reason_to_stop(self) -> str | None:
        max_time = self._run_state.limits.max_time
        if self._signals.received:
            return f"stopped by {self._signals.received.name}"
        if self._stopped_by_callback:
            return "stopped by the callback"
        if max_time and self._run_state.elapsed >= max_time:
            return f"reached max_time ({max_time:g} s)"
        return None

    def _ask(self, dispatcher: Dispatcher, messages: dict[int, Any]) -> dict[int, Any]:
        try:
            with self._signals.breaking_in(self._inline):
                return dispatcher.ask(messages, waiting=lambda: not self._signals.received)
        except Abandoned:
            return {}

    def _collect(self, dispatcher: Dispatcher) -> list[Report]:
        try:
            with self._signals.breaking_in(self._inline):
                return dispatcher.collect(0.1)
        except Abandoned:
            return []

    def _accept(self, dispatcher: Dispatcher, reports: list[Report]) -> None:
        if self._signals.received:  # it may have reached the objective too, and made it fail
            progress = self._run_state.progress
            reports = [
                report
                for report in reports
                if not report.fault and report.progress.failures == progress[report.island].failures
            ]
        for report in reports:
            self._recorder.log_report(report)
            dispatcher.wake(self._schedule.accept(report))
        for report in reports:
            if report.fault:
                raise report.fault.as_error(self._plan.problem.space)

    def _epoch_closed(self, epoch: int, results: dict[int, EpochResult]) -> None:
        self._recorder.log_epoch(results)
        if self._callback and self._run_state.closed > self._called_at:
            self._call_back()

    def _call_back(self, final: bool = False) -> None:
        # The epoch that a budget cuts short never closes, but the callback should see its end.
        unseen = self._run_state.finished and self._run_state.last_epoch is None
        if self._callback and (unseen or not final):
            self._called_at = self._run_state.closed
            self._stopped_by_callback |= bool(self._callback(self.status()))

    def _island_lost(self, island: int, cause: str) -> None:
        self._schedule.note_recovery()
        self._recorder.log_recovery(island, cause)

    def _verify(self, dispatcher: Dispatcher) -> None:
        if stored := point_to_verify(self._plan, self._run_state):
            probe, score = stored
            if now := self._ask(dispatcher, {0: probe}).get(0):
                check_unchanged(self._plan, score, now)
