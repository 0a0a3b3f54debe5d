import numpy as np
import pytest
from driver import Driver, Threshold, box, scores_of, shifted_sphere
from trajectory_problems import CIRCLE, ONE_WAY, displacement, wrong_bits

from islands.algorithms import SA
from islands.algorithms.ranking import score
from islands.algorithms.spaces import Bits, Box, Permutations

THRESHOLDS = [
    Threshold(SA(), box(6), shifted_sphere, 5000, 1e-12, without=[SA(step_trials=10**9)]),
    Threshold(SA(), Permutations(15), displacement, 5000, 2),
    Threshold(SA(), CIRCLE, CIRCLE.lengths, 5000, 7),
    Threshold(SA(), ONE_WAY, ONE_WAY.lengths, 5000, 24),
    Threshold(SA(), Bits(60), wrong_bits, 3000, 0),
]


def temperature(driver, evaluations):
    driver.search.evaluations = evaluations
    return driver.algorithm.temperatures(driver.state, driver.search)[0]


@pytest.mark.parametrize("change", [-1, 0, 0.5, 2, 6, np.nan])
def test_acceptance_follows_the_metropolis_rule(change):
    driver = Driver(SA(20_000, 2, 2), box(1), horizon=10**9)
    driver.tell(driver.ask(), np.zeros(20_000))
    driver.tell(trials := driver.ask(), np.full(20_000, change))
    expected = 0 if np.isnan(change) else min(1, np.exp(-change / 2))
    assert (driver.state.x == trials).mean() == pytest.approx(expected, abs=0.01)


def test_given_temperatures_are_joined_geometrically():
    driver = Driver(SA(1, 10, 0.001), box(2), horizon=1000)
    cooled = [temperature(driver, spent) for spent in (0, 250, 500, 1000, 2000)]
    assert cooled == pytest.approx([10, 1, 0.1, 0.001, 0.001])


def test_the_default_temperature_starts_at_the_median_change():
    driver = Driver(SA(5), box(2))
    driver.tell(driver.ask(), [100] * 5)
    driver.tell(driver.ask(), [1e9, 97, 100, 101, np.inf])  # no change and a failure say nothing
    assert temperature(driver, 0) == 3


def test_the_objectives_unit_and_offset_change_nothing():
    plain, scaled = (
        Driver(SA(), Permutations(15), objective, horizon=1000).step(500)
        for objective in (displacement, lambda rows: 2.0**-30 * (displacement(rows) - 500))
    )
    assert np.array_equal(plain.state.x, scaled.state.x)


def test_violations_are_annealed_at_their_own_temperature():
    driver = Driver(SA(5000, 1e9, 1e9), box(1), horizon=10**9)
    algorithm, state, search = driver.algorithm, driver.state, driver.search
    for violation in (1.0, 0.5, 1.0):
        trials = driver.ask()
        algorithm.tell(
            state, search, trials.copy(), score(np.zeros(5000), np.full(5000, violation))
        )
        search.generation += 1
    assert (state.x == trials).mean() == pytest.approx(np.exp(-1), abs=0.03)


@pytest.mark.parametrize(
    ("accepted", "factor"), [(0, 1 / 3), (2, 1 / 2), (4, 1), (6, 1), (8, 2), (10, 3)]
)
def test_steps_follow_coranas_rule(accepted, factor):
    driver = Driver(SA(10), box(1))
    driver.tell(driver.ask(), np.zeros(10))
    driver.state.steps[:] = 0.01
    trials = driver.ask()
    assert np.abs(trials - driver.state.x).max() <= 0.1
    driver.tell(trials, np.where(np.arange(10) < accepted, -1, np.inf))
    assert driver.state.steps[0] == pytest.approx(0.01 * factor)


def test_free_variables_move_one_at_a_time_in_turn():
    driver, moved = Driver(SA(), Box([0, 1, 0], [1, 1, 1])).step(), []
    for _ in range(4):
        trial = driver.ask()
        moved += np.flatnonzero(trial != driver.state.x).tolist()
        driver.tell(trial)
    assert moved == [2, 0, 2, 0]


def test_a_chain_goes_back_to_its_best_after_a_tenth_of_the_horizon():
    driver = Driver(SA(1, 1e9, 1e9), box(3), horizon=1000).step(100)
    assert driver.state.scores[0, 0] > driver.best
    assert driver.step().state.scores[0, 0] == driver.best


def test_a_migrant_takes_over_a_chain_only_if_it_beats_its_best():
    driver = Driver(SA(2), box(2))
    driver.tell(own := driver.ask(), [5, 5])
    migrants = np.array([[1.0, 1.0], [2.0, 2.0]])
    driver.algorithm.receive(
        driver.state, driver.search, migrants, scores_of([4, 6]), np.array([1, 0])
    )
    assert np.array_equal(driver.state.x, [own[0], migrants[0]])


def test_heating_is_refused():
    with pytest.raises(ValueError, match="final_temperature"):
        SA(initial_temperature=1, final_temperature=2)
