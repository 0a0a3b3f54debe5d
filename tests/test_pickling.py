"""Messages on their way to a worker."""

import pickle
import socket
import threading

import numpy as np
import pytest

from islands.cluster.wire import Line, dumps, readable

GRID = np.arange(12.0).reshape(3, 4)


@pytest.mark.parametrize(
    "array",
    [GRID, GRID.T, GRID[:, 1], GRID[:0], GRID > 5, GRID.astype(">u2"), GRID * 1j, np.array(7)],
)
def test_an_array_arrives_as_it_was_and_can_be_written(array):
    arrived = pickle.loads(dumps(array))
    assert arrived.tolist() == array.tolist()
    assert (arrived.dtype, arrived.shape) == (array.dtype, array.shape)
    assert arrived.flags.writeable and arrived.flags.aligned


def test_a_line_carries_whole_messages_and_shows_its_end():
    ours, theirs = map(Line, socket.socketpair())
    assert readable([ours], 0) == []
    messages = [b"", b"short", bytes(range(256)) * 20_000]
    sender = threading.Thread(target=lambda: [*map(theirs.send, messages), theirs.close()])
    sender.start()
    assert readable([ours], 60) == [ours]
    assert [ours.read() for _ in messages] == messages
    with pytest.raises(EOFError):
        ours.read()
    ours.close()
