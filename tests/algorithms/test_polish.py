import numpy as np
import pytest
from ablations import PolishWithoutCurvature
from adaptive_problems import (
    best_held,
    centred,
    ellipsoid,
    rastrigin,
    rotation,
    send,
    step_until,
    wide_and_narrow,
)
from driver import Driver, Threshold, box, shifted_sphere

from islands.algorithms import Polish
from islands.algorithms.ranking import score
from islands.algorithms.trajectory.polish import EVOLVE
from islands.algorithms.trajectory.quasi_newton import newton_step

THRESHOLDS = [
    Threshold(Polish(), box(10), shifted_sphere, 100, 1e-20),
    Threshold(Polish(), box(8), ellipsoid, 500, 1e-20, without=[PolishWithoutCurvature()]),
]


def test_the_step_is_newtons_after_conjugate_steps():
    axes, curvatures = rotation(4).T.copy(), np.array([1.0, 5, 30, 200])
    hessian, gradient = axes.T * curvatures @ axes, np.array([1.0, -2, 3, 4])
    step = newton_step(gradient, axes, axes @ hessian, np.ones(4, bool))
    assert step == pytest.approx(-np.linalg.solve(hessian, gradient))


def test_it_follows_a_curved_valley():
    def rosenbrock(x):
        return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)

    assert Driver(Polish(), box(3), rosenbrock, horizon=600).run() < 1e-10


def test_it_lands_exactly_on_the_bounds():
    driver = Driver(Polish(), box(8, -1, 1), horizon=150)
    driver.run()
    optimum, found = np.clip(np.linspace(-3.1, 2.3, 8), -1, 1), best_held(driver)[0]
    assert found == pytest.approx(optimum, abs=1e-6)
    assert np.array_equal(np.abs(found) == 1, np.abs(optimum) == 1)


def test_many_variables_are_probed_in_several_batches():
    driver = Driver(Polish(), box(600), horizon=2500).step()
    assert len(driver.ask()) == 256
    assert driver.run() < 1e-8


@pytest.mark.parametrize(
    "objective",
    [
        lambda x: np.abs(centred(x) @ rotation(4)).max(axis=1),
        lambda x: (centred(x).round() ** 2).sum(axis=1),
        lambda x: np.where(centred(x)[:, 0] < 0, np.nan, shifted_sphere(x) + centred(x)[:, 0]),
    ],
    ids=["kinks", "plateaus", "failures"],
)
def test_it_goes_on_where_gradients_fail(objective):
    assert Driver(Polish(), box(4), objective, horizon=4000).run() < 1e-6


def test_it_finds_the_feasible_region_and_slides_along_its_edge():
    driver = Driver(Polish(), box(3))
    while driver.search.evaluations < 3000:
        rows = driver.ask()
        violations = np.maximum(0, (rows**2).sum(axis=1) - 1)
        driver.algorithm.tell(
            driver.state, driver.search, rows, score(rows.sum(axis=1), violations)
        )
        driver.search.evaluations += len(rows)
    assert best_held(driver)[1] == pytest.approx(-np.sqrt(3), abs=1e-5)


def test_smooth_minima_lead_straight_to_new_descents():
    driver = Driver(Polish(), box(2), rastrigin)
    phases = [driver.step().state.phase for _ in range(2000)]
    assert phases.count(EVOLVE) < 200
    assert driver.state.descents > 30
    assert best_held(driver)[1] < 1e-9


def test_it_begins_at_the_best_start():
    driver = Driver(Polish(), box(3), wide_and_narrow, horizon=40)
    driver.search.starts = np.array([np.zeros(3), np.full(3, 4.01)])
    driver.state = driver.algorithm.init(driver.search)
    assert driver.run() < 1e-8


def test_it_jumps_to_a_better_migrant_but_not_back_to_a_finished_descent():
    driver = step_until(Driver(Polish(), box(3), wide_and_narrow), lambda state: state.descents)
    send(driver.step(), np.full(3, -2.0))
    assert np.abs(driver.ask() + 2).max() > 0.1
    send(driver, np.full(3, 4.01))
    assert driver.step(15).best < 1e-8


@pytest.mark.parametrize(("distance", "kept"), [(0.5, True), (3, False)])
def test_only_a_migrant_from_nearby_leaves_the_curvature_in_place(distance, kept):
    polish = Polish(step_size=0.1)
    driver = Driver(polish, box(8), ellipsoid)
    step_until(driver, lambda state: len(state.steps) >= 2)
    state = driver.state
    row = driver.search.space.clip(state.x - np.sign(state.x) * distance)
    polish.receive(state, driver.search, row, score(np.zeros(1), np.zeros(1)), np.zeros(1, int))
    assert np.array_equal(state.x, row)
    assert bool(len(state.steps)) == kept
