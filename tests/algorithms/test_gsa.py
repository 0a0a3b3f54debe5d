import numpy as np
import pytest
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import GSA
from islands.algorithms.swarm.gsa import masses

THRESHOLDS = [
    Threshold(
        GSA(), box(8), shifted_sphere, 10_000, 5e-11, without=[GSA(gravity=1e-12), GSA(decay=0)]
    )
]


def test_masses_grow_with_the_lead_over_the_worst_and_sum_to_one():
    assert masses(scores_of([1, 3, 7])).tolist() == [0.6, 0.4, 0]
    assert masses(scores_of([2, 2])).tolist() == [0.5, 0.5]


@pytest.mark.parametrize(("final_attractors", "pulls"), [(1, [0.6, 0.4]), (0, [0.6, 0])])
def test_the_mean_move_follows_mass_and_direction_but_not_distance(final_attractors, pulls):
    driver = Driver(GSA(3, gravity=2, decay=1, final_attractors=final_attractors), box(2)).step()
    state, driver.search.evaluations = driver.state, int(0.8 * driver.search.horizon)
    state.x[:], state.scores = [[4, 0], [0, 0.1], [0, 0]], scores_of([1, 3, 7])
    moves = []
    for _ in range(2000):
        state.velocity[:] = 0.1
        moves.append(driver.ask()[2])
    expected = (0.1 + 2 * np.exp(-0.8) * np.array(pulls)) / 2  # every r averages a half
    assert np.mean(moves, axis=0) == pytest.approx(expected, abs=0.012)


def test_a_migrant_holds_still_while_it_is_the_best():
    driver = Driver(GSA(4), box(2)).step()
    migrant = np.ones((1, 2))
    driver.algorithm.receive(driver.state, driver.search, migrant, scores_of([-1]), np.array([2]))
    assert (driver.step(5).state.x[2] == migrant).all()
    driver.tell(driver.ask(), [0, -2, 0])
    assert (driver.step().state.x[2] != migrant).all()


def test_a_migrant_that_holds_still_weighs_one_more():
    driver = Driver(GSA(2, gravity=1, decay=0), box(1)).step()
    state = driver.state
    state.x[0] = 0
    driver.algorithm.receive(state, driver.search, np.ones((1, 1)), scores_of([-1]), np.array([1]))
    moves = []
    for _ in range(500):
        state.velocity[:] = 0
        moves.append(driver.ask().item())
    assert max(moves) == pytest.approx(1 + 1, abs=0.03)
