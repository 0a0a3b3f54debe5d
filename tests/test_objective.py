"""Objectives that fail, hang, crash or draw random numbers."""

import math
import os
import random
import time

import numpy as np
import pytest
import threadpoolctl
from support import assert_same, bowl, run, stop_at

import islands
from islands.algorithms import DE


def test_nan_on_half_the_domain_leaves_a_finite_best_and_a_record():
    result = run(lambda x: math.nan if x[0] < 0 else bowl(x))
    assert result.success and result.fun < 0.1
    assert len(result.failures) == result.n_failures > 0
    assert all(row["x"][0] < 0 and "nan" in row["reason"] for row in result.failures.to_pylist())


def test_nan_everywhere_is_no_success():
    result = run(lambda x: math.nan)
    assert not result.success and result.x is None and math.isnan(result.fun)
    assert "every evaluation failed (the objective returned nan)" in result.message
    assert (result.n_failures, len(result.failures)) == (6000, 4000)


def fragile(x):
    if bowl(x) < 0.5:
        raise ZeroDivisionError("too close")
    return bowl(x)


def test_an_exception_shows_the_traceback_and_the_point_and_keeps_a_checkpoint(tmp_path):
    with pytest.raises(
        islands.ObjectiveError, match=r"(?s)at x = \[.*in fragile.*too close"
    ) as caught:
        run(fragile, run_dir=tmp_path)
    assert bowl(caught.value.point) < 0.5
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert "islands resume" in caught.value.__notes__[0]
    assert islands.load(tmp_path).nfev > 0 and "too close" in islands.load(tmp_path).message
    assert_same(islands.resume(tmp_path, on_error="skip"), run(fragile, on_error="skip"))


def test_skip_finds_the_failing_rows_of_a_vectorized_objective():
    rows = run(lambda x: np.array([fragile(row) for row in x]), vectorized=True, on_error="skip")
    points = run(fragile, on_error="skip")
    assert rows.n_failures == points.n_failures > 0 and rows.fun == points.fun


def test_retries_get_past_a_flaky_objective():
    calls = iter(range(10**6))
    assert_same(run(), run(lambda x: bowl(x) if next(calls) % 3 == 2 else 1 / 0, retries=2))
    with pytest.raises(islands.ObjectiveError):
        run(lambda x: bowl(x) if next(calls) % 3 == 2 else 1 / 0, retries=1)


@pytest.mark.parametrize(
    ("returned", "vectorized", "message"),
    [
        (None, False, "returned None; expected one number"),
        ("1.5", False, r"returned '1.5' \(str\); expected one number"),
        (1j, False, "complex"),
        ([1.0, 2.0], False, r"shape \(2,\); expected one number"),
        (1.0, True, r"shape \(\); expected 50 numbers"),
    ],
)
def test_a_wrong_return_is_named(returned, vectorized, message):
    with pytest.raises(islands.ObjectiveError, match=message):
        run(lambda x: returned, vectorized=vectorized, algorithm="de")


@pytest.mark.parametrize("convert", [int, np.float32, np.array, lambda v: [v]])
def test_any_single_number_will_do(convert):
    assert run(lambda x: convert(3.0), max_evaluations=10).fun == 3


def test_an_objective_may_change_its_argument():
    def greedy(x):
        value = bowl(x)
        x[:] = 99
        return value

    assert_same(run(), run(greedy))


SMALL = {"algorithm": DE(8), "n_islands": 1, "max_evaluations": 60, "x0": [4.0] * 4}


def test_a_hang_is_ended_and_counted_as_failed():
    result = run(
        lambda x: time.sleep(1e4) if (x == 4).all() else bowl(x), evaluation_timeout=1, **SMALL
    )
    assert result.nfev == 60 and result.success
    assert result.failures.select(["x", "reason"]).to_pylist() == [
        {"x": [4.0] * 4, "reason": "timed out after 1 s"}
    ]


def test_a_crash_in_a_worker_is_tried_a_few_times_and_then_skipped():
    result = run(
        lambda x: os._exit(3) if (x == 4).all() else bowl(x),
        evaluation_timeout=60,
        on_error="skip",
        **SMALL,
    )
    assert result.nfev == 60
    assert result.failures["reason"].to_pylist() == [
        "its process ended with exit status 3, in each of 3 attempts"
    ]


def noisy(x):
    return bowl(x) + np.random.normal() + random.random()  # noqa: NPY002


def sometimes_noisy(x):
    return noisy(x) if bowl(x) < 10 else bowl(x)


@pytest.mark.parametrize("objective", [noisy, sometimes_noisy])
def test_noise_is_fixed_by_the_seed_through_slices_and_resumes(objective, tmp_path, monkeypatch):
    options = {"max_evaluations": 1500, "algorithm": DE(10)}
    whole = run(objective, **options)
    monkeypatch.setattr("islands.coordination.coordinator.SLICE_SECONDS", 0)
    run(objective, run_dir=tmp_path, callback=stop_at(1), **options)
    assert_same(whole, islands.resume(tmp_path, verify=objective is noisy))


def test_noise_differs_between_islands_and_leaves_the_callers_generators_alone():
    before = random.getstate()
    result = run(lambda x: np.random.random(), max_evaluations=4)  # noqa: NPY002
    assert len(set(result.islands["value"].to_pylist())) == 4
    assert random.getstate() == before


def test_spreading_evaluations_over_workers_changes_nothing():
    options = {"algorithm": DE(10), "n_islands": 1, "max_evaluations": 205}
    assert_same(run(noisy, **options), run(noisy, workers_per_island=2, **options))


@pytest.mark.parametrize(("setting", "threads"), [(None, 1), ("2", 2)])
def test_blas_has_one_thread_unless_the_user_says_otherwise(setting, threads, monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    if setting:
        monkeypatch.setenv("OMP_NUM_THREADS", setting)

    def count(x):
        return max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())

    assert run(count, max_evaluations=1).fun == threads
