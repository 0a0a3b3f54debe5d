"""Limits, callbacks and the result."""

import math
import time

import numpy as np
import pytest
from support import BOX, assert_same, bowl, run, stop_at

import islands
from islands.algorithms import DE, PSO
from islands.topologies import Migration


@pytest.mark.parametrize("budget", [1, 3, 199, 1003, 8001])
@pytest.mark.parametrize(
    "migration", [None, Migration(3), Migration(2, lag=3), Migration(2, mode="async")]
)
def test_the_budget_is_exact(budget, migration):
    values = []
    result = run(
        lambda x: values.append(bowl(x)) or values[-1], max_evaluations=budget, migration=migration
    )
    assert len(values) == result.nfev == budget
    assert result.fun == min(values) == bowl(result.x)
    assert result.message == f"reached max_evaluations ({budget:,})"
    assert len(result.populations) and min(result.history["best"].to_pylist()) == result.fun


def test_without_a_limit_there_are_10000_evaluations_per_variable():
    assert run("sphere:3", max_evaluations=None).nfev == 30_000


def test_max_generations_holds_for_each_island():
    result = run(algorithm=[DE(10), PSO(30)], n_islands=2, max_evaluations=None, max_generations=47)
    assert result.islands["evaluations"].to_pylist() == [470, 1410]
    assert "max_generations" in result.message


@pytest.mark.parametrize("lag", [0, 2])
def test_a_target_ends_the_run_within_an_epoch_and_its_lag(lag):
    result = run(target=1e-3, max_evaluations=10**6, migration=Migration(5, lag=lag))
    rows = result.history.to_pylist()
    reached = min(row["epoch"] for row in rows if row["best"] <= 1e-3)
    assert rows[-1]["epoch"] == reached + lag
    assert result.message == "reached the target (0.001)"


def test_an_infeasible_point_does_not_reach_the_target():
    assert "max_evaluations" in run(target=1e9, constraints=lambda x: 1.0).message


def test_patience_counts_epochs_without_improvement():
    result = run(lambda x: 1.0, patience=3, max_evaluations=None, migration=Migration(2))
    assert result.n_epochs == 4 and "patience" in result.message


def test_max_time_stops_even_in_mid_generation():
    result = run(lambda x: time.sleep(0.02) or 1.0, max_time=0.3, max_evaluations=None)
    assert 0 < result.nfev < 50 and "max_time" in result.message


def test_maximize_is_the_mirror_of_minimize():
    options = {"algorithm": ["de", "pso"], "seed": 1, "backend": "local", "max_evaluations": 6000}
    high, low = islands.maximize(lambda x: 7 - bowl(x), BOX, target=6.9, **options), run()
    assert 6.9 <= high.fun == 7 - bowl(high.x) and "target" in high.message
    assert high.fun == max(high.populations["value"].to_pylist())
    assert np.array_equal(islands.maximize(lambda x: -bowl(x), BOX, **options).x, low.x)


def test_the_callback_sees_each_epoch_and_can_stop_the_run():
    seen = []
    result = run(
        algorithm=DE(10), migration=Migration(5), max_evaluations=700, callback=seen.append
    )
    assert [status.nfev for status in seen] == [200, 400, 600, 700]
    assert seen[-1].fun == result.fun == bowl(seen[-1].x)
    stopped = run(algorithm=DE(10), migration=Migration(5), callback=stop_at(2))
    assert (stopped.nfev, stopped.message) == (400, "stopped by the callback")


def test_a_seed_is_drawn_and_recorded():
    first, second = run(seed=None), run(seed=None)
    assert first.seed != second.seed
    assert_same(first, run(seed=first.seed))


def test_slices_do_not_change_the_result(monkeypatch):
    options = {
        "migration": Migration(2, select="tournament", replace="random", lag=1),
        "topology": "random",
    }
    whole = run(max_evaluations=2000, **options)
    monkeypatch.setattr("islands.coordination.coordinator.SLICE_SECONDS", 0)
    assert_same(whole, run(max_evaluations=2000, **options))


@pytest.mark.parametrize("algorithm", ["de", "pso", "cmaes"])
def test_epoch_length_does_not_matter_to_a_lone_island(algorithm):
    short, long = (run(algorithm=algorithm, n_islands=1, migration=Migration(g)) for g in (1, 100))
    assert short.populations.equals(long.populations) and short.fun == long.fun


def test_a_vectorized_objective_gives_the_same_result():
    assert_same(run(), run(lambda x: ((x - 1.5) ** 2).sum(axis=1), vectorized=True))


def test_args_reach_the_objective():
    assert_same(run(), run(lambda x, centre, power: ((x - centre) ** power).sum(), args=(1.5, 2)))


@pytest.mark.parametrize("x0", [[1.5] * 4, [[0] * 4, [1.5] * 4, [5] * 4]])
def test_starting_points_are_evaluated_and_spread(x0):
    result = run(x0=x0, migration=Migration(2))
    assert result.fun == 0 and result.nfev == 6000
    assert [row["best"] for row in result.history.to_pylist()[-2:]] == [0, 0]


def test_an_earlier_run_can_be_the_start(tmp_path):
    earlier = run(run_dir=tmp_path)
    for x0 in (earlier, tmp_path, str(tmp_path)):
        assert run(x0=x0, seed=2, max_evaluations=8).fun == earlier.fun


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "pos"}, "did you mean 'pso'"),
        ({"algorithm": {"name": "de", "wieght": 1}}, "did you mean 'weight'"),
        ({"algorithm": "acs"}, "acs cannot search real vectors; these can: .*cmaes"),
        ({"algorithm": ["de"] * 3, "n_islands": 2}, "3 algorithms"),
        ({"topology": "rign"}, "did you mean 'ring'"),
        ({"strategy": "pacs-1"}, "de cannot take migrants by Deposit; these can: acs"),
        ({"strategy": "ppso-2", "topology": "ring"}, "brings its own"),
        ({"max_evals": 5}, "did you mean 'max_evaluations'"),
        ({"max_evaluations": 0}, "max_evaluations should be greater"),
        ({"max_time": math.nan}, "max_time"),
        ({"n_islands": 10**9}, "n_islands should be less"),
        ({"seed": -1}, "seed"),
        ({"backend": "locla"}, "did you mean 'local'"),
        ({"address": "127.0.0.1:1"}, "address cannot be used"),
        ({"x0": [9, 0, 0, 0]}, "x0: point 0 is not among"),
        ({"x0": [0, 0]}, "x0: a point must be 4 numbers"),
        ({"bounds": [(1, 0)]}, "reversed"),
        ({"bounds": [(0, math.inf)]}, "finite"),
        ({"bounds": (0, 1)}, "pair for each variable"),
        ({"bounds": [(0, 1)] * 10**6, "algorithm": DE(10**6)}, "GB"),
        ({"memory_per_island": "lots"}, "such as '2GB'"),
    ],
)
def test_bad_input_is_refused_by_name_before_any_evaluation(options, message):
    with pytest.raises(ValueError, match=message):
        run(lambda x: pytest.fail("evaluated"), **options)


@pytest.mark.parametrize("search", [islands.minimize, islands.maximize])
@pytest.mark.parametrize(
    ("option", "advice"), [("popsize", r"DE\(population_size=30"), ("maxiter", "max_generations")]
)
def test_scipys_options_are_pointed_to_ours(search, option, advice):
    with pytest.raises(ValueError, match=advice):
        search(bowl, BOX, **{option: 3})
