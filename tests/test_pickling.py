"""Messages on their way to a worker."""

import pickle

import numpy as np
import pytest

from islands import problems
from islands.cluster.pickling import dumps
from islands.evaluation.direct import DirectEvaluator, FailurePolicy
from islands.evaluation.noise import Noise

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


def test_an_evaluator_travels_without_its_kernel_which_would_be_compiled_again():
    sent = dumps(DirectEvaluator(problems.get("rastrigin:2"), FailurePolicy()))
    assert b"numba" not in sent
    arrived = pickle.loads(sent).evaluate(np.eye(2), 0, None, Noise(0, 0), np.inf)
    assert arrived.values.tolist() == [1, 1]
