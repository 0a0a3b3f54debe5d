"""Objectives, constraints, bounds and options that could be misunderstood in silence."""

import ctypes
import decimal
import inspect
import math
import multiprocessing
import signal

import numpy as np
import pytest
from scipy import optimize
from support import BOX, assert_same, bowl, python, run, stop_at, write

import islands
from islands.algorithms import DE

SMALL = {"algorithm": DE(20), "n_islands": 1, "max_evaluations": 1500}


def masked_left(x):
    return np.ma.array([bowl(x) + 1], mask=[x[0] < 0])


@pytest.mark.parametrize(
    ("objective", "vectorized"),
    [
        (lambda x: masked_left(x).sum(), False),
        (lambda x: masked_left(x) * (x[0] >= 0), False),
        (lambda x: islands.Evaluation(masked_left(x).sum()), False),
        (lambda rows: [masked_left(x).sum() for x in rows], True),
        (
            lambda rows: np.ma.array(
                [(bowl(x) + 1) * (x[0] >= 0) for x in rows], mask=rows[:, 0] < 0
            ),
            True,
        ),
    ],
)
def test_a_masked_value_is_a_failed_evaluation(objective, vectorized):
    result = run(objective, vectorized=vectorized, **SMALL)
    assert result.fun == pytest.approx(1, abs=0.01) and result.n_failures > 0


def test_a_masked_constraint_is_not_met():
    result = run(constraints=lambda x: np.ma.array([-1.0], mask=[x[0] > 0]), **SMALL)
    assert result.x[0] <= 0 and result.n_failures > 0


@pytest.mark.parametrize(
    "returned",
    [
        np.timedelta64(3, "ns"),
        np.array([np.str_("1.5")], object),
        np.array([np.complex128(1 + 2j)], object),
    ],
    ids=["duration", "text", "complex"],
)
def test_what_only_looks_like_a_number_is_refused(returned):
    with pytest.raises(islands.ObjectiveError, match="expected one number"):
        run(lambda x: returned, **SMALL)


def test_an_exact_number_of_another_type_is_understood():
    assert run(lambda x: decimal.Decimal("1.25"), max_evaluations=4).fun == 1.25


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": lambda x: [x[0] >= 2, x[1] >= 2]},
        {"constraints": lambda x: (x[0] - 2, x[1] >= 2)},
        {"constraints": lambda x: np.array([x[0] >= 2, 0.5], object)},
        {"constraints": {"type": "ineq", "fun": lambda x: [bool(x[0] >= 2)]}},
        {"objective": lambda x: islands.Evaluation(bowl(x), [x[0] >= 2])},
        {
            "objective": lambda x: x.sum(1),
            "constraints": lambda x: [x[:, 0] > 2],
            "vectorized": True,
        },
    ],
)
def test_true_and_false_are_refused_as_constraint_values(options):
    with pytest.raises(islands.ObjectiveError, match="True or False"):
        run(**options | SMALL)


@pytest.mark.parametrize(
    "bounds",
    [([0, 0], [20, 20]), [(0, 0), (20, 20)], [[0, 0], [20, 30]], ([0, 1], [20, 30])],
    ids=str,
)
def test_two_pairs_that_may_be_lows_and_highs_get_a_warning_with_both_readings(bounds, caplog):
    run(bounds=bounds, max_evaluations=4)
    assert "read as x[0] " in caplog.text and "if you mean x[0] from 0 to 20" in caplog.text


@pytest.mark.parametrize(
    "bounds",
    [
        [(-5, 5)] * 2,
        [(0, 1), (2, 3)],
        [(0, 0), (1, 5)],
        ((0, 1), (2, 3)),
        (np.zeros(2), np.ones(2)),
    ],
    ids=str,
)
def test_plain_bounds_of_two_variables_get_no_warning(bounds, caplog):
    run(bounds=bounds, max_evaluations=4)
    assert not caplog.text


def barrier(x):
    return ((x - 2) ** 2).sum() - 0.01 * math.log(3.0001 - x.sum())


@pytest.mark.parametrize(
    ("constraint", "options"),
    [
        (optimize.LinearConstraint([[1, 1]], ub=3, keep_feasible=True), {"algorithm": "auto"}),
        (optimize.NonlinearConstraint(sum, -np.inf, 3, keep_feasible=True), {}),
        (optimize.LinearConstraint([[1, 0], [1, 1]], ub=[4, 3], keep_feasible=[False, True]), {}),
        (optimize.LinearConstraint([[1, 1]], ub=3, keep_feasible=True), {"penalty": "dynamic"}),
        (optimize.LinearConstraint([[1, 1]], ub=3, keep_feasible=True), {"vectorized": True}),
    ],
)
def test_keep_feasible_keeps_points_from_the_objective(constraint, options):
    objective = (lambda rows: [*map(barrier, rows)]) if "vectorized" in options else barrier
    options = {"algorithm": DE(20), "n_islands": 1, "max_evaluations": 6000} | options
    result = run(objective, [(-5, 5)] * 2, constraints=constraint, **options)
    assert 0.556 < result.fun <= 0.55603 and result.n_failures == 0


def test_a_run_that_has_only_kept_points_away_says_so_and_resumes(tmp_path):
    out_of_reach = optimize.LinearConstraint([[1, 1]], ub=-11, keep_feasible=True)
    options = {"bounds": [(-5, 5)] * 2, "constraints": out_of_reach, "algorithm": DE(8)}
    run(lambda x: 1 / 0, run_dir=tmp_path, callback=stop_at(1), **options)
    result = run(lambda x: 1 / 0, run_dir=tmp_path, **options)
    assert math.isnan(result.fun) and result.violation == pytest.approx(1, abs=1e-3)
    assert not result.success and "no feasible point" in result.message


def shifted(x, centre, floor):
    return ((x - centre) ** 2).sum() + floor


@pytest.mark.parametrize("args", [[1, 2], np.array([1, 2])], ids=["list", "array"])
def test_args_are_unpacked_where_they_do_not_fit_as_one(args):
    assert_same(run(shifted, args=args, **SMALL), run(shifted, args=(1, 2), **SMALL))
    as_one = run(lambda x, data, scale=1: len(data) * scale, args=args, max_evaluations=1)
    assert as_one.fun == 2


@pytest.mark.parametrize(
    ("bounds", "x0", "message"),
    [
        (BOX, [0, 0, 7, 0], "variable 2 must be from -5.0 to 5.0, not 7.0"),
        (islands.Bits(3), [[0, 1, 0], [0, 2, 0]], "point 1.*bit 1 must be 0 or 1"),
        (islands.Permutations(3), [1, 2, 3], "lacks 0"),
    ],
)
def test_a_start_outside_the_space_names_what_is_wrong(bounds, x0, message):
    with pytest.raises(ValueError, match=message):
        run(bounds=bounds, x0=x0, algorithm="ga")


@pytest.mark.parametrize(
    ("option", "ours"),
    [
        ("integrality", "Integer"),
        ("n_trials", "max_evaluations"),
        ("timeout", "max_time"),
        ("mutation", r"DE\(weight="),
        ("direction", "maximize"),
    ],
)
def test_a_peers_option_leads_to_ours(option, ours):
    with pytest.raises(ValueError, match=ours):
        run(**{option: 1})


def test_the_docstring_gives_the_default_topology_rightly():
    assert '"auto" forms teams' in " ".join(inspect.getdoc(islands.minimize).split())
    senders = run(algorithm="auto").migrations.to_pydict()
    assert set(senders["receiver"]) == {0, 1}


class Model:
    def __init__(self):
        self.library = ctypes.CDLL(None)

    def __call__(self, x):
        return self.library.abs(1)


def test_a_ctypes_library_is_named_by_the_users_own_variable():
    libc = ctypes.CDLL(None)
    with pytest.raises(ValueError, match=r"because of 'libc' \(CDLL\)") as refusal:
        run(lambda x: libc.abs(1), evaluation_timeout=10)
    assert 'backend="local"' not in str(refusal.value)
    with pytest.raises(ValueError, match=r"'library' \(CDLL\).*backend=\"local\""):
        run(Model(), backend="ray")


def handlers():
    return repr([signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)])


def test_a_forked_child_has_the_handlers_that_the_caller_had():
    def forking(x):
        with multiprocessing.get_context("fork").Pool(1) as pool:
            seen.append(pool.apply(handlers))
        return 0.0

    seen, before = [], handlers()
    run(forking, max_evaluations=1)
    assert seen == [before]


POOL_SCRIPT = """
    import multiprocessing, sys
    from concurrent.futures import ProcessPoolExecutor
    import islands

    class Part:
        def __init__(self, value): self.value = value
    def square(part): return part.value ** 2
    def by_fork(x):
        with multiprocessing.get_context("fork").Pool(2) as pool:
            return sum(pool.map(square, [*map(Part, x)]))
    def by_spawn(x):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return sum(pool.map(square, [*map(Part, x)]))

    if __name__ == "__main__":
        for objective, count in ((by_fork, 20), (by_spawn, 1)):
            result = islands.minimize(
                objective, [(1, 2)] * 2, algorithm="de", n_islands=1, max_evaluations=count,
                backend=sys.argv[1],
            )
            assert abs(result.fun - result.x @ result.x) < 1e-12
"""


@pytest.mark.parametrize("backend", ["local", "ray"])
def test_an_objective_can_map_the_scripts_functions_over_a_process_pool(backend, tmp_path):
    assert python(write(tmp_path / "script.py", POOL_SCRIPT), backend) == ("", "")


@pytest.mark.parametrize(
    ("problem", "bounds", "opening"),
    [
        (lambda p: p["k"], {"k": [16, 32]}, "1 variable: k a real number from 16 to 32"),
        (bowl, [(0, 1), (0, 1), (2, 2)], "3 real variables: 2 from 0 to 1, 1 fixed at 2"),
        ("spring", None, "; 1 constraint"),
        ("twelve-cities", None, "tours of 12 cities, by straight lines"),
    ],
)
def test_a_run_opens_with_how_its_input_was_understood(problem, bounds, opening, capsys):
    run(problem, bounds, algorithm="ga", max_evaluations=8, progress=True)
    assert opening in capsys.readouterr().err.splitlines()[0]


def test_a_strategy_can_be_a_list_of_channels_in_a_file(tmp_path):
    source = """
        from islands.topologies import Broadcast, Channel, Migration
        eleventh = [Channel("two-way-ring", Migration(2)), Channel(Broadcast(), Migration(4))]
        one = eleventh[0]
    """
    file = write(tmp_path / "my_channels.py", source)
    for name, channels in (("eleventh", {0, 1}), ("one", {0})):
        assert set(run(strategy=f"{file}:{name}").migrations["channel"].to_pylist()) == channels


def test_export_says_which_table_it_wrote(tmp_path):
    run(run_dir=tmp_path / "run", max_evaluations=10)
    _, err = python("-m", "islands", "export", "run", "history.csv", cwd=tmp_path)
    assert "wrote the best point" in err and "--table history" in err
