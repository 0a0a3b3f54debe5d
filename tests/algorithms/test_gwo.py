import numpy as np
import pytest
from ablations import GWOWithoutNewLeaders
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import GWO

# The box leaves out 0, where a coordinate's steps vanish and it can stay for good.
THRESHOLDS = [
    Threshold(
        GWO(),
        box(8, 1, 11),
        lambda rows: shifted_sphere(rows - 6),
        15_000,
        0.01,
        without=[GWOWithoutNewLeaders()],
    )
]


@pytest.mark.parametrize("progress", [0, 0.75, 1])
def test_moves_have_the_mean_and_variance_of_the_equations(progress):
    driver = Driver(GWO(200), box(100, -99, 99)).step()
    leaders, wolf = np.array([1.0, 2.0, 6.0]), 4.0
    driver.state.x[:3], driver.state.x[3:] = leaders[:, None], wolf
    driver.search.evaluations = int(progress * driver.search.horizon)
    moved, a = driver.ask(), 2 * (1 - progress)
    # E[A^2] = a^2 / 3, and E[(C L - x)^2] = (L - x)^2 + L^2 / 3.
    variance = (a**2 / 3 * ((leaders - wolf) ** 2 + leaders**2 / 3)).sum() / 9
    assert moved.mean() == pytest.approx(3, abs=0.05)
    assert moved.var() == pytest.approx(variance, rel=0.04)


def test_the_three_best_points_so_far_lead_and_wolves_move_even_to_worse():
    driver = Driver(GWO(4), box(2))
    first = driver.ask()
    driver.tell(first, [5, 2, 7, 4])
    second = driver.ask()
    driver.tell(second, [9, 3, 1, 2])
    assert np.array_equal(driver.state.x, [second[2], first[1], second[1], *second])
    assert driver.state.scores[:, 0].tolist() == [1, 2, 3, 9, 3, 1, 2]


@pytest.mark.parametrize("slot", [2, 5])
def test_a_good_migrant_leads_at_once(slot):
    driver = Driver(GWO(4), box(2))
    driver.tell(driver.ask(), [5, 2, 7, 4])
    migrant = np.ones((1, 2))
    driver.algorithm.receive(driver.state, driver.search, migrant, scores_of([1]), np.array([slot]))
    assert driver.state.scores[:3, 0].tolist() == [1, 2, 4]
    assert (driver.state.x[0] == migrant).all()
