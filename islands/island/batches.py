"""The evaluations that an island reports, and how soon it must report them."""

from math import inf
from time import monotonic

from ..algorithms.arrays import Array
from ..model.evaluated import Evaluated
from ..model.messages import UNLIMITED, Batch, IslandTask

_COSTLY_SLICE_SECONDS = 0.04  # far above a call to Ray, and yet little to lose
_COSTLY_STRETCH = 100  # so many evaluations after a costly one count as costly too
_SLICE_BYTES = 4 << 20


class BatchCollector:
    """Collects a slice's batches, and brings its `deadline` forward when they should leave."""

    def __init__(self, island: int) -> None:
        self._island = island
        self._costly_until: int | None = None

    def begin(self, task: IslandTask, evaluations: int, deadline: float) -> None:
        self.batches: list[Batch] = []
        self.deadline, self._bytes = deadline, 0
        self._journaled, self._records_until = task.journaled, task.records_until
        self.wanted_until = UNLIMITED if task.journaled else task.records_until
        """Evaluations from this number on need not be added."""
        self._soon = min(deadline, monotonic() + _COSTLY_SLICE_SECONDS)
        self.is_costly = self._journaled and evaluations < (self._costly_until or 0)
        if self.is_costly or (self._journaled and self._costly_until is None):
            self.deadline = self._soon

    def add(self, epoch: int, first: int, rows: Array, evaluated: Evaluated) -> None:
        """The rows are copied, as the algorithm will own them."""
        if not (count := len(evaluated.values)):
            return
        if self._journaled:
            self._costly_until = self._costly_until or 0
            if evaluated.is_costly():
                self._costly_until = first + count + _COSTLY_STRETCH
                self.is_costly, self.deadline = True, min(self.deadline, self._soon)
        if self.is_costly or first < self._records_until:
            batch = Batch(self._island, epoch, first, rows[:count].copy(), evaluated)
            self.batches.append(batch)
            self._bytes += batch.weight()
            if self._bytes > _SLICE_BYTES:
                self.deadline = -inf
