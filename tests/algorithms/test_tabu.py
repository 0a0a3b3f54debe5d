import numpy as np
import pytest
from driver import Driver, Threshold, box, scores_of, shifted_sphere
from trajectory_problems import CIRCLE, ONE_WAY, displacement, wrong_bits

from islands.algorithms import Tabu
from islands.algorithms.spaces import Bits, Permutations
from islands.algorithms.trajectory.tabu import BEST, CURRENT

THRESHOLDS = [
    Threshold(Tabu(), box(6), shifted_sphere, 10_000, 1e-13, without=[Tabu(patience=10**9)]),
    Threshold(Tabu(), Permutations(15), displacement, 10_000, 2),
    Threshold(Tabu(), CIRCLE, CIRCLE.lengths, 10_000, 7.2),
    Threshold(Tabu(), ONE_WAY, ONE_WAY.lengths, 10_000, 22),
    Threshold(Tabu(), Bits(60), wrong_bits, 5000, 0),
]


def at_zeros(objective, size=6, **parameters):
    """A search on bits that stands at all zeros, with batches that hold every neighbour."""
    driver = Driver(Tabu(200, **parameters), Bits(size), objective)
    driver.tell(np.zeros_like(driver.ask()))
    return driver


def path(driver, moves):
    return ["".join(map(str, driver.step().state.x[CURRENT])) for _ in range(moves)]


def weighted_ones(rows):
    return rows @ np.arange(1, rows.shape[1] + 1)


def test_without_a_tenure_it_cycles_around_a_minimum():
    assert path(at_zeros(weighted_ones, tenure=0), 4) == ["100000", "000000"] * 2


def test_a_move_cannot_be_undone_until_its_tenure_is_over():
    driver = at_zeros(weighted_ones, tenure=2)
    assert path(driver, 5) == ["100000", "110000", "111000", "011000", "001000"]
    assert driver.state.scores[BEST, 0] == 0


@pytest.mark.parametrize(("value", "reached"), [(-1, "010000"), (0.5, "111000")])
def test_a_tabu_move_is_allowed_only_if_it_beats_the_best_so_far(value, reached):
    driver = at_zeros(weighted_ones, tenure=5)
    assert path(driver, 2)[-1] == "110000"
    driver.objective = lambda rows: np.where(weighted_ones(rows) == 2, value, weighted_ones(rows))
    assert path(driver, 1) == [reached]


def test_when_every_move_is_tabu_it_takes_the_best():
    assert path(at_zeros(weighted_ones, size=2, tenure=9), 3) == ["10", "11", "10"]


def test_a_worse_point_is_taken_only_after_all_neighbours_are_tried():
    driver = Driver(Tabu(2, neighbours=6), box(3))
    driver.tell(driver.ask(), [0, 0])
    driver.tell(driver.ask(), [5, 4])
    driver.tell(second := driver.ask(), [3, 2])
    assert driver.state.scores[CURRENT, 0] == 0
    driver.tell(driver.ask(), [6, 7])
    assert np.array_equal(driver.state.x[CURRENT], second[1])


def test_intensification_returns_to_the_best_point_with_shorter_moves():
    driver = Driver(Tabu(500, patience=2), box(2))
    driver.tell(np.zeros_like(driver.ask()), np.zeros(500))
    assert np.abs(driver.ask()).max(axis=1).min() >= 1
    for _ in range(2):
        driver.tell(driver.ask(), np.ones(500))
    rows = driver.ask()
    assert (np.count_nonzero(rows, axis=1) == 1).all()
    assert 0.1 <= np.abs(rows).max(axis=1).min() < 0.2


def test_diversification_redraws_the_elements_that_moved_least():
    driver = at_zeros(weighted_ones, tenure=5, patience=3)
    assert path(driver, 3)[-1] == "111000"
    assert driver.ask().any(axis=0).tolist() == [False] * 3 + [True] * 3


@pytest.mark.parametrize(("value", "taken"), [(-1, True), (0.5, False)])
def test_a_migrant_is_taken_only_if_it_beats_the_best(value, taken):
    driver = at_zeros(weighted_ones, tenure=2).step(2)
    migrant = np.ones((1, 6), np.uint8)
    driver.algorithm.receive(
        driver.state, driver.search, migrant, scores_of([value]), np.array([1])
    )
    assert (driver.ask().sum(axis=1) == 5).all() == taken
