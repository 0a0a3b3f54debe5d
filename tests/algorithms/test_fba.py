from collections import Counter

import numpy as np
import pytest
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import FBA

THRESHOLDS = [
    Threshold(FBA(), box(3), shifted_sphere, 10_000, 1e-5, without=[FBA(promising_cells=0)]),
    Threshold(FBA(mutation=0.5), box(20), shifted_sphere, 20_000, 0.02),
]

# From best to worst: three points in cell (2, 7), two in (5, 5), one in (0, 9), six in (8, 1).
CELLS = np.array([(5, 5), (2, 7), (2, 7), (0, 9), (2, 7), (5, 5)] + [(8, 1)] * 6)
POINTS = CELLS + np.linspace(0.05, 0.95, 12)[:, None]


def started(**parameters):
    algorithm = FBA(12, **{"promising_points": 0.5, "mutation": 0, "divisions": 10, **parameters})
    driver = Driver(algorithm, box(2, 0, 10))
    driver.ask()
    driver.tell(POINTS, np.arange(12))
    return driver


def test_cells_get_new_points_in_proportion_to_their_promising_points():
    counts = Counter(map(tuple, started().ask().astype(int).tolist()))
    assert counts == {(2, 7): 6, (5, 5): 4, (0, 9): 2}


@pytest.mark.parametrize(("share", "divided"), [(0, []), (0.3, [(2, 7)]), (0.6, [(2, 7), (5, 5)])])
def test_the_cells_of_highest_rank_are_divided(share, divided):
    driver = started(promising_cells=share)
    driver.ask()
    assert driver.state.levels.tolist() == [1 + (tuple(cell) in divided) for cell in CELLS]


def test_a_divided_cell_is_searched_only_where_its_promising_points_are():
    driver = started(promising_cells=1)
    driver.tell(driver.ask(), np.full(12, 99))
    small_cells = {tuple(cell) for cell in (10 * driver.ask()).astype(int)}
    assert small_cells == {tuple(cell) for cell in (10 * POINTS[:6]).astype(int)}


def test_the_best_of_old_and_new_points_survive():
    driver = started()
    driver.tell(rows := driver.ask(), [-1, 0.5] + [99] * 10)
    assert np.array_equal(driver.state.x, [rows[0], POINTS[0], rows[1], *POINTS[1:10]])


def test_noise_falls_on_the_given_share_of_new_points():
    driver = Driver(FBA(4000, mutation=0.25, divisions=10**6), box(1, 0, 1))
    driver.tell(np.full_like(driver.ask(), 0.5))
    assert (np.abs(driver.ask() - 0.5) > 1e-6).mean() == pytest.approx(0.25, abs=0.02)


def test_a_migrant_joins_the_smallest_cell_around_it():
    driver = started()
    driver.tell(driver.ask(), np.full(12, 99))  # divides (2, 7) only
    migrants = np.array([[2.01, 7.99], [5.5, 5.5], [3.5, 7.5]])
    driver.algorithm.receive(
        driver.state, driver.search, migrants, scores_of([-3, -2, -1]), np.array([11, 10, 9])
    )
    assert np.array_equal(driver.state.x[:3], migrants)
    assert driver.state.levels[:3].tolist() == [2, 1, 1]


def test_memory_does_not_depend_on_the_number_of_cells():
    driver = Driver(FBA(divisions=10), box(500)).step(40)  # 10^500 cells at the first level
    assert driver.state.levels.max() > 3
    assert sum(array.nbytes for array in vars(driver.state).values()) < 1.1 * 50 * 500 * 8
