import numpy as np
import pytest
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import FA

THRESHOLDS = [
    Threshold(FA(), box(8), shifted_sphere, 10_000, 2e-9),
    Threshold(FA(), box(20), shifted_sphere, 6000, 1e-4, without=[FA(attraction=0)]),
]


@pytest.mark.parametrize(("absorption", "gamma"), [(0.3, 0.3), (None, 16 / 200)])
def test_attraction_fades_with_the_squared_distance(absorption, gamma):
    driver = Driver(FA(2, attraction=1.1, absorption=absorption, step=0), box(2)).step()
    driver.state.x[:], driver.state.scores = [[0, 0], [1, 2]], scores_of([1, 0])
    beta = 1.1 * np.exp(-gamma * 5)
    assert np.allclose(driver.ask(), [[beta, 2 * beta], [1, 2]])


def test_a_firefly_follows_any_brighter_one_and_no_other():
    driver = Driver(FA(4, absorption=0, step=0), box(1)).step()
    driver.state.x[:, 0], driver.state.scores = range(4), scores_of([7, 1, 1, 3])
    targets = np.hstack([driver.ask() for _ in range(60)])
    assert [set(row) for row in targets] == [{1, 2, 3}, {1}, {2}, {1, 2}]


@pytest.mark.parametrize(("final_step", "deviation"), [(1, 0.4), (0.01, 0.04)])
def test_the_random_step_shrinks_geometrically(final_step, deviation):
    driver = Driver(FA(100, attraction=0, step=0.4, final_step=final_step), box(50)).step()
    driver.state.x[:], driver.search.evaluations = 0, driver.search.horizon // 2
    assert driver.ask().std() == pytest.approx(deviation, rel=0.04)
