"""SIGINT and SIGTERM: the first asks for a checkpoint and a stop, a second Ctrl-C ends at once."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from types import FrameType
from typing import Any, Self

from ..cluster.forks import original_handlers

_ECHO_SECONDS = 0.1  # make and uv pass on the Ctrl-C that we have had from the terminal already


class Abandoned(BaseException):
    """Breaks into an objective that runs in this process."""


class Signals:
    """Catches the two signals while it is entered, on the main thread."""

    def __init__(self) -> None:
        self.received: signal.Signals | None = None
        self._received_at = 0.0
        self._may_break_in = self._is_outermost = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                previous = signal.signal(number, self._handle)
                self._previous[number] = signal.SIG_DFL if previous is None else previous
            self._is_outermost = not original_handlers  # an objective may call `minimize` too
            if self._is_outermost:
                original_handlers.update(self._previous)
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_outermost:
            original_handlers.clear()
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    @contextmanager
    def breaking_in(self, allowed: bool) -> Iterator[None]:
        self._may_break_in = allowed
        try:
            yield
        finally:
            self._may_break_in = False

    def pass_on(self) -> None:
        """End the caller as the signal would have."""
        if self.received == signal.SIGINT:
            raise KeyboardInterrupt
        if self.received:
            raise SystemExit(128 + self.received)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self.received is None:
            self.received, self._received_at = signal.Signals(number), monotonic()
            if self._may_break_in:
                raise Abandoned
        elif number == signal.SIGINT and monotonic() - self._received_at > _ECHO_SECONDS:
            if "ipykernel" in sys.modules:  # a notebook's variables are worth more
                raise KeyboardInterrupt
            if os.isatty(2):
                os.write(2, b"\x1b[?25h\n")  # the live display hides the cursor
            os._exit(128 + number)
