from dataclasses import dataclass

import numpy as np
import pytest
from adaptive_problems import ellipsoid, rastrigin
from driver import Driver, Threshold, box

from islands import Boolean, Integer
from islands.algorithms import Coordinate
from islands.algorithms.parallel import lines
from islands.algorithms.variables import Mixed


@dataclass(frozen=True)
class CoordinateWithoutLongScans(Coordinate):
    def learn(self, state, search, rows, scores):
        state.separable = False
        return super().learn(state, search, rows, scores)


THRESHOLDS = [Threshold(Coordinate(), box(8), rastrigin, 800, 1e-7, [CoordinateWithoutLongScans()])]


def next_positions(positions, rises, count):
    samples = lines.Samples(np.zeros(len(rises), int), np.array(positions), np.array(rises))
    return lines.next_samples(samples, np.zeros(1), count, np.random.default_rng(0))[1]


def test_the_bounds_come_first_and_then_the_bottom_of_a_parabola():
    positions = np.array([0.1, 0.5, 0.8])
    rises = (positions - 0.4) ** 2 - 0.01
    assert next_positions(positions, rises, 3) == pytest.approx([0, 1, 0.4])


def test_intervals_go_by_the_curvature_that_they_would_need():
    # The square roots of those are (0 + 1) / 0.1, (1 + 2) / 0.6 and (2 + 4) / 0.3.
    found = next_positions([0, 0.1, 0.7, 1], [0.0, 1, 4, 16], 3)
    assert found == pytest.approx([0.4, 0.05, 0.85])


def test_one_row_combines_the_best_change_of_each_variable_that_gains():
    variables, rises = np.array([0, 0, 0, 1, 1, 2, 2]), np.array([-1.0, 0, -2, 0, 3, -4, 0])
    assert lines.best_changes(lines.Samples(variables, np.zeros(7), rises)).tolist() == [2, 5]


@pytest.mark.parametrize("rotated", [False, True])
def test_a_scan_is_long_only_if_the_changes_add_up(rotated):
    driver = Driver(Coordinate(9), box(4), lambda rows: ellipsoid(rows, rotated))
    longest = max(len(driver.step().state.variables) for _ in range(20))
    assert longest <= 16 if rotated else longest > 100


def test_a_scan_tries_each_level_once():
    space = Mixed({"n": Integer(1, 12), "on": Boolean()})
    driver = Driver(Coordinate(8), space).step()
    counts = [np.bincount(driver.step().state.variables).tolist() for _ in range(6)]
    assert max(counts) == [12, 2]
