"""Collects a run's logs and writes its checkpoints, on a thread so that no island waits."""

import logging
import shutil
import tempfile
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from math import inf
from time import monotonic
from typing import Any

import pyarrow as pa

from ..model.messages import EpochResult, Improvement, Report
from ..model.plan import Plan
from ..model.run_state import RunState
from . import checkpoints
from .checkpoints import Checkpoint, Snapshot
from .folders import Folder, LocalFolder
from .locks import Lock
from .logs import Log, Part, read_parts, remove_later_parts
from .manifest import MANIFEST, write_manifest
from .tables import LOGS, history_row

KEPT_CHECKPOINTS = 3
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
        self._logs = {name: Log(name, plan.problem.space) for name in LOGS}
        self._writer = ThreadPoolExecutor(1, "islands-checkpoints")
        self._writing: Future[bool] | None = None
        self._unwritten: deque[Part] = deque()
        self._has_manifest = resumed is not None
        self._kept: list[int] = []
        self._number = 0
        self._due = inf
        self._failing = False
        self.started = False
        if resumed:
            for name, log in self._logs.items():
                log.parts, log.held = resumed.index["logs"][name]["parts"], resumed.tail(name)

    @cached_property
    def folder(self) -> Folder:
        return (
            self._place[0] if self._place else LocalFolder(tempfile.mkdtemp(prefix="islands-run-"))
        )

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

    def log_epoch(self, results: dict[int, EpochResult]) -> None:
        rows = (history_row(self._plan, i, each) for i, each in results.items() if each.worked)
        self._logs["history"].rows += rows

    def log_recovery(self, island: int, cause: str) -> None:
        evaluations = self._run_state.progress[island].evaluations
        self._logs["recoveries"].rows.append((island, evaluations, self._run_state.elapsed, cause))

    def tick(self) -> None:
        self._unwritten += [log.seal() for log in self._logs.values() if log.is_full()]
        if self._writing and not self._writing.done():
            return
        self._wait()
        if monotonic() >= self._due:
            self._due = monotonic() + self._execution["checkpoint_interval"]
            self._writing = self._writer.submit(self._write, self.snapshot())
        elif self._unwritten and not self._failing:
            self._writing = self._writer.submit(self._write, None)

    def save(self) -> bool:
        """Write a checkpoint now. Whether it could be written."""
        self._wait()
        self._failing = False
        return self._write(self.snapshot())

    def snapshot(self) -> Snapshot:
        tails = {name: log.tail() for name, log in self._logs.items()}
        parts = {name: log.parts for name, log in self._logs.items()}
        return Snapshot(self._plan, self._run_state.copy(), tails, parts, self._execution)

    def sealed_parts(self) -> dict[str, list[pa.Table]]:
        self._wait()
        parts = {}
        for name, log in self._logs.items():
            held = [part.table for part in self._unwritten if part.log == name]
            written = log.parts - len(held)
            parts[name] = (read_parts(self.folder, name, written) if written else []) + held
        return parts

    def close(self) -> None:
        self._writer.shutdown()
        if not self._place and not self._has_manifest and "folder" in vars(self):
            shutil.rmtree(self.folder.location, ignore_errors=True)

    def _wait(self) -> None:
        writing, self._writing = self._writing, None
        if writing:
            writing.result()

    def _write(self, snapshot: Snapshot | None) -> bool:
        try:
            if self._place:
                self._place[1].confirm()
            while self._unwritten:
                self._unwritten[0].write(self.folder)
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
                self._has_manifest = True
            self._kept = [*self._kept, number][-KEPT_CHECKPOINTS:]
        finally:
            with suppress(OSError):
                checkpoints.prune(self.folder, self._kept)
