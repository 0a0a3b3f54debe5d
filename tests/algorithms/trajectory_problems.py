"""Small discrete problems with known optima, for annealing and tabu search."""

import numpy as np

from islands.algorithms.tours import Tours

_rng = np.random.default_rng(7)
ORDER = _rng.permutation(15)
PATTERN = _rng.integers(0, 2, 60)

_angles = _rng.permutation(40) * 2 * np.pi / 40
CIRCLE = Tours(np.column_stack((np.cos(_angles), np.sin(_angles))))  # the best tour is 6.277

# Going on to the next city costs 1, and every other road 2 to 9. The best tour is 15.
_roads = _rng.integers(2, 10, (15, 15))
_roads[ORDER, np.roll(ORDER, -1)] = 1
ONE_WAY = Tours(_roads, "EXPLICIT")


def displacement(rows):
    return np.abs(rows - ORDER).sum(axis=1)


def wrong_bits(rows):
    return (rows != PATTERN).sum(axis=1)
