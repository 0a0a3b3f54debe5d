import numpy as np
import pytest
from ablations import EPWithoutAdaptation
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import EP

THRESHOLDS = [
    Threshold(
        EP(variant="lognormal"),
        box(6),
        shifted_sphere,
        15_000,
        1e-5,
        without=[EPWithoutAdaptation()],
    ),
    Threshold(EP(variant="standard"), box(6), shifted_sphere, 15_000, 1e-5),
    Threshold(EP(variant="meta"), box(6), shifted_sphere, 15_000, 1e-4),
]


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-6, -3)])
def test_the_standard_variance_is_linear_in_the_cost_and_shrinks_with_its_spread(unit, offset):
    driver = Driver(EP(3, "standard", step=0.01), box(4000)).step()
    driver.state.x[:] = 0
    for shrunk in (1, 0.04):
        driver.state.scores = scores_of(shrunk * unit * np.array([0, 1, 8]) + offset)
        variances = (driver.ask() / 10).var(axis=1)
        assert variances == pytest.approx(shrunk * 0.01**2 * np.array([1, 2, 9]), rel=0.08)


def test_meta_variances_take_an_additive_step():
    driver = Driver(EP(500, "meta", step=0.2, meta_step=0.01), box(20)).step()
    driver.ask()
    change = (driver.state.child_steps**2 - 0.2**2) / (0.01 * 0.2)
    assert (change.mean(), change.std()) == pytest.approx((0, 1), abs=0.03)


def test_a_negative_meta_variance_becomes_the_smallest_step():
    driver = Driver(EP(500, "meta", step=0.01, meta_step=0.01, min_step=1e-5), box(20)).step()
    driver.ask()
    assert (driver.state.child_steps == 1e-5).mean() == pytest.approx(0.1587, abs=0.015)  # N < -1


def test_lognormal_steps_have_a_common_and_an_own_factor():
    driver = Driver(EP(10_000, step=0.01), box(4)).step()
    driver.ask()
    logs = np.log(driver.state.child_steps)
    assert np.cov(logs.T) == pytest.approx(1 / 8 + np.eye(4) / 4, abs=0.02)


@pytest.mark.parametrize(("opponents", "least", "most"), [(1, 0.15, 0.35), (2000, 0, 0.03)])
def test_more_opponents_let_fewer_of_the_worse_half_survive(opponents, least, most):
    driver = Driver(EP(300, opponents=opponents), box(2))
    driver.tell(driver.ask(), np.arange(300))
    driver.tell(driver.ask(), np.arange(300, 600))
    survivors = driver.state.scores[:, 0]
    assert survivors.min() == 0
    assert least <= (survivors >= 300).mean() <= most
