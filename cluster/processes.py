"""Workers that are child processes, so that one can be killed when it hangs."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from time import monotonic
from typing import Any

from .groups import ProcessGroup, describe_exit
from .payload import Payload
from .pickling import dumps
from .pool import Lost, Pool
from .worker_server import WorkerServer, read_reply

_POLL_SECONDS = 0.5
_OnReply = Callable[["_Child", bytes | None], None]


class _Child:
    """A process that reads pickles on standard input, and answers on standard output."""

    def __init__(self, slot: int, payload: Payload, on_reply: _OnReply) -> None:
        self.slot, self._group = slot, ProcessGroup()
        # Not multiprocessing, which would run a script that has no main guard a second time.
        start = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
        self.process = self._group.start(
            [sys.executable, "-c", start], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._messages: SimpleQueue[bytes | None] = SimpleQueue()
        threading.Thread(target=self._exchange, args=(payload, on_reply), daemon=True).start()

    def send(self, message: bytes) -> None:
        self._messages.put(message)

    def end(self) -> None:
        self._group.close()
        self.process.kill()
        self.process.wait()
        self._messages.put(None)

    def _exchange(self, payload: Payload, on_reply: _OnReply) -> None:
        to_child, from_child = self.process.stdin, self.process.stdout
        assert to_child and from_child
        with suppress(OSError, EOFError, pickle.UnpicklingError), to_child, from_child:
            pickle.dump(payload, to_child)
            while message := self._messages.get():
                pickle.dump(message, to_child)
                to_child.flush()
                on_reply(self, pickle.load(from_child))
        on_reply(self, None)


class ProcessPool(Pool):
    """One child process a slot, on this machine."""

    def __init__(self, payload: Payload, size: int, arrived: threading.Event | None = None) -> None:
        self.size, self._payload, self.arrived = size, payload, arrived or threading.Event()
        self._children: dict[int, _Child] = {}
        self._busy: set[_Child] = set()
        self._replies: SimpleQueue[tuple[_Child, bytes | None]] = SimpleQueue()
        self._polled = monotonic()

    def send(self, slot: int, message: Any) -> None:
        child = self._child(slot)
        child.send(dumps(message))
        self._busy.add(child)

    def take(self) -> list[tuple[int, Any]]:
        arrived = [self._replies.get() for _ in range(self._replies.qsize())]
        if not arrived and monotonic() - self._polled > _POLL_SECONDS:
            self._polled = monotonic()  # a process that it forked can hold a dead child's pipe open
            arrived = [(child, None) for child in self._busy if child.process.poll() is not None]
        return [self._collect(child, reply) for child, reply in arrived if child in self._busy]

    def drop(self, slot: int) -> None:
        if child := self._children.pop(slot, None):
            self._busy.discard(child)
            child.end()

    def incarnation(self, slot: int) -> object:
        return self._child(slot)

    def _note_reply(self, child: _Child, reply: bytes | None) -> None:
        self._replies.put((child, reply))
        self.arrived.set()

    def _collect(self, child: _Child, reply: bytes | None) -> tuple[int, Any]:
        self._busy.remove(child)
        if reply is not None:
            return child.slot, read_reply(reply)
        lost = Lost(f"its process {describe_exit(child.process.wait())}")
        self.drop(child.slot)
        return child.slot, lost

    def _child(self, slot: int) -> _Child:
        if slot not in self._children:
            self._children[slot] = _Child(slot, self._payload, self._note_reply)
        return self._children[slot]


def serve() -> None:
    """A child's whole life."""
    # The pipes move out of the objective's reach; what its C code prints goes to standard error.
    messages, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    with suppress(EOFError, ConnectionError):
        server = WorkerServer(pickle.load(messages))
        while True:
            pickle.dump(server.handle(pickle.load(messages)), replies)
            replies.flush()
