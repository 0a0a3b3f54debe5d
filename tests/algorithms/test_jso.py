import numpy as np
import pytest
from ablations import JSOWithoutMemory
from adaptive_problems import ellipsoid
from driver import Driver, Threshold, box

from islands.algorithms import JSO

THRESHOLDS = [
    Threshold(JSO(), box(5), ellipsoid, 6000, 1e-11),
    Threshold(JSO(), box(10), ellipsoid, 25_000, 1e-10, without=[JSOWithoutMemory()]),
]


def test_the_first_population_is_the_papers():
    assert len(Driver(JSO(), box(10), horizon=100_000).ask()) == 182


@pytest.mark.parametrize(
    ("progress", "least_crossover", "most_weight"),
    [(0.1, 0.7, 0.7), (0.3, 0.6, 0.7), (0.55, 0, 0.7), (0.7, 0, 1)],
)
def test_the_schedule_limits_f_and_cr(progress, least_crossover, most_weight):
    driver = Driver(JSO(2000), box(2), horizon=100_000).step()
    driver.search.evaluations = int(progress * 100_000)
    driver.state.memory[0] = 0.5, 0.05
    driver.ask()
    weights, rates = driver.state.controls.T
    assert (rates.min(), weights.max()) == (least_crossover, most_weight)
    assert weights.min() > 0


@pytest.mark.parametrize(("progress", "pull"), [(0.1, 0.7), (0.3, 0.8), (0.5, 1.2)])
def test_the_pull_towards_the_leaders_grows(progress, pull):
    driver = Driver(JSO(400), box(1), horizon=100_000).step()
    driver.search.evaluations = int(progress * 100_000)
    driver.ask()
    state = driver.state
    state.x[:], state.scores[:] = 0, 0
    state.x[0], state.scores[0] = 1, 1  # all its leaders and partners are at 0
    assert driver.ask()[0, 0] == pytest.approx(1 - pull * state.controls[0, 0])


def test_a_slot_moves_half_way_and_the_last_stays():
    driver = Driver(JSO(20), box(3))
    driver.tell(driver.ask(), np.ones(20))
    driver.tell(driver.ask(), np.arange(20))
    assert driver.state.memory[0] == pytest.approx((driver.state.controls[0] + (0.3, 0.8)) / 2)
    assert (driver.step(30).state.memory[4] == 0.9).all()
