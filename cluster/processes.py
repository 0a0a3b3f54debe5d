"""Workers that are child processes, so that one can be killed when it hangs."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from .groups import ProcessGroup, describe_exit
from .payload import Payload
from .pickling import dumps
from .pool import Lost, Pool
from .worker_server import WorkerServer, read_reply

_Replies = SimpleQueue[tuple["_Child", bytes | None]]


class _Child:
    """A process that reads pickles on standard input, and answers on standard output."""

    def __init__(self, slot: int, payload: Payload, replies: _Replies) -> None:
        self.slot, self._group = slot, ProcessGroup()
        # Not multiprocessing, which would run a script that has no main guard a second time.
        start = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
        self.process = self._group.start(
            [sys.executable, "-c", start], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._messages: SimpleQueue[bytes | None] = SimpleQueue()
        threading.Thread(target=self._exchange, args=(payload, replies), daemon=True).start()

    def send(self, message: bytes) -> None:
        self._messages.put(message)

    def end(self) -> None:
        self._group.close()
        self.process.kill()
        self.process.wait()
        self._messages.put(None)

    def _exchange(self, payload: Payload, replies: _Replies) -> None:
        to_child, from_child = self.process.stdin, self.process.stdout
        assert to_child and from_child
        with suppress(OSError, EOFError, pickle.UnpicklingError), to_child, from_child:
            pickle.dump(payload, to_child)
            while message := self._messages.get():
                pickle.dump(message, to_child)
                to_child.flush()
                replies.put((self, pickle.load(from_child)))
        replies.put((self, None))


class ProcessPool(Pool):
    """One child process a slot, on this machine."""

    def __init__(self, payload: Payload, size: int) -> None:
        self.size, self._payload = size, payload
        self._children: dict[int, _Child] = {}
        self._busy: set[_Child] = set()
        self._replies: _Replies = SimpleQueue()

    def send(self, slot: int, message: Any) -> None:
        child = self._child(slot)
        child.send(dumps(message))
        self._busy.add(child)

    def receive(self, timeout: float) -> list[tuple[int, Any]]:
        arrived: list[tuple[_Child, bytes | None]] = []
        with suppress(Empty):
            while True:
                arrived.append(self._replies.get(timeout=0 if arrived else max(timeout, 0)))
        if not arrived:  # a process that it forked can hold a dead child's pipe open
            arrived = [(child, None) for child in self._busy if child.process.poll() is not None]
        return [self._collect(child, reply) for child, reply in arrived if child in self._busy]

    def drop(self, slot: int) -> None:
        if child := self._children.pop(slot, None):
            self._busy.discard(child)
            child.end()

    def incarnation(self, slot: int) -> object:
        return self._child(slot)

    def _collect(self, child: _Child, reply: bytes | None) -> tuple[int, Any]:
        self._busy.remove(child)
        if reply is not None:
            return child.slot, read_reply(reply)
        lost = Lost(f"its process {describe_exit(child.process.wait())}")
        self.drop(child.slot)
        return child.slot, lost

    def _child(self, slot: int) -> _Child:
        if slot not in self._children:
            self._children[slot] = _Child(slot, self._payload, self._replies)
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
