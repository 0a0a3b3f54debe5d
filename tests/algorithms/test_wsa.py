import numpy as np
import pytest
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import WSA

THRESHOLDS = [Threshold(WSA(), box(8), shifted_sphere, 10_000, 0.005, without=[WSA(speed=1e-9)])]


def pack(places, costs, **parameters):
    """Wolves on a line that have just preyed."""
    driver = Driver(WSA(len(places), visual_range=1, **parameters), box(1, -99, 99)).step(2)
    driver.state.x[:, 0], driver.state.scores = places, scores_of(costs)
    return driver


def test_a_wolf_preys_within_speed_times_visual_range():
    driver = Driver(WSA(2000, visual_range=1.5, speed=0.2), box(6)).step()
    driver.state.x[:] = 0
    distances = np.linalg.norm(driver.ask(), axis=1)
    assert distances.max() <= 0.3
    assert np.quantile(distances, [0.1, 0.5, 1]) == pytest.approx([0.03, 0.15, 0.3], abs=0.01)


def test_a_wolf_joins_the_best_in_sight_and_only_the_others_prey_again():
    driver = pack([0, 0.5, 0.9, 2.5], [4, 3, 2, 1], escape=0)
    rows = driver.ask()
    assert rows[:, 0] == pytest.approx([0.9, 2.5], abs=0.2)
    driver.tell(rows, [9, 0])
    assert driver.state.x[:, 0].tolist() == [0.9, 0.9, 0.9, rows[1, 0]]
    assert driver.state.scores[:, 0].tolist() == [2, 2, 2, 0]


def test_all_but_the_best_wolf_escape_even_to_worse_places():
    driver = pack([0, 0.5, 50], [2, 1, 3], escape=1)
    driver.tell(driver.ask(), [9, 9, 9])
    assert driver.state.scores[:, 0].tolist() == [9, 1, 9]


def test_escapes_have_their_chance_and_reach():
    rows = pack(np.zeros(2000), np.arange(2000), escape=0.25, leap=20).ask()
    assert len(rows) == pytest.approx(500, abs=60)
    assert np.abs(rows).max() == pytest.approx(0.2 * 20, rel=0.02)
