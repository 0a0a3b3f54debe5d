"""Messages as bytes, for the way to a worker and back."""

import io
import os
import pickle
import select
import socket
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

_HEADER_BYTES = 8


def _reduce_array(array: np.ndarray[Any, Any]) -> Any:
    """NumPy's own way also pickles the dtype as an object, which takes longer than the data."""
    if array.dtype.kind in "biuf" and array.flags.c_contiguous:
        return np.ndarray, (array.shape, array.dtype.str, pickle.PickleBuffer(array.data))
    return array.__reduce_ex__(5)


class _Pickler(pickle.Pickler):
    dispatch_table = {np.ndarray: _reduce_array}  # noqa: RUF012


def dumps(message: Any) -> bytes:
    """What `pickle.loads` reads."""
    file = io.BytesIO()
    _Pickler(file, 5).dump(message)
    return file.getvalue()


class Line:
    """A socket that carries whole messages.

    multiprocessing's Connection writes a large message in two parts, and so wakes its reader twice.
    """

    def __init__(self, connected: socket.socket) -> None:
        connected.setblocking(True)  # whatever default timeout the user's code has set
        self._socket = connected
        self.fileno = connected.fileno

    def send(self, message: bytes) -> None:
        self._socket.sendall(len(message).to_bytes(_HEADER_BYTES) + message)

    def read(self) -> bytes:
        """Raises EOFError or OSError if the other end has gone."""
        return self._take(int.from_bytes(self._take(_HEADER_BYTES)))

    def close(self) -> None:
        self._socket.close()

    def _take(self, count: int) -> bytes:
        parts = []
        while count:  # a signal can cut a read short
            parts.append(self._socket.recv(count, socket.MSG_WAITALL))
            if not parts[-1]:
                raise EOFError
            count -= len(parts[-1])
        return b"".join(parts)


def listen(path: str) -> Callable[[], Line]:
    """Open a Unix socket for one caller. Call what it gives to take that call."""
    server = socket.create_server(path, family=socket.AF_UNIX)

    def accept() -> Line:
        with server:
            os.unlink(path)
            return Line(server.accept()[0])

    return accept


def dial(path: str) -> Line:
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(path)
        return Line(client.dup())


def readable(lines: Collection[Line], timeout: float) -> list[Line]:
    """Those with a message or a dead other end, after waiting up to `timeout` for the first."""
    poll, by_number = select.poll(), {line.fileno(): line for line in lines}
    for number in by_number:
        poll.register(number, select.POLLIN)
    return [by_number[number] for number, _ in poll.poll(1000 * max(timeout, 0))]
