import numpy as np
import pytest
from ablations import ACSWithoutPheromone
from ant_problems import (
    PLANE,
    SHORTEST_IN_PLANE,
    SHORTEST_IN_STREETS,
    STREETS,
    colony,
    edges_of,
    give,
    matrix_of,
    one_way,
    pheromone,
    scattered,
    threshold,
)

from islands.algorithms import ACS
from islands.algorithms.tours import Tours

THRESHOLDS = [
    threshold(ACS(), PLANE, 500, 1.001 * SHORTEST_IN_PLANE),
    threshold(ACS(), STREETS, 1000, 1.005 * SHORTEST_IN_STREETS),
    threshold(
        ACS(local_search="none"),
        scattered(150, "EUC_2D"),
        6000,
        20_500,
        without=[ACSWithoutPheromone(local_search="none")],
    ),
]
SPACES = pytest.mark.parametrize("space", [scattered(12), one_way(12)], ids=["plane", "one-way"])


def greedy_tour(attraction, start):
    tour = [start]
    while len(tour) < len(attraction):
        left = [city for city in range(len(attraction)) if city not in tour]
        tour.append(max(left, key=lambda city: attraction[tour[-1], city]))
    return np.array(tour, np.int32)


@SPACES
def test_pheromone_starts_at_one_over_n_times_a_nearest_neighbour_tour(space):
    greedy = np.array([greedy_tour(-matrix_of(space), start) for start in range(12)])
    levels = pheromone(colony(ACS(), space))
    assert np.allclose(levels, levels[0, 0], atol=0)
    assert np.isclose(1 / (12 * levels[0, 0]), space.lengths(greedy)).any()


@SPACES
def test_a_greedy_ant_takes_the_most_attractive_edge(space):
    driver = colony(ACS(50, "none", beta=3, q0=1, local_evaporation=0), space)
    driver.state.trails *= np.random.default_rng(1).lognormal(0, 2, driver.state.trails.shape)
    attraction = pheromone(driver) / (matrix_of(space) + np.eye(12)) ** 3
    expected = [edges_of(greedy_tour(attraction, start), space) for start in range(12)]
    for tour in driver.ask():
        assert any(np.array_equal(edges_of(tour, space), edges) for edges in expected)


def test_q0_is_the_share_of_greedy_choices():
    # Going round one way is 1 an edge and the other way 2; only the first step is a choice.
    triangle = Tours([[0, 1, 2], [2, 0, 1], [1, 2, 0]], "EXPLICIT")
    tours = colony(ACS(20_000, "none", q0=0.6, local_evaporation=0), triangle).ask()
    assert (tours[:, 1] == 1).mean() == pytest.approx(0.6 + 0.4 * 1 / (1 + 1 / 2**2), abs=0.01)


@pytest.mark.parametrize("space", [scattered(30), one_way(30)], ids=["plane", "one-way"])
@pytest.mark.parametrize("candidates", [2, 29])
def test_each_ant_wears_its_edges_towards_the_first_level(space, candidates):
    driver = colony(ACS(5, "none", candidates, local_evaporation=0.3), space)
    first = pheromone(driver)
    before = pheromone(driver.step())
    uses = sum(edges_of(tour, space) for tour in driver.ask())
    assert (uses * (before > 1.1 * first)).max() > 1
    assert np.allclose(pheromone(driver), first + (before - first) * 0.7**uses, atol=0)


@SPACES
def test_only_the_best_tour_so_far_is_updated(space):
    driver = colony(ACS(4, "none", evaporation=0.25), space).step()
    best, length = driver.state.x[0].copy(), driver.best
    tours = driver.ask()
    before = pheromone(driver)
    driver.tell(tours, np.full(4, length + 1))
    expected = np.where(edges_of(best, space), 0.75 * before + 0.25 / length, before)
    assert np.allclose(pheromone(driver), expected, atol=0)


@SPACES
def test_a_migrant_changes_the_pheromone_only_if_it_is_the_best_tour(space):
    driver = colony(ACS(4, "none"), space).step()
    migrant, before = space.sample(np.random.default_rng(0), 1), pheromone(driver)
    give(driver, migrant, [driver.best + 1])
    assert np.array_equal(pheromone(driver), before)
    give(driver, migrant, [driver.best - 1])
    updated = 0.9 * before + 0.1 / space.lengths(migrant)
    expected = np.where(edges_of(migrant[0], space), updated, before)
    assert np.allclose(pheromone(driver), expected, atol=0)
