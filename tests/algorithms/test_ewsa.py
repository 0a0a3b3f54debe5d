from collections import deque

import numpy as np
import pytest
from driver import Driver, Threshold, box, shifted_sphere

from islands.algorithms import EWSA, WSA
from islands.algorithms.swarm.ewsa import _remember, _tabu

THRESHOLDS = [Threshold(EWSA(), box(8), shifted_sphere, 10_000, 0.005, without=[EWSA(speed=1e-9)])]


@pytest.mark.parametrize("memory", [1, 7, 40])
def test_the_table_acts_as_a_list_of_the_latest_places_without_the_best(memory):
    rng, origin, per_cell = np.random.default_rng(0), np.zeros(2), np.ones(2)
    table, places, latest = np.full((memory, 3), -1), 0, deque(maxlen=memory)
    cells = [(i, j) for i in range(8) for j in range(8)]
    best = np.array([[3.5, 4.5]]), np.zeros((1, 3))
    for row in rng.uniform(0, 8, (300, 1, 2)):
        places = _remember(table, places, row, origin, per_cell)
        if (cell := tuple(row[0].astype(int))) not in latest:
            latest.append(cell)
        tabu = _tabu(table, places, cells + rng.random((64, 2)), origin, per_cell, *best)
        assert tabu.tolist() == [cell in latest and cell != (3, 4) for cell in cells]


def test_wolves_that_find_nothing_try_more_places_than_without_memory():
    def places_tried(algorithm):
        driver, cells = Driver(algorithm, box(2)), set()
        for generation in range(150):
            rows = driver.ask()
            driver.tell(rows, [generation])
            cells.add(tuple((rows[0] + 5) // 0.02))  # a tenth of a step of 0.2
        return len(cells)

    assert places_tried(EWSA(1, visual_range=1)) > 1.15 * places_tried(WSA(1, visual_range=1))


def test_with_tiny_cells_it_is_plain_wolf_search():
    eidetic, plain = (Driver(wsa, box(4)).step(50) for wsa in (EWSA(cell=1e-9), WSA()))
    assert np.array_equal(eidetic.state.x, plain.state.x)
