import numpy as np
import pytest
from adaptive_problems import centred, ellipsoid, rastrigin, send, wide_and_narrow
from driver import Driver, Threshold, box, scores_of, shifted_sphere

import islands
from islands.algorithms import CMAES, ModelCMAES
from islands.algorithms.parallel import penalty, quadratic, surrogate
from islands.algorithms.ranking import score
from islands.algorithms.variables import Mixed


def cone(rows):
    """No quadratic fits it, so the model's minimum alone does not solve it."""
    return np.sqrt(ellipsoid(rows))


THRESHOLDS = [Threshold(ModelCMAES(), box(5), cone, 1200, 1e-7, [ModelCMAES(model_generations=0)])]


def test_a_quadratic_is_recovered_with_its_minimum():
    rng = np.random.default_rng(0)
    z, root, lowest = rng.normal(size=(30, 3)), rng.normal(size=(3, 3)), np.array([1.0, -2, 0.5])
    values = 7 + (((z - lowest) @ root) ** 2).sum(axis=1)
    coefficients = quadratic.fit(z, values, rng.uniform(0.5, 1, 30), quadratic.full_size(3))
    assert quadratic.predict(coefficients, z) == pytest.approx(values)
    assert quadratic.derivatives(coefficients, 3)[1] == pytest.approx(2 * root @ root.T)
    assert quadratic.lowest_point(coefficients, 3) == pytest.approx(lowest, abs=1e-4)


def test_the_model_is_trusted_only_where_it_predicts():
    rng = np.random.default_rng(0)
    assert Driver(ModelCMAES(), box(4)).step(8).state.agreement > 0.95
    noise = Driver(ModelCMAES(64), box(4), lambda rows: rng.random(len(rows)))
    assert abs(noise.step(8).state.agreement) < 0.2


def test_migrants_make_a_model_that_the_island_has_too_few_points_for():
    driver = Driver(ModelCMAES(8, follow_migrants=False), box(5)).step()
    assert surrogate.fit(driver.state, driver.search.space) is None
    rows = driver.search.space.sample(np.random.default_rng(0), 30)
    scores = scores_of(shifted_sphere(rows))
    driver.algorithm.receive(driver.state, driver.search, rows, scores, np.arange(30))
    assert shifted_sphere(driver.ask())[-1] < 1e-8


def test_the_archive_is_bounded_and_holds_no_point_twice():
    driver = Driver(ModelCMAES(8), box(3), rastrigin).step(10)
    for _ in range(2):
        send(driver, driver.state.archive[0])
    assert len(np.unique(driver.state.archive, axis=0)) == len(driver.state.archive) == 30


@pytest.mark.parametrize("follows", [False, True])
def test_it_moves_to_a_far_better_migrant_only_if_it_follows(follows):
    driver = Driver(ModelCMAES(8, follow_migrants=follows), box(4), wide_and_narrow).step(12)
    send(driver, [4.001] * 4)
    assert (np.median(driver.ask()) > 2) == follows


def test_lambda_grows_in_multiples_of_the_width():
    driver = Driver(ModelCMAES(3), box(2), lambda rows: np.zeros(len(rows)), horizon=1500)
    sizes = {len(driver.step().state.z) for _ in range(500)}
    assert len(sizes) > 1
    assert {size % 3 for size in sizes} == {0}


def test_other_whole_numbers_are_still_tried_after_the_reals_have_converged():
    driver = Driver(ModelCMAES(), Mixed({"n": islands.Integer(-5, 4), "x": (-5, 5)})).step(15)
    driver.ask()
    assert driver.state.deviations[0] == pytest.approx(0.2 / 10)
    assert driver.state.deviations[1] < 2e-3


def test_the_penalty_falls_while_it_selects_feasible_points_and_rises_while_it_does_not():
    scores = score(np.array([0.0, 1, 2, 3]), np.array([2.0, 1, 0, 0]))
    assert penalty.merits(scores, 10).tolist() == [20, 11, 2, 3]
    assert penalty.adapted(10, scores) == pytest.approx(10 * np.exp(-0.15))
    assert penalty.adapted(0.1, scores) == pytest.approx(0.1 * np.exp(0.15))
    assert penalty.adapted(0, scores_of([1, 2, 3])) == 0


def test_the_penalty_never_falls_while_no_sample_is_feasible():
    scores = score(np.array([1e-12, 0, 0, 0]), np.array([1.0, 1, 3, 3]))
    assert penalty.adapted(10, scores) == pytest.approx(10 * np.exp(0.5**2))


def test_it_converges_on_active_constraints_far_faster_than_cmaes():
    def error(algorithm):
        problem = islands.Problem(
            shifted_sphere, box(6), constraints=lambda x: 1 - centred(x)[:, :2], vectorized=True
        )
        options = {"n_islands": 1, "max_generations": 100, "seed": 0, "backend": "local"}
        result = islands.minimize(problem, algorithm=algorithm, **options)
        assert result.feasible
        return result.fun - 2

    assert 100 * error(ModelCMAES(16)) < error(CMAES(16))
