from itertools import combinations

import numpy as np
import pytest
from ablations import ScatterWithoutCombination
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import Scatter

THRESHOLDS = [
    Threshold(
        Scatter(),
        box(8),
        shifted_sphere,
        12_000,
        2e-6,
        without=[ScatterWithoutCombination(), Scatter(local_steps=0)],
    )
]


def test_the_diverse_sample_has_one_point_in_each_stratum():
    rows = Driver(Scatter(10), box(3, 0, 10)).ask()
    assert (np.sort(rows.astype(int), axis=0) == np.arange(10)[:, None]).all()


def test_the_reference_set_is_the_best_distinct_points_and_those_farthest_from_them():
    driver = Driver(Scatter(7, best_size=2, diverse_size=2, local_steps=0), box(1))
    driver.ask()
    rows = np.array([[0.0], [0], [1], [2], [-1.5], [4], [-2]])
    driver.tell(rows, [0, 0, 1, 2, 3, 4, 5])
    assert driver.state.x[:, 0].tolist() == [0, 1, 4, -2]


def test_every_pair_is_combined_between_and_beyond_its_members():
    driver = Driver(Scatter(20, 2, 2, local_steps=0), box(400)).step()
    candidates = driver.ask()
    for (a, b), candidate in zip(combinations(driver.state.x, 2), candidates, strict=True):
        r = (candidate - a) / (b - a)
        assert (r.min(), r.max()) == pytest.approx((-0.5, 1.5), abs=0.1)
        assert -0.5 <= r.min() <= r.max() <= 1.5


def test_improvement_keeps_the_better_point_and_follows_the_one_fifth_rule():
    driver = Driver(Scatter(2, local_steps=9), box(2))
    driver.tell(driver.ask(), [5, 5])
    start, steps, success = driver.state.candidates.copy(), driver.state.steps.copy(), driver.ask()
    driver.tell(success, [4, 6])
    for _ in range(4):
        driver.tell(driver.ask(), [6, 6])
    assert np.array_equal(driver.state.candidates, [success[0], start[1]])
    assert driver.state.steps[0] == pytest.approx(steps[0])
    assert driver.state.steps[1] < steps[1] / 2


@pytest.mark.parametrize(("value", "rows"), [(0, 6), (9, 20)])
def test_a_round_without_progress_is_followed_by_a_new_sample(value, rows):
    driver = Driver(Scatter(20, 2, 2, local_steps=0), box(3))
    driver.tell(driver.ask(), np.ones(20))
    driver.tell(driver.ask(), np.full(6, value))
    assert len(driver.ask()) == rows
    assert driver.state.scores[:, 0].min() == min(value, 1)


def test_a_reference_set_without_a_pair_is_refused():
    with pytest.raises(ValueError, match="at least 2"):
        Scatter(best_size=1, diverse_size=0)


@pytest.mark.parametrize(("value", "rows"), [(-1, 6), (1e9, 20)])
def test_only_a_migrant_that_beats_all_ends_the_round_early(value, rows):
    driver = Driver(Scatter(20, 2, 2), box(3)).step(2)
    migrant = np.zeros((1, 3)), scores_of([value]), np.array([3])
    driver.algorithm.receive(driver.state, driver.search, *migrant)
    assert (driver.state.x == 0).all(axis=1).any()
    assert len(driver.ask()) == rows
