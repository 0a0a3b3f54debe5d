"""What every kind of worker pool offers, and the pool that is this process alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event
from typing import Any, Self

from .cores import usable_cpus

Service = Callable[[Any], Any]
"""What a worker runs: it answers each message with one reply."""

MAX_LOSSES = 8
"""How often in a row one piece of work may lose its worker before the run gives up."""


class ClusterError(RuntimeError):
    """The workers cannot be had, or cannot run what they were sent."""


@dataclass(frozen=True)
class Lost:
    """The reply from a worker that died. Its message may or may not have been handled."""

    cause: str
    blameless: bool = False
    """Whether its node went too, or ran short of memory, so that its own work is not to blame."""


class Pool(ABC):
    """`size` numbered workers, each with at most one message in hand. The size may grow."""

    size: int
    arrived: Event
    """Set when a reply arrives. Two pools that share one can be waited for together."""

    @abstractmethod
    def send(self, slot: int, message: Any) -> None:
        """Hand over a message, starting the worker if it is not running."""

    @abstractmethod
    def take(self) -> list[tuple[int, Any]]:
        """The (slot, reply) pairs that are ready."""

    @abstractmethod
    def drop(self, slot: int) -> None:
        """End a worker, and forget the message that it holds."""

    @abstractmethod
    def incarnation(self, slot: int) -> object:
        """A value that changes whenever the slot's worker is a new one that remembers nothing."""

    def wait(self, timeout: float) -> None:
        """Until a reply may have arrived since the last wait."""
        self.arrived.wait(timeout)
        self.arrived.clear()

    def receive(self, timeout: float) -> list[tuple[int, Any]]:
        """Like `take`, after waiting up to `timeout` if nothing is ready."""
        if not (replies := self.take()):
            self.wait(timeout)
        return replies or self.take()

    def room(self) -> int:
        """How many of the workers the machines that are up can hold."""
        return self.size

    def cores(self) -> int:
        """Of the machines that are up."""
        return usable_cpus()

    def close(self) -> None:
        for slot in range(self.size):
            self.drop(slot)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class InlinePool(Pool):
    """One worker, which runs inside `take`."""

    size = 1

    def __init__(self, service: Service) -> None:
        self._service, self.arrived = service, Event()
        self._messages: list[Any] = []

    def send(self, slot: int, message: Any) -> None:
        self._messages.append(message)

    def take(self) -> list[tuple[int, Any]]:
        return [(0, self._service(self._messages.pop()))] if self._messages else []

    def drop(self, slot: int) -> None:
        self._messages.clear()

    def incarnation(self, slot: int) -> object:
        return 0
