"""Evaluation in workers: several at once, and none able to take the island down with it."""

from collections import deque
from dataclasses import dataclass
from time import monotonic

import numpy as np

from ..algorithms.arrays import Array
from ..cluster.pool import ClusterError, Lost, Pool
from ..model.faults import Fault
from .direct import Evaluated, FailurePolicy, failed, joined
from .noise import Noise

_SPARE_LIVES = 2  # a worker can be killed by something other than the point it holds
_MAX_FAILED_STARTS = 8


@dataclass
class _Job:
    first: int
    rows: Array
    crashes: int = 0
    timeouts: int = 0
    sent: float = 0


class PooledEvaluator:
    """Serves one island. Evaluations stay in flight from one slice to the next."""

    def __init__(self, pool: Pool, policy: FailurePolicy, vectorized: bool) -> None:
        self._pool, self._policy, self._vectorized = pool, policy, vectorized
        self._waiting: deque[_Job] = deque()
        self._running: dict[int, _Job | None] = {}  # None while the worker starts
        self._done: dict[int, Evaluated] = {}
        self._started: dict[int, object] = {}
        self._failed_starts = 0
        self._queued_until = 0

    def close(self) -> None:
        self._pool.close()

    def evaluate(self, rows: Array, first: int, noise: Noise, deadline: float) -> Evaluated:
        self._enqueue(rows, first)
        end, parts = first + len(rows), []
        while True:
            self._dispatch(noise)
            for slot, reply in self._pool.receive(min(0.05, max(0.001, deadline - monotonic()))):
                self._take(slot, reply)
            self._end_overdue()
            while first in self._done:
                parts.append(self._done.pop(first))
                first += len(parts[-1].values)
                if parts[-1].fault:
                    return joined(parts)
            if first == end:
                return joined(parts)
            if monotonic() > deadline:
                self._dispatch(noise)
                return joined(parts)

    def _enqueue(self, rows: Array, first: int) -> None:
        known = max(0, self._queued_until - first)
        step = -(-len(rows) // self._pool.size) if self._vectorized else 1
        self._waiting += (
            _Job(first + i, rows[i : i + step]) for i in range(known, len(rows), step)
        )
        self._queued_until = first + len(rows)

    def _dispatch(self, noise: Noise) -> None:
        for slot in range(self._pool.size):
            if self._waiting and slot not in self._running:
                if self._started.get(slot) != self._pool.incarnation(slot):
                    self._started[slot] = self._pool.incarnation(slot)
                    self._pool.send(slot, None)  # so that its start does not count as a time-out
                    self._running[slot] = None
                else:
                    job = self._running[slot] = self._waiting.popleft()
                    job.sent = monotonic()
                    self._pool.send(slot, (job.rows, job.first, noise.seed, noise.island))

    def _take(self, slot: int, reply: Evaluated | Lost) -> None:
        job = self._running.pop(slot)
        if job is None:
            self._failed_starts = self._failed_starts + 1 if isinstance(reply, Lost) else 0
            if isinstance(reply, Lost) and self._failed_starts > _MAX_FAILED_STARTS:
                raise ClusterError(f"an evaluation worker cannot start: {reply.cause}")
        elif not isinstance(reply, Lost):
            self._done[job.first] = reply
        else:
            job.crashes += 1
            reason = f"{reply.cause}, in each of {job.crashes} attempts"
            if job.crashes <= self._policy.retries + _SPARE_LIVES:
                self._waiting.appendleft(job)
            elif self._policy.on_error == "skip":
                self._give_up(job, reason)
            else:
                self._done[job.first] = Evaluated(
                    np.empty(0), np.empty(0), {}, Fault(reason, job.rows)
                )

    def _end_overdue(self) -> None:
        limit = self._policy.timeout
        for slot, job in list(self._running.items()):
            if limit and job and monotonic() - job.sent > limit:
                self._pool.drop(slot)
                del self._running[slot]
                job.timeouts += 1
                if job.timeouts <= self._policy.retries:
                    self._waiting.appendleft(job)
                else:
                    self._give_up(job, f"timed out after {limit:g} s")

    def _give_up(self, job: _Job, reason: str) -> None:
        if len(job.rows) == 1:
            self._done[job.first] = failed(reason)
        else:  # find the rows that are to blame
            self._waiting += (
                _Job(job.first + i, job.rows[i : i + 1]) for i in range(len(job.rows))
            )
