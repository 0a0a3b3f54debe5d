import numpy as np
import pytest
from ablations import CSWithoutDiscovery, CSWithoutFlights
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import CS

THRESHOLDS = [
    Threshold(
        CS(),
        box(8),
        shifted_sphere,
        10_000,
        2e-9,
        without=[CSWithoutFlights(), CSWithoutDiscovery()],
    )
]


def test_flights_follow_mantegnas_rule():
    driver = Driver(CS(400, step=2), box(100, -1e9, 1e9)).step()
    driver.state.x[:] = 0
    u, v = np.random.default_rng(1).standard_normal((2, 400_000))
    expected = 2 * 0.696575 * u / np.abs(v) ** (1 / 1.5)  # sigma for beta = 1.5
    shares = [0.02, 0.25, 0.75, 0.98]
    assert np.quantile(driver.ask(), shares) == pytest.approx(np.quantile(expected, shares), 0.08)


def test_default_flights_scale_with_the_distance_to_the_best():
    driver = Driver(CS(3), box(5000, -1e9, 1e9)).step()
    driver.state.x[:], driver.state.scores = [[7], [8], [17]], scores_of([0, 1, 2])
    best, near, far = np.median(np.abs(driver.ask() - driver.state.x), axis=1)
    assert far / near == pytest.approx(10, rel=0.1)
    assert best > 0


@pytest.mark.parametrize(("discovery", "share"), [(0.25, 0.25), (0, 1 / 40)])
def test_discovered_coordinates_move_along_a_difference_of_nests(discovery, share):
    driver = Driver(CS(2, discovery, weight=1.5), box(40)).step(2)
    difference = np.linspace(1, 2, 40)
    driver.state.x[:] = [np.zeros(40), difference]
    factors = np.array([driver.ask()[0] / difference for _ in range(500)])
    assert (factors != 0).mean() == pytest.approx(share, rel=0.05)
    assert all(np.ptp(row[row != 0]) < 1e-12 for row in factors)
    assert [factors.min(), factors.max()] == pytest.approx([-1.5, 1.5], abs=0.05)
