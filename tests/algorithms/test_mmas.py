import numpy as np
import pytest
from ablations import MMASWithoutPheromone
from ant_problems import (
    PLANE,
    SHORTEST_IN_PLANE,
    SHORTEST_IN_STREETS,
    STREETS,
    colony,
    edges_of,
    give,
    one_way,
    pheromone,
    scattered,
    threshold,
)

from islands.algorithms import MMAS

THRESHOLDS = [
    threshold(MMAS(), PLANE, 500, 1.001 * SHORTEST_IN_PLANE),
    threshold(MMAS(), STREETS, 1000, 1.005 * SHORTEST_IN_STREETS),
    threshold(
        MMAS(local_search="none"),
        PLANE,
        12_000,
        1.015 * SHORTEST_IN_PLANE,
        without=[MMASWithoutPheromone(local_search="none")],
    ),
]
SPACES = pytest.mark.parametrize("space", [scattered(20), one_way(20)], ids=["plane", "one-way"])
P = 0.05 ** (1 / 20)


@SPACES
def test_the_generations_best_lays_and_every_25th_time_the_leader(space):
    driver = colony(MMAS(3, "none"), space).step()
    leader, high = driver.state.x[0].copy(), 1 / (0.02 * driver.best)
    for generation in range(2, 28):
        before, tours = pheromone(driver), driver.ask()
        driver.tell(tours, driver.best + np.array([2, 1, 3]))
        laying = leader if generation == 25 else tours[1]
        expected = 0.98 * before + edges_of(laying, space) / space.lengths(laying[None])
        assert np.allclose(pheromone(driver), np.minimum(expected, high), atol=0)


@pytest.mark.parametrize(
    ("local_search", "ratio"), [("none", (1 - P) / ((15 / 2 - 1) * P)), ("2-opt", 1 / 40)]
)
def test_a_converged_colony_sits_at_both_limits(local_search, ratio):
    driver = colony(MMAS(100, local_search, evaporation=0.3), scattered(20)).step(150)
    high, levels = 1 / (0.3 * driver.best), pheromone(driver)
    assert levels.max() == pytest.approx(high, rel=1e-4)
    assert levels.min() == pytest.approx(high * ratio, rel=1e-4)


def test_trails_are_reset_when_patience_runs_out_and_the_best_tour_stays():
    driver = colony(MMAS(3, "none", evaporation=0.5, patience=5), scattered(20)).step()
    best = driver.state.x[0].copy()
    for _ in range(5):
        assert np.ptp(pheromone(driver)) > 0.01 * pheromone(driver).max()
        driver.tell(driver.ask(), np.full(3, driver.best + 1))
    assert np.allclose(pheromone(driver), 1 / (0.5 * driver.best), atol=0)
    assert np.array_equal(driver.state.x[0], best)


@SPACES
def test_only_a_migrant_that_is_the_best_tour_goes_to_the_upper_limit(space):
    driver = colony(MMAS(4, "none"), space).step(10)
    migrant, before = space.sample(np.random.default_rng(0), 1), pheromone(driver)
    give(driver, migrant, [driver.best + 1])
    assert np.array_equal(pheromone(driver), before)
    give(driver, migrant, [driver.best - 1])
    expected = np.where(edges_of(migrant[0], space), 1 / (0.02 * space.lengths(migrant)), before)
    assert np.allclose(pheromone(driver), expected, atol=0)
