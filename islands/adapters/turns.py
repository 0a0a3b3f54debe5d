"""Two threads that take turns, on one core.

Linux wakes a thread on an idle core if there is one, and waking that core takes several times as
long as the change of thread itself. So both threads are held to the caller's core while they sleep.
Each frees itself as it wakes, so no other code, and no thread that it starts, is ever held.

A thread that is woken must also not push its waker aside. The waker still has Python's global lock,
so the two would change places three times instead of once.
"""

import ctypes
import os
from collections.abc import Collection
from contextlib import suppress
from queue import SimpleQueue
from typing import Generic, TypeVar

Message = TypeVar("Message")
Reply = TypeVar("Reply")

_current_core = ctypes.PyDLL(None).sched_getcpu if hasattr(os, "sched_setaffinity") else None


class Turns(Generic[Message, Reply]):
    """The caller sends a message and sleeps. The other thread wakes, and sleeps as it replies."""

    def __init__(self) -> None:
        self.replies: SimpleQueue[Reply] = SimpleQueue()
        self._messages: SimpleQueue[tuple[Message, Collection[int]]] = SimpleQueue()

    def send(self, message: Message, thread: int) -> Reply:
        """Returns the reply of the thread with that native id, which must be inside `reply`."""
        allowed = os.sched_getaffinity(0) if _current_core else ()
        try:
            if _current_core:
                here = (_current_core(),)
                _confine(thread, here)
                _confine(0, here)
            self._messages.put((message, allowed))
            return self.replies.get()
        finally:
            _confine(0, allowed)

    def post(self, message: Message) -> None:
        """Send without waiting for a reply."""
        self._messages.put((message, ()))

    def reply(self, reply: Reply) -> Message:
        """Returns the next message."""
        self.replies.put(reply)
        message, allowed = self._messages.get()
        _confine(0, allowed)
        return message


def wake_without_haste() -> None:
    """From now on, waking the calling thread does not take the core from the one that runs."""
    with suppress(AttributeError, OSError):  # only Linux has this, and a sandbox may forbid it
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def _confine(thread: int, cores: Collection[int]) -> None:
    if cores:
        try:  # noqa: SIM105, since `suppress` would take longer than the call
            os.sched_setaffinity(thread, cores)
        except (OSError, ValueError):  # a sandbox may forbid it, which costs only time
            pass
