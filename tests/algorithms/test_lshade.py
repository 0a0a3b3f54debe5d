from itertools import product

import numpy as np
import pytest
from ablations import LSHADEWithoutMemory
from adaptive_problems import ellipsoid, rastrigin
from driver import Driver, Threshold, box

from islands.algorithms import LSHADE

THRESHOLDS = [
    Threshold(LSHADE(), box(5), rastrigin, 25_000, 1e-12),
    Threshold(LSHADE(), box(5), ellipsoid, 6000, 1e-9, without=[LSHADEWithoutMemory()]),
]


def test_a_trial_is_current_to_pbest_with_a_partner_from_population_or_archive():
    driver = Driver(LSHADE(10), box(6), horizon=10**9).step(4)
    state = driver.state
    state.x *= 0.1  # far from the bounds
    state.archive *= 0.1
    x, leaders = state.x, state.x[state.scores[:, 0].argsort()[:2]]
    pool, partners = np.vstack([x, state.archive[: state.archived]]), []
    for i, trial in enumerate(driver.ask()):
        crossed, weight = trial != x[i], state.controls[i, 0]
        fits = [
            b
            for leader, a, b in product(leaders, range(10), range(len(pool)))
            if len({i, a, b}) == 3
            and np.allclose(
                trial[crossed], (x[i] + weight * (leader - x[i] + x[a] - pool[b]))[crossed]
            )
        ]
        assert crossed.any()
        partners.append(min(fits))
    assert min(partners) < 10 <= max(partners)


def test_a_slot_takes_the_weighted_lehmer_means_and_beaten_parents_are_archived():
    driver = Driver(LSHADE(5), box(3))
    driver.tell(driver.ask(), [9, 9, 9, 9, 9])
    parents, trials = driver.state.x.copy(), driver.ask()
    driver.tell(trials, [8, 6, 9, 10, np.nan])
    state, gains = driver.state, np.array([1, 3])
    won = state.controls[:2]
    assert state.memory[0] == pytest.approx(gains @ won**2 / (gains @ won))
    assert (state.memory[1:] == 0.5).all()
    assert state.slot == 1
    assert np.array_equal(state.archive[: state.archived], parents[:2])
    assert np.array_equal(state.x, np.vstack([trials[:3], parents[3:]]))


def test_beating_a_failure_counts_as_the_largest_gain():
    driver = Driver(LSHADE(4), box(3))
    driver.tell(driver.ask(), [np.nan, 9, 9, 9])
    driver.tell(driver.ask(), [5, 7, 9, 9])
    won = driver.state.controls[:2]
    assert driver.state.memory[0] == pytest.approx((won**2).sum(axis=0) / won.sum(axis=0))


def test_the_population_shrinks_linearly_from_18_a_variable_and_keeps_its_best():
    driver = Driver(LSHADE(), box(2), rastrigin, horizon=20_000)
    while driver.search.progress < 1:
        due = round(36 - 32 * driver.search.progress)
        assert len(driver.step().state.x) == due
        assert driver.state.scores[:, 0].min() == driver.best


def test_the_first_generation_takes_little_of_a_small_horizon():
    assert len(Driver(LSHADE(), box(30), horizon=300).ask()) < 20


def test_a_longer_horizon_refills_the_population():
    driver = Driver(LSHADE(40), box(3), horizon=3000)
    best = driver.run()
    driver.search.horizon = 6000
    assert len(driver.step().state.x) == pytest.approx(22, abs=1)
    assert driver.state.scores[:, 0].min() == best
    assert driver.search.space.diversity(driver.state.x) > 0.5
    driver.run()
    assert len(driver.state.x) == 4
