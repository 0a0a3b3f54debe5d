import numpy as np
import pytest
from ablations import ABCWithoutSelection
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import ABC

THRESHOLDS = [
    Threshold(ABC(), box(8), shifted_sphere, 15_000, 1e-14, without=[ABCWithoutSelection()])
]


def test_a_bee_moves_one_variable_by_up_to_the_distance_to_another_source():
    driver = Driver(ABC(2), box(3)).step()
    driver.state.x[:] = [[0, 0, 0], [1, 2, 3]]
    phis = np.array([driver.ask()[0] / [1, 2, 3] for _ in range(2000)])
    assert ((phis != 0).sum(axis=1) == 1).all()
    assert np.quantile(phis.sum(axis=1), [0, 0.25, 1]) == pytest.approx([-1, -0.5, 1], abs=0.06)


def test_onlookers_are_shared_out_by_fitness():
    driver = Driver(ABC(4, onlookers=19), box(3)).step(2)
    driver.state.scores = scores_of([3, 1, 0, -2])  # fitness 1/4, 1/2, 1 and 3
    shared = (driver.ask()[:, None] == driver.state.x).sum(axis=2)
    assert np.bincount(shared.argmax(axis=1)).tolist() == [1, 2, 4, 12]


def test_a_source_keeps_the_best_of_its_onlookers():
    driver = Driver(ABC(2, onlookers=3), box(3)).step(2)
    driver.state.scores = scores_of([0, 1e30])
    trials = driver.ask()
    driver.tell(trials, [-1, -3, -2])
    assert np.array_equal(driver.state.x[0], trials[1])


def test_one_source_a_cycle_is_given_up_after_the_limit():
    driver = Driver(ABC(3, limit=4), box(5), lambda rows: np.zeros(len(rows))).step()
    first = driver.state.x.copy()
    assert np.array_equal(driver.step(4).state.x, first)
    driver.tell(driver.ask(), [9, 9, 9])
    assert (driver.state.x != first).sum(axis=1).tolist() == [5, 0, 0]
    assert driver.state.scores[:, 0].tolist() == [9, 0, 0]


def test_a_migrant_does_not_inherit_failures():
    driver = Driver(ABC(3, limit=4), box(5), lambda rows: np.zeros(len(rows))).step(5)
    migrant = np.ones((1, 5))
    driver.algorithm.receive(driver.state, driver.search, migrant, scores_of([-1]), np.array([0]))
    assert (driver.step(2).state.x[0] == migrant).all()
