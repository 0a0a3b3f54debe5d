"""Messages on their way to a worker."""

import pickle

import numpy as np
import pytest

from islands.cluster.pickling import dumps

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
