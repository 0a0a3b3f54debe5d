"""The inside of an actor: what it sets up for a run, and undoes if it is kept for the next."""

import os
import sys
import threading
from contextlib import suppress

import psutil

from .code_pickling import is_users_module
from .groups import ProcessGroup
from .payload import Payload
from .worker_server import WorkerServer

_MOST_SPARE_BYTES = 500e6  # more is a sign of a library that holds data, or a GPU


class ActorProcess:
    """Serves one payload. Whatever the objective starts ends with it."""

    def __init__(self, payload: Payload) -> None:
        self._modules, self._path, self._variables = (
            dict(sys.modules),
            sys.path[:],
            dict(os.environ),
        )
        self._threads, self._first_group = threading.active_count(), os.getpgid(0)
        self._group = ProcessGroup()
        os.setpgid(0, self._group.id)
        # Or, on being woken, it would displace the coordinator before that wakes the others.
        with suppress(OSError, AttributeError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        self._server = WorkerServer(payload)

    def handle(self, message: bytes) -> bytes:
        return self._server.handle(message)

    def release(self) -> bool:
        """Forget the user's code. Whether that left the process fit for another run."""
        self._server.close()
        os.setpgid(0, self._first_group)
        self._group.close()
        added = sys.modules.keys() - self._modules.keys()
        theirs = [name for name in added if is_users_module(sys.modules[name])]
        files = [str(sys.modules.pop(name).__file__) for name in theirs]
        sys.modules["__main__"], sys.path[:] = self._modules["__main__"], self._path
        sys.path_importer_cache.clear()
        os.environ.clear()
        os.environ.update(self._variables)
        return (
            all(file.endswith(".py") for file in files)  # an extension cannot be loaded twice
            and threading.active_count() <= self._threads
            and psutil.Process().memory_info().rss < _MOST_SPARE_BYTES
        )
