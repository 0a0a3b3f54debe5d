"""Processes that the user's code forks get the signal handlers that they would have without us."""

import os
import signal
import threading
from typing import Any

original_handlers: dict[int, Any] = {}
"""By signal: what a forked child gets in place of the handler that we or Ray have set."""

_masks = threading.local()


def _hold_back() -> None:
    # Or a signal that is sent to the child at once would still meet our handler, and be lost.
    _masks.before = signal.pthread_sigmask(signal.SIG_BLOCK, list(original_handlers))


def _let_through() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _masks.before)


def _restore_in_child() -> None:
    while original_handlers:
        signal.signal(*original_handlers.popitem())
    _let_through()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_hold_back, after_in_parent=_let_through, after_in_child=_restore_in_child
    )
