"""Collects a run's logs and writes its checkpoints, on a thread so that no island waits."""

import logging
import threading
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from copy import copy
from functools import cached_property, partial
from math import inf
from time import monotonic
from typing import Any

import pyarrow as pa

from ..model.messages import Batch, EpochResult, Improvement, Report
from ..model.plan import Plan
from ..model.run_state import RunState
from . import checkpoints
from .checkpoints import Checkpoint, Snapshot
from .evaluation_view import EvaluationView
from .evaluations import CACHE, EVALUATIONS, cache_table, evaluations_table
from .folders import Folder, TemporaryFolder
from .journal import Journal
from .locks import Lock
from .logs import BatchLog, Log, Part, read_parts, remove_later_parts
from .manifest import MANIFEST, write_manifest
from .tables import LOGS, history_row, log_table, timeline_row

KEPT_CHECKPOINTS = 3
_PART_BYTES = 4 << 20  # of evaluations; a checkpoint holds up to so much
_UNSAVED_BYTES = 32 << 20  # of evaluations that a run with no directory holds in memory
_MOST_UNWRITTEN = 1
_MOMENT_GROWTH, _MOMENT_SECONDS = 1.01, 0.05
_log = logging.getLogger("islands")


class Recorder:
    """Without a run directory it uses a temporary one, and only when it has to."""

    def __init__(
        self,
        plan: Plan,
        run_state: RunState,
        execution: dict[str, Any],
        place: tuple[Folder, Lock] | None,
        resumed: Checkpoint | None,
        trace: list[Improvement] | None,
    ) -> None:
        self._plan, self._run_state, self._execution = plan, run_state, execution
        self._place, self._resumed, self._trace = place, resumed, trace
        self._logs = _new_logs(plan, _PART_BYTES if place else _UNSAVED_BYTES)
        self.journal = Journal(place[0], plan.problem) if place else None
        self._counted = [progress.evaluations for progress in run_state.progress]
        self._confirming, self._is_lent = threading.Lock(), False
        self._writer = ThreadPoolExecutor(1, "islands-checkpoints")
        self._writing: Future[bool] | None = None
        self._unwritten: deque[Part] = deque()
        self._kept: list[int] = []
        self._number = 0
        self._due = inf
        self._last_moment = self._next_moment = run_state.elapsed
        self._failing = False
        self.started = False
        if resumed:
            for name, log in self._logs.items():
                if stored := resumed.index["logs"].get(name):
                    log.parts, log.held = stored["parts"], resumed.tail(name)

    @cached_property
    def folder(self) -> Folder:
        return self._place[0] if self._place else TemporaryFolder()

    def create(self) -> None:
        """Make a new run directory resumable before any worker starts."""
        try:
            self._write_checkpoint(self.snapshot())
        except OSError as error:
            raise ValueError(f"cannot write to {self.folder.location}: {error}") from None

    def start(self) -> None:
        """From here on the run directory changes."""
        self.started = True
        if self._resumed:
            folder, numbers = self.folder, checkpoints.numbers(self.folder)
            earlier = [number for number in numbers if number <= self._resumed.number]
            self._kept = [number for number in earlier if checkpoints.is_complete(folder, number)]
            self._number = numbers[-1] + 1
            checkpoints.prune(folder, self._kept)
            for name, log in self._logs.items():
                remove_later_parts(folder, name, log.parts)
        if self._place:  # at once after a resume, which may have raised the limits
            self._due = monotonic() + (
                0 if self._resumed else self._execution["checkpoint_interval"]
            )
        self._resumed = None

    def log_report(self, report: Report) -> None:
        self._logs["migrations"].rows += report.migrations
        self._logs["failures"].rows += report.failures
        if self._trace is not None:
            self._trace += report.improvements

    def log_batch(self, log: str, batch: Batch) -> None:
        batches = self._logs[log]
        assert isinstance(batches, BatchLog)
        batches.add(batch)

    def clear(self, log: str) -> None:
        """Before `start`."""
        cleared = self._logs[log]
        cleared.parts, cleared.held, cleared.rows = 0, None, []

    def write_journal(self) -> None:
        """Raises OSError if it cannot."""
        if self.journal and self.journal.has_waiting:
            self._confirm()
            self.journal.write()

    def log_epoch(self, results: dict[int, EpochResult]) -> None:
        plan, front, rows = self._plan, self._run_state.front, self._logs["history"].rows
        for island, result in results.items():
            if result.worked:
                rows.append(history_row(plan, island, result, front))

    def log_moment(self, now: bool = False) -> None:
        """Ever more seldom, so that a week's timeline has about a thousand rows."""
        run_state = self._run_state
        is_due = now or run_state.elapsed >= self._next_moment
        if is_due and run_state.elapsed > self._last_moment:
            self._logs["timeline"].rows.append(timeline_row(self._plan, run_state))
            self._last_moment = run_state.elapsed
            self._next_moment = _MOMENT_GROWTH * run_state.elapsed + _MOMENT_SECONDS

    def log_recovery(self, island: int, cause: str) -> None:
        evaluations = self._run_state.progress[island].evaluations
        self._logs["recoveries"].rows.append((island, evaluations, self._run_state.elapsed, cause))

    def tick(self, checkpoints_due: bool = True) -> None:
        self._unwritten += [log.seal() for log in self._logs.values() if log.is_full()]
        # The search waits for a disk that is slower than it, or memory would fill instead.
        if self._writing and not self._writing.done() and len(self._unwritten) <= _MOST_UNWRITTEN:
            return
        self._wait()
        if checkpoints_due and monotonic() >= self._due:
            self._due = monotonic() + self._execution["checkpoint_interval"]
            self._writing = self._writer.submit(self._write, self.snapshot())
        elif self._unwritten and not self._failing:
            self._writing = self._writer.submit(self._write, None)

    def save(self) -> bool:
        """Write a checkpoint now. Whether it could be written."""
        self._wait()
        self._failing = False
        return self._write(self.snapshot())

    def snapshot(self, logs: Iterable[str] | None = None) -> Snapshot:
        tails = {name: self._logs[name].tail() for name in logs or self._logs}
        parts = {name: log.parts for name, log in self._logs.items()}
        return Snapshot(self._plan, self._run_state.copy(), tails, parts, self._execution)

    def sealed_parts(self, log: str) -> list[pa.Table]:
        self._wait()
        held = [part.table for part in self._unwritten if part.log == log]
        written = self._logs[log].parts - len(held)
        return (read_parts(self.folder, log, written) if written else []) + held

    def evaluations(self) -> EvaluationView:
        """As they stand. No table is built or read until it is wanted."""
        self._wait()
        logs = {name: copy(self._logs[name]) for name in (EVALUATIONS, CACHE) if name in self._logs}
        held = [part for part in self._unwritten if part.log in logs]
        for log in logs.values():
            log.rows = list(log.rows)
            log.parts -= sum(part.log == log.name for part in held)
        folder = self.folder if any(log.parts for log in logs.values()) else None
        self._is_lent |= folder is not None

        def read(name: str) -> list[pa.Table]:
            if name not in logs:
                return []
            written = read_parts(folder, name, logs[name].parts) if folder else []
            return [*written, *(p.table for p in held if p.log == name), logs[name].tail()]

        return EvaluationView(read)

    def close(self) -> None:
        self._writer.shutdown()
        if self.journal:
            self.journal.close()
        if isinstance(folder := vars(self).get("folder"), TemporaryFolder) and not self._is_lent:
            folder.discard()

    def _confirm(self) -> None:
        if self._place:
            with self._confirming:  # the journal is written on another thread than checkpoints
                self._place[1].confirm()

    def _prune_journal(self, saved: RunState) -> None:
        """One checkpoint behind, so that nothing is lost if the newest is found damaged."""
        counts = [progress.evaluations for progress in saved.progress]
        if self.journal:
            self.journal.prune(counts if saved.finished else self._counted)
        self._counted = counts

    def _wait(self) -> None:
        writing, self._writing = self._writing, None
        if writing:
            writing.result()

    def _write(self, snapshot: Snapshot | None) -> bool:
        try:
            self._confirm()
            while self._unwritten:
                self.folder.write(*self._unwritten[0].as_file())
                self._unwritten.popleft()
            if snapshot:
                self._write_checkpoint(snapshot)
        except OSError as error:
            if not self._failing:
                _log.warning(f"cannot write a checkpoint: {error}; earlier ones are intact")
            self._failing = True
            return False
        if self._failing:
            _log.warning("checkpoints are being written again")
        self._failing = False
        return True

    def _write_checkpoint(self, snapshot: Snapshot) -> None:
        number, self._number = self._number, self._number + 1
        try:
            checkpoints.write_checkpoint(self.folder, number, snapshot)
            if MANIFEST not in self.folder.names():  # last, so that it always has a checkpoint
                write_manifest(self.folder, self._plan)
                if isinstance(self.folder, TemporaryFolder):
                    self.folder.keep()
            self._kept = [*self._kept, number][-KEPT_CHECKPOINTS:]
            self._prune_journal(snapshot.run_state)
        finally:
            with suppress(OSError):
                checkpoints.prune(self.folder, self._kept)


def _new_logs(plan: Plan, part_bytes: int) -> dict[str, Log]:
    logs = {name: Log(name, partial(log_table, name, plan=plan)) for name in LOGS}
    logs[EVALUATIONS] = BatchLog(
        EVALUATIONS, partial(evaluations_table, problem=plan.problem), part_bytes
    )
    if plan.claims_points:
        logs[CACHE] = BatchLog(CACHE, partial(cache_table, problem=plan.problem), part_bytes)
    return logs
