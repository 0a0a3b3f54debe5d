import numpy as np
import pytest
from ablations import ASWithoutPheromone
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

import islands
from islands.algorithms import AS
from islands.algorithms.ranking import score
from islands.algorithms.tours import Tours

THRESHOLDS = [
    threshold(AS(), PLANE, 500, 1.001 * SHORTEST_IN_PLANE),
    threshold(AS(), STREETS, 1000, 1.005 * SHORTEST_IN_STREETS),
    threshold(
        AS(local_search="none"),
        PLANE,
        5000,
        1.05 * SHORTEST_IN_PLANE,
        without=[ASWithoutPheromone(local_search="none")],
    ),
]
SPACES = pytest.mark.parametrize("space", [scattered(12), one_way(12)], ids=["plane", "one-way"])


def laid(tours, space):
    return sum(edges_of(t, space) / n for t, n in zip(tours, space.lengths(tours), strict=True))


@pytest.mark.parametrize(("alpha", "beta"), [(1, 2), (2, 1), (0, 3), (0.5, 0)])
def test_a_choice_is_in_proportion_to_pheromone_and_visibility(alpha, beta):
    # Going round one way is 1 an edge and the other way 2; only the first step is a choice.
    triangle = Tours([[0, 1, 2], [2, 0, 1], [1, 2, 0]], "EXPLICIT")
    driver = colony(AS(20_000, "none", alpha=alpha, beta=beta), triangle)
    driver.state.trails[:, 1] *= 3
    share = (driver.ask()[:, 1] == 1).mean()
    assert share == pytest.approx(1 / (1 + 3**alpha / 2**beta), abs=0.015)


@SPACES
def test_all_edges_evaporate_and_every_ant_lays(space):
    driver = colony(AS(6, "none", evaporation=0.2), space).step(2)
    before, tours = pheromone(driver), driver.ask()
    driver.tell(tours)
    assert np.allclose(pheromone(driver), 0.8 * before + laid(tours, space), atol=0)


@pytest.mark.parametrize(("violations", "laying"), [([0, 1, 0], [0]), ([2, 1, 0], [0, 1])])
def test_failures_never_lay_and_infeasible_tours_only_while_none_is_feasible(violations, laying):
    space = scattered(12)
    driver = colony(AS(3, "none"), space)
    before, tours = pheromone(driver), driver.ask()
    scores = score(np.array([1, 1, np.nan]), np.array(violations, float))
    driver.algorithm.tell(driver.state, driver.search, tours.copy(), scores)
    assert np.allclose(pheromone(driver), 0.5 * before + laid(tours[laying], space), atol=0)


@SPACES
def test_a_migrant_lays_as_one_ant_and_a_new_best_as_all_of_them(space):
    driver = colony(AS(6, "none"), space).step()
    migrants, before = space.sample(np.random.default_rng(0), 2), pheromone(driver)
    give(driver, migrants, [driver.best - 1, driver.best + 1])
    expected = before + 6 * laid(migrants[:1], space) + laid(migrants[1:], space)
    assert np.allclose(pheromone(driver), expected, atol=0)


def test_the_tutorials_twelve_cities_come_out_without_local_search():
    problem, ants = islands.problems.get("twelve-cities"), AS(10, "none", evaporation=0.2)
    options = {"n_islands": 1, "max_generations": 200, "backend": "local", "progress": False}
    for seed in range(5):
        result = islands.minimize(problem, algorithm=ants, seed=seed, **options)
        assert result.fun == pytest.approx(3.307667)
