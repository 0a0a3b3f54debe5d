"""What the three ant algorithms share."""

import gc
import tracemalloc
import weakref
from itertools import permutations
from typing import get_args

import numpy as np
import pytest
from ant_problems import colony, edges_of, give, matrix_of, one_way, pheromone, scattered
from driver import scores_of

from islands.algorithms import ACS, AS, MMAS
from islands.algorithms.ants.local_search import LocalSearch
from islands.algorithms.tours import METRICS, Tours

KINDS = pytest.mark.parametrize("kind", [AS, ACS, MMAS])
SPACES = pytest.mark.parametrize("space", [scattered(40), one_way(40)], ids=["plane", "one-way"])
POINTS = scattered(20).data
AWKWARD = {
    "three cities": scattered(3),
    "three cities one way": one_way(3),
    "one place": Tours(np.ones((30, 2))),
    "two places": Tours(np.repeat(POINTS[:2], 20, axis=0)),
    "every city twice": Tours(np.vstack([POINTS, POINTS]), "EUC_2D"),
    "a line": Tours(POINTS * [1, 0]),
    "tiny": Tours(POINTS * 1e-150),
    "huge": Tours(POINTS * 1e140),
    "all free": Tours(np.zeros((9, 9)), "EXPLICIT"),
    "mostly free": Tours(one_way(20).data // 800, "EXPLICIT"),
    "mostly forbidden": Tours(np.where(one_way(20).data > 200, 1e30, 0.1), "EXPLICIT"),
}


@KINDS
@SPACES
def test_reinforce_adds_weight_over_length_also_outside_the_candidate_lists(kind, space):
    driver = colony(kind(4, "none", candidates=3), space)
    tours, before = space.sample(np.random.default_rng(0), 3), pheromone(driver)
    lengths = space.lengths(tours)
    scores = scores_of([*lengths[:2], np.nan])
    driver.algorithm.reinforce(driver.state, driver.search, tours, scores, 0.3)
    added = sum(0.3 / lengths[i] * edges_of(tours[i], space) for i in range(2))
    assert np.allclose(pheromone(driver), before + added, rtol=1e-6, atol=0)


def test_reinforce_refuses_a_negative_weight():
    driver = colony(ACS(), scattered(9)).step()
    with pytest.raises(ValueError, match="cannot be -1"):
        driver.algorithm.reinforce(driver.state, driver.search, *ACS().population(driver.state), -1)


@KINDS
@SPACES
def test_ants_follow_a_strong_trail_outside_their_lists_when_the_spare_slots_were_full(kind, space):
    driver = colony(kind(4, "none", candidates=3), space).step()
    tours = space.sample(np.random.default_rng(0), 9)
    for batch, weight in ((tours[1:], 1.0), (tours[:1], 1e20)):
        scores = scores_of(space.lengths(batch))
        driver.algorithm.reinforce(driver.state, driver.search, batch, scores, weight)
    for tour in driver.ask():
        assert np.array_equal(edges_of(tour, space), edges_of(tours[0], space))


@KINDS
@SPACES
def test_tours_start_at_city_zero_and_have_one_direction(kind, space):
    tours = colony(kind(30), space).step().ask()
    assert (tours[:, 0] == 0).all()
    assert (tours[:, 1] < tours[:, -1]).all() == space.symmetric


@KINDS
def test_the_best_tour_outlives_worse_generations_and_migrants_in_its_slot(kind):
    space = scattered(20)
    driver = colony(kind(3, "none"), space).step()
    best, length = driver.state.x[0].copy(), driver.best
    driver.tell(driver.ask(), [length + 5, np.nan, length + 4])
    migrants = space.sample(np.random.default_rng(0), 3)
    give(driver, migrants, length + np.array([6, 7, 8]))
    rows, scores = driver.algorithm.population(driver.state)
    assert np.array_equal(rows, [best, *migrants[:2]])
    assert np.array_equal(scores[:, 0], length + np.array([0, 6, 7]))


@KINDS
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_distances_give_valid_tours_and_finite_pheromone(kind, name):
    space = AWKWARD[name]
    for local_search in get_args(LocalSearch):
        for ants, candidates, beta in ((1, 1, 20), (4, 100, 2)):
            driver = colony(kind(ants, local_search, candidates, beta), space)
            for _ in range(5):
                tours = driver.ask()
                assert space.contains(tours).all()
                driver.tell(tours)
            assert np.isfinite(driver.state.trails).all()


@pytest.mark.parametrize("metric", METRICS)
def test_every_metric_is_solved_exactly_on_eight_cities(metric):
    space = one_way(8) if metric == "EXPLICIT" else scattered(8, metric)
    every_tour = np.array([(0, *rest) for rest in permutations(range(1, 8))], np.int32)
    assert colony(ACS(), space).step(10).best == pytest.approx(space.lengths(every_tour).min())


@KINDS
def test_the_unit_of_distance_changes_nothing(kind):
    matrix = matrix_of(scattered(30))
    small, large = (Tours(matrix * 2.0**power, "EXPLICIT") for power in (-300, 300))
    assert np.array_equal(*(colony(kind(), space).step(10).ask() for space in (small, large)))


def test_memory_grows_with_the_cities_not_their_square():
    colony(ACS(2, "2-opt"), scattered(10)).step(2)  # compiled and loaded
    space = scattered(20_000)
    tracemalloc.start()
    state = colony(ACS(2, "2-opt"), space).step(2).state
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 20_000  # a matrix would take 160,000 bytes a city
    assert sum(np.asarray(value).nbytes for value in vars(state).values()) < 110 * 20_000


def test_what_is_cached_for_a_space_goes_with_it():
    space = scattered(30)
    colony(ACS(), space).step(2)
    table = weakref.ref(space.table)
    del space
    gc.collect()
    assert table() is None
