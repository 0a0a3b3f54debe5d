"""Discrete problems with a known best value of 0, and one with several optima."""

import numpy as np

from islands.algorithms.spaces import Bits, Permutations
from islands.algorithms.tours import Tours

_rng = np.random.default_rng(7)
_PATTERN, _ARRANGEMENT = _rng.integers(0, 2, 60), _rng.permutation(15)
_ANGLES = 2 * np.pi * _rng.permutation(20) / 20
_CIRCLE = Tours(np.column_stack((np.cos(_ANGLES), np.sin(_ANGLES))))

# Each is a space and an objective.
WRONG_BITS = Bits(60), lambda rows: (rows != _PATTERN).sum(axis=1)
ONES = Bits(200), lambda rows: rows.sum(axis=1)
DISPLACEMENT = Permutations(15), lambda rows: abs(rows - _ARRANGEMENT).sum(axis=1)
DETOUR = _CIRCLE, lambda rows: _CIRCLE.lengths(rows) - 40 * np.sin(np.pi / 20)

VALLEYS = np.array([[-3.0, -3.0], [-3.0, 3.0], [3.0, -3.0], [3.0, 3.0]])


def four_valleys(rows):
    return -np.exp(-((abs(rows) - 3) ** 2).sum(axis=1))


def valleys_held(rows, within):
    return int((np.linalg.norm(rows[:, None] - VALLEYS, axis=2).min(axis=0) < within).sum())
