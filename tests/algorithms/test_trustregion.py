from dataclasses import dataclass

import numpy as np
import pytest
from adaptive_problems import best_held, ellipsoid, rastrigin, rotation, send, wide_and_narrow
from driver import Driver, Threshold, box, shifted_sphere

from islands.algorithms import TrustRegion
from islands.algorithms.parallel import secant


@dataclass(frozen=True)
class TrustRegionWithoutCurvature(TrustRegion):
    def propose(self, state, search):
        n = len(state.reals)
        state.hessians[:] = np.eye(n) * np.einsum("kii", state.hessians)[:, None, None] / n
        return super().propose(state, search)


THRESHOLDS = [
    Threshold(TrustRegion(9), box(8), ellipsoid, 900, 1e-12, [TrustRegionWithoutCurvature(9)])
]
HESSIAN = rotation(4) * [1.0, 5, 30, 200] @ rotation(4).T
STEP, ALL = np.array([1.0, -2, 3, 4]), np.ones(4, bool)


@pytest.mark.parametrize("stiffness", [1 / 16, 3])
def test_the_update_meets_the_secant_equation_and_scales_only_down(stiffness):
    change = stiffness * HESSIAN @ STEP
    after = secant.updated(HESSIAN, STEP, change)
    assert after @ STEP == pytest.approx(change)
    conjugate = np.array([change[1], -change[0], 0, 0])
    scale = 0.5 if stiffness < 1 else 1  # the fourth root of 1/16
    assert after @ conjugate == pytest.approx(scale * HESSIAN @ conjugate)


def test_curvature_below_zero_flattens_the_model_along_the_step():
    assert secant.updated(HESSIAN, STEP, -STEP) @ STEP == pytest.approx(0.2 * HESSIAN @ STEP)


def test_the_step_is_newtons_within_the_radius_and_cut_beyond_it():
    gradient = -HESSIAN @ STEP
    assert secant.bounded_step(HESSIAN, gradient, ALL, 10) == pytest.approx(STEP)
    assert secant.bounded_step(HESSIAN, gradient, ALL, 2) == pytest.approx(2 * STEP / 30**0.5)
    short = secant.bounded_step(HESSIAN, gradient, ALL, 1e-9)
    assert short == pytest.approx(-1e-9 * gradient / np.linalg.norm(gradient), rel=1e-5)


def test_a_variable_that_may_not_move_is_left_out_of_the_step():
    step = secant.bounded_step(HESSIAN, STEP, np.array([True, True, True, False]), 100)
    assert step == pytest.approx([*-np.linalg.solve(HESSIAN[:3, :3], STEP[:3]), 0])


@pytest.mark.parametrize(("width", "searches"), [(2, 1), (5, 1), (17, 3)])
def test_as_many_searches_run_as_the_width_holds(width, searches):
    driver = Driver(TrustRegion(width), box(4), horizon=60 * width)
    assert len(driver.state.trials) == searches
    assert driver.run() < 1e-12


def test_it_starts_at_the_centre_when_asked_to():
    assert Driver(TrustRegion(from_centre=True), box(3, 1, 5)).ask()[0].tolist() == [3, 3, 3]


def test_it_lands_exactly_on_the_bounds():
    driver = Driver(TrustRegion(9), box(8, -1, 1)).step(25)
    optimum, found = np.clip(np.linspace(-3.1, 2.3, 8), -1, 1), best_held(driver)[0]
    assert found == pytest.approx(optimum, abs=1e-6)
    assert np.array_equal(np.abs(found) == 1, np.abs(optimum) == 1)


def test_it_goes_on_past_probes_that_fail():
    rng = np.random.default_rng(0)

    def failing(rows):
        return np.where(rng.random(len(rows)) < 0.1, np.nan, shifted_sphere(rows))

    assert Driver(TrustRegion(7), box(6), failing).step(80).best < 1e-10


def test_noise_ends_a_search_at_its_first_step():
    rng = np.random.default_rng(0)
    driver = Driver(TrustRegion(5), box(4), lambda x: shifted_sphere(x) + rng.random(len(x)))
    assert driver.step(20).state.restarts == 10


def test_searches_that_cannot_catch_up_end_early():
    alone, behind = (Driver(TrustRegion(5), box(4), rastrigin).step(5) for _ in range(2))
    send(behind, [0, 0, 0, 0], value=-1e9)
    assert behind.step(100).state.restarts > 2 * alone.step(100).state.restarts


def test_only_a_young_search_moves_to_a_migrant():
    for age, moves in (1, True), (4, False):
        driver = Driver(TrustRegion(5), box(4), wide_and_narrow).step(age)
        send(driver, [4.01] * 4)
        assert (driver.ask()[0] == 4.01).all() == moves


def test_too_many_variables_are_refused():
    with pytest.raises(ValueError, match="up to 200 real variables, not 201"):
        TrustRegion().check(box(201))
