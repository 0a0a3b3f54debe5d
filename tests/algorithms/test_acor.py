import numpy as np
import pytest
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import ACOR

THRESHOLDS = [Threshold(ACOR(), box(8), shifted_sphere, 5000, 1e-16, without=[ACOR(locality=1e6)])]


def archive(**parameters):
    driver = Driver(ACOR(3, ants=10_000, **parameters), box(2, -99, 99)).step()
    driver.state.x[:], driver.state.scores = [[0, 0], [1, 2], [4, 3]], scores_of([9, 1, 5])
    return driver


def test_ants_pick_guides_by_a_gaussian_of_the_rank():
    picked = archive(locality=0.5, spread=1e-9).ask()[:, 0].round()
    weights = np.exp(-(np.array([2, 0, 1]) ** 2) / (2 * 0.5**2 * 3**2))
    shares = [(picked == first).mean() for first in (0, 1, 4)]
    assert shares == pytest.approx(weights / weights.sum(), abs=0.015)


def test_the_deviation_is_a_share_of_the_mean_distance_to_the_rest():
    rows = archive(locality=1e-4, spread=0.5).ask()
    assert rows.mean(axis=0) == pytest.approx([1, 2], abs=0.03)
    assert rows.std(axis=0) == pytest.approx([0.5 * (1 + 3) / 2, 0.5 * (2 + 1) / 2], rel=0.03)


def test_the_archive_keeps_the_best_of_old_and_new():
    driver = Driver(ACOR(3, ants=2), box(2))
    old = driver.ask()
    driver.tell(old, [4, 2, 6])
    new = driver.ask()
    driver.tell(new, [5, 3])
    assert np.array_equal(driver.state.x, [old[1], new[1], old[0]])
