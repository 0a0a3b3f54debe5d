"""The real coordinator, schedule and work queue on a simulated clock, with simulated processes."""

import heapq
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from threading import Event
from typing import Any
from unittest.mock import patch

from islands.cluster.pool import Pool
from islands.coordination import backends, coordinator, dispatcher, load
from islands.evaluation import work_queue

Answer = Callable[[int, Any, float], tuple[Any, float]]
"""From a slot, a message and the time it is sent, to the reply and the time it is back."""


class Clock:
    """With `charges`, the processor time of the code under test passes on it too."""

    def __init__(self, charges: bool = False) -> None:
        self.events: list[tuple[float, int, Callable[[], None]]] = []
        self._read = time.thread_time if charges else float
        self._offset, self._numbers = -self._read(), count()

    def now(self) -> float:
        return self._offset + self._read()

    def advance(self, seconds: float) -> None:
        self._offset += seconds

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """For work that stands for another machine's."""
        before = self._read()
        yield
        self._offset -= self._read() - before

    def schedule(self, moment: float, event: Callable[[], None]) -> None:
        heapq.heappush(self.events, (moment, next(self._numbers), event))

    def run_due(self) -> None:
        while self.events and self.events[0][0] <= self.now() + 1e-9:
            heapq.heappop(self.events)[2]()


class SimulatedPool(Pool):
    """Each message costs its sender `call_seconds`."""

    def __init__(self, clock: Clock, size: int, answer: Answer, call_seconds: float = 0) -> None:
        self.size, self.arrived = size, Event()
        self._clock, self._answer, self._call_seconds = clock, answer, call_seconds
        self._replies: list[tuple[int, Any]] = []

    def send(self, slot: int, message: Any) -> None:
        self._clock.advance(self._call_seconds)
        sent = self._clock.now()
        with self._clock.stopped():
            reply, back = self._answer(slot, message, sent)
            self._clock.schedule(back, lambda: self._replies.append((slot, reply)))

    def take(self) -> list[tuple[int, Any]]:
        self._clock.run_due()
        replies, self._replies = self._replies, []
        return replies

    def wait(self, timeout: float) -> None:
        events, now = self._clock.events, self._clock.now()
        if not self._replies:
            self._clock.advance(max(0, events[0][0] - now) if events else timeout)

    def drop(self, slot: int) -> None:
        pass

    def incarnation(self, slot: int) -> object:
        return 0


@contextmanager
def simulated(clock: Clock, open_pools: Callable[[Any], tuple[Pool, Pool]]) -> Iterator[None]:
    """While this is entered, a local run with workers uses the pools made for its `Host`."""

    def open_local(backend: Any, stack: ExitStack) -> backends.Pools:
        return backends.Pools(*open_pools(backend._host), backend._policy, True, True)

    with ExitStack() as stack:
        for module in (coordinator, dispatcher, load, work_queue):
            stack.enter_context(patch.object(module, "monotonic", clock.now))
        stack.enter_context(patch.object(backends.Backend, "_open_local", open_local))
        stack.enter_context(patch.object(backends, "pack", lambda *_: None))
        stack.enter_context(patch.object(load, "_WATCH_SECONDS", float("inf")))
        yield
