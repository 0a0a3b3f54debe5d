"""ZDT, DTLZ and WFG, and what `auto` does with several objectives."""

import moocore
import numpy as np
import pytest

import islands
from islands import problems
from islands.algorithms.spaces import Bits
from islands.config.problem import as_problem
from islands.model.options import SearchOptions
from islands.planning.fronts import choose_for_front
from islands.testing import check_threshold

# What pymoo 0.6 gives, at the usual sizes, for the point that `some_point` makes.
PYMOO = {
    "zdt1": [0.618, 3.7215077],
    "zdt2": [0.618, 5.5097397],
    "zdt3": [0.618, 3.3903668],
    "zdt4": [0.618, 158.91162],
    "zdt5": [20.0, 2.5],
    "zdt6": [0.97884975, 8.4011244],
    "dtlz1": [35.814226, 115.94097, 93.803372],
    "dtlz2": [0.92999857, 0.36146982, 1.4583074],
    "dtlz3": [533.27879, 207.27364, 836.2211],
    "dtlz4": [1.76698, 5.4268999e-63, 3.4849698e-21],
    "dtlz5": [0.82044804, 0.56782284, 1.4583074],
    "dtlz6": [5.2963123, 2.3097231, 8.4449365],
    "dtlz7": [0.618, 0.236, 19.407243],
    "wfg1": [2.8819804, 0.98199643, 0.99202959],
    "wfg2": [0.87425461, 0.77838075, 4.5316397],
    "wfg3": [1.1786229, 1.3300948, 4.0977802],
    "wfg4": [0.71240624, 1.3788684, 6.0839458],
    "wfg5": [1.7985177, 2.7564322, 3.6412326],
    "wfg6": [2.0042225, 2.0472119, 4.6449128],
    "wfg7": [0.88679928, 1.3186064, 6.2840951],
    "wfg8": [1.7030648, 1.885589, 5.3303012],
    "wfg9": [2.1605517, 3.7116794, 1.0734105],
}


def some_point(space):
    shares = np.arange(1, space.dimension + 1) * 0.618 % 1
    return (shares > 0.4) * 1 if isinstance(space, Bits) else space.lower + shares * space.width


@pytest.mark.parametrize("name", PYMOO)
def test_values_are_those_of_pymoo_in_any_batch(name):
    problem = problems.get(name)
    assert problem.evaluate(some_point(problem.space))[0] == pytest.approx(PYMOO[name], rel=1e-7)
    rows = problem.space.sample(np.random.default_rng(0), 11)
    assert (problem.evaluate(rows) == np.vstack([*map(problem.evaluate, rows)])).all()


@pytest.mark.parametrize("name", sorted(set(PYMOO) - {"wfg3"}))
def test_the_true_front_is_unbeaten_and_sets_the_reference_point(name):
    problem = problems.get(name)
    front = problem.objective.true_front()
    assert problem.reference_point == pytest.approx(1.1 * front.max(axis=0), rel=1e-3)
    values = problem.evaluate(problem.space.sample(np.random.default_rng(0), 200))
    assert moocore.is_nondominated(np.vstack([front, values]))[: len(front)].all()


@pytest.mark.parametrize(
    ("name", "positions", "optimum"),
    [("zdt3", 1, 0), ("zdt6", 1, 0), ("dtlz1", 2, 0.5), ("dtlz5", 2, 0.5), ("dtlz7", 2, 0),
     ("wfg2", 4, 0.35), ("wfg4", 4, 0.35)],
)  # fmt: skip
def test_optimal_points_lie_on_the_true_front(name, positions, optimum):
    problem = problems.get(name)
    rows = problem.space.sample(np.random.default_rng(0), 100)
    rows[:, positions:] = optimum * problem.space.upper[positions:]
    front, values = problem.objective.true_front(), problem.evaluate(rows)
    assert moocore.igd_plus(front, ref=values) < 0.02  # the front is as good as these
    unbeaten = moocore.is_nondominated(np.vstack([values - 1e-6, front]))[:100]
    assert unbeaten.mean() > 0.1  # and no better, though some shapes have dominated parts


def test_sizes_and_objectives_can_be_chosen():
    problem = problems.get("WFG4:20", n_objectives=5, k=12)
    assert problem.reference_point == pytest.approx([2.2, 4.4, 6.6, 8.8, 11])
    assert (problem.space.dimension, problem.objective.k) == (20, 12)
    assert as_problem({"problem": "dtlz2", "n_objectives": 8}).space.dimension == 17
    assert problems.get("wfg3").objective.true_front() is None


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("zdt7", {}, "functions 1 to 6"),
        ("zdt1:", {}, "a number of variables"),
        ("zdt1", {"n_objectives": 3}, "has 2 objectives"),
        ("zdt5:42", {}, "groups of 5"),
        ("dtlz2:2", {}, "from 3 to"),
        ("dtlz2", {"k": 4}, "takes no k"),
        ("wfg1", {"k": 3}, "multiple of"),
        ("wfg2:9", {}, "even number"),
    ],
)
def test_impossible_sizes_are_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        problems.get(name, **options)


def test_a_threshold_for_a_front_needs_a_reference_point():
    problem = islands.Problem(lambda x: (x[0], -x[0]), [(0, 1)], n_objectives=2)
    with pytest.raises(ValueError, match="reference_point"):
        check_threshold("nsga2", problem, 100, 0.5)


def test_the_default_islands_reach_a_front_by_sharing_and_their_run_is_stored(tmp_path):
    problem = problems.get("zdt1:10")
    options = {"max_evaluations": 1600, "seed": 1, "backend": "local", "progress": False}
    shared = islands.minimize(problem, run_dir=tmp_path, **options)
    apart = islands.minimize(problem, topology="isolated", **options)
    assert apart.hypervolume < 0.85 < shared.hypervolume  # the true front has 0.877
    assert islands.resume(tmp_path, max_evaluations=1700).hypervolume >= shared.hypervolume


@pytest.mark.parametrize("budget", [None, 1, 100, 10**7])
@pytest.mark.parametrize(("n_islands", "parallelism"), [(1, 1), (300, None), (None, 64), (1, 9)])
def test_the_default_covers_the_front_and_fills_the_workers(budget, n_islands, parallelism):
    search = SearchOptions(n_islands=n_islands, parallelism=parallelism)
    count, portfolio = choose_for_front(problems.get("dtlz2"), budget, search)
    assert count == (n_islands or 3)
    assert [each.sector for each in portfolio.algorithms] == [(i, count) for i in range(count)]
    assert sum(each.offspring for each in portfolio.algorithms) >= (parallelism or 1)
