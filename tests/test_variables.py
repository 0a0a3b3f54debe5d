"""Spaces and constraints."""

import numpy as np
import pytest
from scipy import optimize
from support import assert_same, bowl, run, stop_at

import islands
from islands import Boolean, Categorical, Integer, Real
from islands.algorithms.ranking import magnitudes, order, score

SPACE = {
    "rate": Real(1e-6, 1, log=True),
    "layers": Integer(1, 8),
    "kind": Categorical(["tanh", "relu", "=1+1"]),
    "bias": Boolean(),
    "shift": (-1, 1),
}


def loss(p):
    assert [type(value) for value in p.values()] == [float, int, str, bool, float]
    wrong = (p["kind"] != "=1+1") + (not p["bias"]) + abs(p["layers"] - 8)
    return abs(np.log10(p["rate"]) + 5) + wrong + p["shift"] ** 2


def test_named_variables_go_in_and_come_out_as_a_dict(tmp_path):
    run(loss, SPACE, run_dir=tmp_path, callback=stop_at(1), max_evaluations=12_000)
    result = islands.resume(tmp_path)
    rate, shift = pytest.approx(1e-5, rel=0.05), pytest.approx(0, abs=0.05)
    assert result.x == {"rate": rate, "layers": 8, "kind": "=1+1", "bias": True, "shift": shift}
    assert islands.load(tmp_path).x == result.x
    assert run(loss, SPACE, x0=result, max_evaluations=4).fun == pytest.approx(result.fun)


def test_values_are_equally_likely_and_decades_equally_wide():
    space = islands.Problem(loss, SPACE).space
    columns = space.decode_batch(space.sample(np.random.default_rng(0), 24_000))
    assert np.bincount(columns["layers"])[1:] == pytest.approx([3000] * 8, rel=0.06)
    assert np.histogram(np.log10(columns["rate"]), 6)[0] == pytest.approx([4000] * 6, rel=0.06)
    low, high = space.decode(np.array([space.lower, space.upper]))
    assert (low["layers"], high["layers"], high["kind"], high["rate"]) == (1, 8, "=1+1", 1)


def test_choices_may_be_any_objects(tmp_path):
    space = {"f": Categorical([min, max]), "shape": Categorical([(1, 2), (3, 4), None])}
    result = run(lambda p: -p["f"](p["shape"] or [0]), space, run_dir=tmp_path)
    assert result.x == {"f": max, "shape": (3, 4)}
    assert islands.load(tmp_path).x == {"f": "max", "shape": "(3, 4)"}


def test_bit_strings_and_permutations():
    assert run(lambda x: -x.sum(), islands.Bits(30), algorithm="auto").fun == -30
    wanted = [3, 0, 6, 1, 5, 2, 4]
    found = run(lambda x: abs(x - wanted).sum(), islands.Permutations(7), algorithm="auto").x
    assert found.tolist() == wanted


@pytest.mark.parametrize(
    "bounds",
    [np.array([[-5, 5]] * 4), ([-5] * 4, [5] * 4), optimize.Bounds([-5] * 4, 5)],
)
def test_bounds_in_any_form(bounds):
    assert_same(run(), run(bounds=bounds))


def test_equal_bounds_give_exactly_that_value():
    seen = set()
    run(
        lambda p: seen.add((p["a"], p["b"])) or p["c"],
        {"a": (0.1, 0.1), "b": Real(0.3, 0.3, True), "c": (0, 1)},
    )
    assert seen == {(0.1, 0.3)}


def test_the_ranking():
    values = np.array([np.nan, -9, 1e308, -1e308, 5, -np.inf, 0, 7])
    violations = np.array([0, 2, 0, 0, 1e-300, 0, np.nan, np.inf])
    scores = score(values, violations)
    assert order(scores).tolist() == [3, 2, 4, 1, 7, 0, 5, 6]
    assert np.isfinite(magnitudes(scores)).all()
    assert (np.diff(magnitudes(scores)[order(scores)]) >= 0).all()


def at_most_two(x):
    assert (abs(x) <= 5).all()
    return x.sum(axis=-1) - 2


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": at_most_two},
        {"constraints": [lambda x: [at_most_two(x), -9], lambda x: -1]},
        {"constraints": {"type": "ineq", "fun": lambda x, most: most - x.sum(), "args": (2,)}},
        {"constraints": optimize.NonlinearConstraint(np.sum, -np.inf, 2)},
        {"constraints": optimize.LinearConstraint(np.ones((1, 4)), ub=2)},
        {"constraints": optimize.LinearConstraint(np.ones((1, 4)), 2, 2)},
        {"constraints": islands.Equality(at_most_two)},
        {"constraints": at_most_two, "penalty": "dynamic"},
        {"objective": lambda x: islands.Evaluation(bowl(x), [at_most_two(x)])},
        {"objective": lambda x: islands.Evaluation(bowl(x), equalities=at_most_two(x))},
        {
            "objective": lambda x: ((x - 1.5) ** 2).sum(1),
            "constraints": at_most_two,
            "vectorized": True,
        },
        {
            "objective": lambda x: islands.Evaluation(
                ((x - 1.5) ** 2).sum(1), [at_most_two(x)] * 2
            ),
            "vectorized": True,
        },
    ],
)
def test_constraints_in_any_form(options):
    """The nearest point to (1.5, ...) whose sum is 2 is (0.5, ...), where the value is 4."""
    result = run(
        algorithm={"name": "de", "population_size": 24, "weight": 0.7},
        n_islands=1,
        max_evaluations=8000,
        **options,
    )
    assert result.feasible and result.x.sum() <= 2.0001
    assert result.fun == pytest.approx(4, abs=0.5 if "penalty" in options else 0.05)


def test_a_constraint_added_to_a_built_in_problem_gets_one_point_at_a_time():
    assert run("sphere:3", constraints=lambda x: 1 - x[0]).fun == pytest.approx(1, abs=0.01)


def test_impossible_constraints_give_the_least_violating_point():
    result = run(constraints=lambda x: 1 + (x[0] + 2) ** 2)
    assert not result.feasible and not result.success and "no feasible point" in result.message
    assert result.violation == pytest.approx(1, abs=1e-3) and result.x[0] == pytest.approx(
        -2, abs=0.03
    )


def test_a_constraint_that_returns_a_truth_value_is_refused():
    with pytest.raises(islands.ObjectiveError, match="True or False"):
        run(constraints=lambda x: x[0] > 0)


def test_the_dynamic_penalty_is_wangs_equation():
    problem = islands.Problem(lambda x: 10.0, [(0, 1)], constraints=lambda x: [3, -1, 4])
    scores = score(*np.array([problem.measure(np.zeros((1, 1)), 0, norm=2)]).T.copy())
    islands.DynamicPenalty(c=0.5, alpha=2, beta=2).rank(scores, generation=5)
    assert scores[0, 0] == pytest.approx(10 + (0.5 * 6) ** 2 * (3**2 + 4**2))


def test_de_islands_solve_the_spring_design_on_every_seed():
    results = [
        run("spring", algorithm="de", max_evaluations=50_000, seed=seed) for seed in range(20)
    ]
    assert all(result.feasible for result in results)
    assert max(result.fun for result in results) <= 0.012666
