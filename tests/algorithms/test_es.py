import numpy as np
import pytest
from ablations import ESWithoutAdaptation
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import ES
from islands.algorithms.spaces import Box


def badly_scaled(rows):
    return ((rows - np.linspace(-3.1, 2.3, 6)) ** 2) @ np.logspace(0, 5, 6)


THRESHOLDS = [
    Threshold(ES(), box(8), shifted_sphere, 10_000, 1e-14, without=[ESWithoutAdaptation()]),
    Threshold(ES(selection="plus"), box(8), shifted_sphere, 10_000, 1e-9),
    Threshold(ES(mixing=2, recombination="discrete"), box(8), shifted_sphere, 10_000, 1e-9),
    Threshold(ES(per_variable=True, mixing=4), box(6), badly_scaled, 20_000, 1e-20),
]


@pytest.mark.parametrize(("per_variable", "own"), [(False, 0), (True, 1 / (2 * 16**0.5))])
def test_steps_mutate_log_normally_and_children_move_by_the_new_step(per_variable, own):
    space = Box(np.zeros(16), np.arange(1, 17))
    driver = Driver(ES(1, 20_000, step=1e-3, per_variable=per_variable), space).step()
    driver.state.x[:] = space.width / 2
    moves = driver.ask() / space.width - 0.5
    logs = np.log(driver.state.child_steps / 1e-3) * np.ones(16)
    assert logs.mean() == pytest.approx(0, abs=0.01)
    assert np.cov(logs.T) == pytest.approx(1 / 32 + own * np.eye(16), abs=0.006)
    assert (moves / driver.state.child_steps).std(axis=0) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("mixing", "recombination", "expected"),
    [
        (None, "intermediate", {(1, 1)}),
        (2, "intermediate", {(0.5, 0.5), (1, 1), (1.5, 1.5)}),
        (1, "discrete", {(0, 0), (1, 1), (2, 2)}),
        (2, "discrete", {(a, b) for a in range(3) for b in range(3)}),
        (None, "discrete", {(a, b) for a in range(3) for b in range(3)}),
    ],
)
def test_recombination_of_distinct_parents(mixing, recombination, expected):
    driver = Driver(ES(3, 300, mixing=mixing, recombination=recombination, step=1e-12), box(2))
    driver.step().state.x[:] = np.arange(3)[:, None]
    assert set(map(tuple, driver.ask().round(6))) == expected


@pytest.mark.parametrize(("selection", "survivors"), [("comma", [2, 5]), ("plus", [1, 2])])
def test_survivors_bring_their_steps(selection, survivors):
    driver = Driver(ES(2, 3, selection), box(2))
    driver.tell(driver.ask(), [3, 1])
    children = driver.ask()
    steps = driver.state.child_steps.copy()
    driver.tell(children, [5, 9, 2])
    assert driver.state.scores[:, 0].tolist() == survivors
    assert np.array_equal(driver.state.x[survivors.index(2)], children[2])
    assert driver.state.steps[survivors.index(2)] == steps[2]


@pytest.mark.parametrize(("value", "centre"), [(-1, 4), (1e9, 4 / 15)])
def test_only_a_migrant_that_beats_all_residents_escapes_being_averaged(value, centre):
    driver = Driver(ES(step=1e-6), box(2)).step()
    driver.state.x[:] = 0
    migrant = np.full((1, 2), 4.0), scores_of([value]), np.array([7])
    driver.algorithm.receive(driver.state, driver.search, *migrant)
    assert driver.ask() == pytest.approx(centre, abs=0.01)


@pytest.mark.parametrize(
    ("options", "reason"), [({"offspring": 15}, "more offspring"), ({"mixing": 16}, "mixing")]
)
def test_impossible_sizes_are_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        ES(**options)
