"""Workers that are child processes, so that one can be killed when it hangs."""

import pickle
import socket
import subprocess
import sys
from contextlib import suppress
from itertools import count
from typing import Any

from .groups import ProcessGroup, describe_exit
from .parcel import Parcel
from .pool import Lost, Pool
from .recipient import Recipient, read_reply
from .wire import Line, dumps, readable

_numbers = count()


class _Child:
    def __init__(self, parcel: bytes) -> None:
        self.number = next(_numbers)
        self.group = ProcessGroup()
        ours, theirs = socket.socketpair()
        self.line = Line(ours)
        # Not multiprocessing, which would run a script that has no main guard a second time.
        start = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
        self.process = subprocess.Popen(
            [sys.executable, "-c", start, str(theirs.fileno())],
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            process_group=self.group.id,
        )
        theirs.close()
        self.send(parcel)

    def send(self, message: bytes) -> None:
        with suppress(OSError):  # a death shows when we read
            self.line.send(message)

    def read(self) -> bytes | Lost:
        try:
            if readable([self.line], 0):
                return self.line.read()
        except (EOFError, OSError):
            pass
        return Lost(f"its process {describe_exit(self.process.wait())}")

    def end(self) -> None:
        self.group.close()
        self.process.kill()
        self.process.wait()
        self.line.close()


class ProcessPool(Pool):
    def __init__(self, parcel: Parcel, size: int) -> None:
        self.size = size
        self._parcel = pickle.dumps(parcel)
        self._children: dict[int, _Child] = {}
        self._busy: set[int] = set()

    def send(self, slot: int, message: Any) -> None:
        self._child(slot).send(dumps(message))
        self._busy.add(slot)

    def receive(self, timeout: float) -> list[tuple[int, Any]]:
        busy = {slot: self._children[slot] for slot in sorted(self._busy)}
        ready = readable([child.line for child in busy.values()], timeout)
        replies = []
        for slot, child in busy.items():
            # A process that it forked can hold a dead child's socket open.
            if child.line in ready or child.process.poll() is not None:
                self._busy.remove(slot)
                reply = child.read()
                if isinstance(reply, Lost):
                    self.drop(slot)
                replies.append((slot, read_reply(reply)))
        return replies

    def drop(self, slot: int) -> None:
        self._busy.discard(slot)
        if child := self._children.pop(slot, None):
            child.end()

    def incarnation(self, slot: int) -> object:
        return self._child(slot).number

    def _child(self, slot: int) -> _Child:
        if slot not in self._children:
            self._children[slot] = _Child(self._parcel)
        return self._children[slot]


def serve() -> None:
    """A child's whole life."""
    line = Line(socket.socket(fileno=int(sys.argv.pop())))
    with suppress(EOFError, ConnectionError):
        Recipient(pickle.loads(line.read())).serve(line)
