from itertools import pairwise

import numpy as np
import pytest
from ablations import CMAESWithoutCovariance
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

from islands.algorithms import CMAES
from islands.algorithms.evolution import gaussian
from islands.algorithms.evolution.folding import fold, mirror, unfold
from islands.algorithms.spaces import Box

THRESHOLDS = [
    Threshold(CMAES(), box(8), ellipsoid, 9000, 1e-22, without=[CMAESWithoutCovariance()]),
    Threshold(CMAES(diagonal=True), box(20), shifted_sphere, 5000, 1e-16),
]


def descents(algorithm, horizon):
    """Each descent's population, first deviation and evaluations before it."""
    driver = Driver(algorithm, box(3), rastrigin, horizon=horizon)
    found = []
    while driver.search.evaluations < horizon:
        if driver.state.clocks[0] == 0:
            state = driver.state
            found.append((len(state.z), state.deviations[0], driver.search.evaluations))
        driver.step()
    return found


def test_the_mean_moves_to_the_weighted_mean_of_the_better_half():
    driver = Driver(CMAES(10, step_size=0.005), box(4))
    rows = driver.ask()
    driver.tell(rows, np.arange(10))
    weights = np.log(5.5 / np.arange(1, 6))
    assert driver.state.mean * 10 == pytest.approx(weights @ rows[:5] / weights.sum())


def test_the_shape_learns_from_the_path_and_negatively_from_the_worse_half():
    driver = Driver(CMAES(), box(20))
    rows = driver.ask()
    driver.tell(rows, np.arange(len(rows)))
    state = driver.state
    z, weights, (c_path, c_one) = state.z, state.weights[1], state.rates[1]
    assert (weights[6:] < 0).all()
    good = state.weights[0]
    variance = c_path * (2 - c_path)
    path = np.sqrt(variance / (good @ good)) * (good @ z)
    stretched = np.where(weights < 0, weights * 20 / (z**2).sum(axis=1), weights)
    rank_mu = (z.T * stretched) @ z - weights.sum() * np.eye(20)
    rank_one = np.outer(path, path) - variance * np.eye(20)
    assert state.pending == pytest.approx(rank_mu + c_one * rank_one)
    assert np.array_equal(state.root, np.eye(20))  # not decomposed yet


def test_the_covariance_approaches_the_inverse_hessian():
    driver = Driver(CMAES(restarts="none"), box(6), ellipsoid).step(250)
    covariance = np.cov(np.vstack([driver.ask() for _ in range(100)]).T)
    half_hessian = rotation(6) * 1e3 ** np.linspace(0, 1, 6)
    assert np.linalg.cond(half_hessian.T @ covariance @ half_hessian) < 20


def test_many_variables_get_a_diagonal_form_that_learns_their_scales():
    assert Driver(CMAES(), box(1000)).step().state.root.size == 0
    driver = Driver(CMAES(diagonal=True), box(40), lambda x: ellipsoid(x, False), horizon=15_000)
    assert driver.run() < 1e-8


def test_ipop_doubles_the_population_while_the_horizon_allows():
    found = descents(CMAES(restarts="ipop"), 40_000)
    assert [size for size, _, _ in found[:4]] == [7, 14, 28, 56]
    assert all(size <= max(7, (40_000 - spent) / 100) for size, _, spent in found)


def test_bipop_gives_the_turn_to_the_regime_that_has_spent_less():
    found, lead = descents(CMAES(), 30_000), 0
    for (_, deviation, began), (_, _, ended) in pairwise(found):
        small = deviation < 0.2
        assert small == (lead > 0)
        lead += began - ended if small else ended - began
    assert len(found) > 8


def test_without_restarts_it_stays_converged():
    driver = Driver(CMAES(restarts="none"), box(2)).step(3000)
    assert shifted_sphere(driver.ask()).max() < 1e-20


@pytest.mark.parametrize("factor", [2.0**-200, 2.0**200])
def test_restarts_do_not_depend_on_the_unit_of_the_objective(factor):
    plain = Driver(CMAES(), box(3), rastrigin).step(600)
    scaled = Driver(CMAES(), box(3), lambda x: factor * rastrigin(x)).step(600)
    assert plain.state.began > 0
    assert np.array_equal(plain.ask(), scaled.ask())


def test_folding_is_smooth_and_unfolding_undoes_it():
    images = np.array([mirror(c, 3.0, 5.0) for c in np.linspace(-4, 4, 8001)])
    values = np.array([fold(image, 3.0, 5.0) for image in images])
    assert (values.min(), values.max()) == pytest.approx((3, 5))
    assert np.abs(np.diff(values, 2)).max() < 3e-5
    again = unfold(box(1, 3, 5), np.array([0]), values[:, None])
    assert again[:, 0] == pytest.approx(images, abs=1e-7)


def test_the_mean_stays_between_the_turning_points():
    driver = Driver(CMAES(step_size=0.3), box(6), lambda rows: rows.sum(axis=1))
    assert min(driver.step().state.mean.min() for _ in range(80)) == pytest.approx(-0.55, abs=0.002)
    assert driver.state.mean.min() >= -0.55


def test_an_optimum_on_the_bounds_is_reached():
    driver = Driver(CMAES(), box(8, -1, 1), horizon=4000)
    optimum = np.clip(np.linspace(-3.1, 2.3, 8), -1, 1)
    assert driver.run() - shifted_sphere(optimum[None])[0] < 1e-9


def test_wide_bounds_cost_no_precision():
    assert Driver(CMAES(), box(3, -1e12, 1e12), horizon=4000).run() < 1e-15


def test_fixed_variables_are_left_out():
    driver = Driver(CMAES(), Box([-5, 7, -5], [5, 7, 5])).step(5)
    assert len(driver.state.mean) == 2
    assert (driver.ask()[:, 1] == 7).all()


def test_rounded_variables_do_not_stop_it():
    def stairs(rows):
        z = centred(rows)
        z[:, ::2] = z[:, ::2].round()
        return (z**2).sum(axis=1)

    assert Driver(CMAES(), box(10), stairs, horizon=8000).run() < 1e-9


def test_a_start_is_the_first_mean():
    driver = Driver(CMAES(500, step_size=0.01), box(3))
    driver.search.starts = np.array([[1.0, -2.0, 3.0]])
    driver.state = driver.algorithm.init(driver.search)
    assert driver.ask().mean(axis=0) == pytest.approx([1, -2, 3], abs=0.02)


def test_a_distant_migrant_pulls_by_a_limited_step():
    driver = Driver(CMAES(), box(5)).step(60)
    before, best = driver.state.mean.copy(), driver.best
    far = np.full(5, 4.0)
    send(driver, far, value=best * (1 - 1e-6))
    assert np.array_equal(driver.state.mean, before)
    coordinates = unfold(driver.search.space, driver.state.free, far[None])
    limited = gaussian.limited_steps(driver.state, coordinates)
    assert np.linalg.norm(limited) == pytest.approx(np.sqrt(5) + 10 / 7)
    reach = np.linalg.norm(driver.state.deviations)
    driver.step()
    assert np.isclose(driver.state.z, limited).all(axis=1).any()
    assert np.linalg.norm(driver.state.mean - before) < 3 * reach


@pytest.mark.parametrize("generations", [10, 80])
def test_a_far_better_migrant_takes_the_search_to_its_basin(generations):
    driver = Driver(CMAES(), box(5), wide_and_narrow).step(generations)
    send(driver, np.full(5, 4.001))
    assert driver.best > 1
    assert driver.step(150).best < 1e-8


def test_echoes_of_a_searched_basin_leave_a_fresh_descent_alone():
    alone, visited = (
        step_until(Driver(CMAES(), box(4), wide_and_narrow), lambda state: state.began).step()
        for _ in range(2)
    )
    row, value = best_held(visited)
    assert value == pytest.approx(1)
    for _ in range(10):
        value -= 1e-7
        send(visited, row + 1e-6, value)
        assert np.array_equal(alone.step().state.x, visited.step().state.x)
