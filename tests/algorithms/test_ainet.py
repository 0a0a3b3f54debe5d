import numpy as np
import pytest
from driver import Driver, Threshold, box, shifted_sphere
from evolution_problems import DETOUR, DISPLACEMENT, WRONG_BITS, four_valleys, valleys_held

from islands.algorithms import CLONALG, AINet

THRESHOLDS = [
    Threshold(AINet(), box(8), shifted_sphere, 10_000, 1e-7, without=[AINet(min_step=1)]),
    Threshold(AINet(), *WRONG_BITS, 6000, 0),
    Threshold(AINet(), *DISPLACEMENT, 10_000, 2),
    Threshold(AINet(), *DETOUR, 10_000, 1e-9),
]


def test_memory_drops_weak_cells_and_those_near_a_better_one_that_stays():
    driver = Driver(AINet(5, affinity=0.3, suppression_radius=0.1), box(1, 0, 10))
    driver.ask()
    # 0.8 is suppressed, so it cannot suppress 1.6. The last two have affinities 0.2 and 0.
    driver.tell(np.array([[1.6], [0], [0.8], [5], [9]]), [2, 0, 1, 8, 10])
    cells, scores = driver.algorithm.population(driver.state)
    assert cells[:, 0].tolist() == [0, 1.6]
    assert scores[:, 0].tolist() == [0, 2]


def test_memory_does_not_outgrow_the_population():
    driver = Driver(AINet(10, affinity=0, suppression_radius=1e-9), box(5)).step(20)
    assert len(driver.state.memory) == 10


@pytest.mark.parametrize("seed", range(3))
def test_the_network_refines_every_valley_where_clonal_selection_keeps_fewer(seed):
    def held(algorithm):
        driver = Driver(algorithm, box(2), four_valleys, seed).step(100)
        return valleys_held(algorithm.population(driver.state)[0], within=0.01)

    assert held(AINet()) == 4
    assert held(CLONALG()) < 4
