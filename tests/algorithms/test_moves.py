from itertools import combinations

import numpy as np
import pytest
from driver import Driver
from trajectory_problems import CIRCLE, ONE_WAY

from islands.algorithms import SA
from islands.algorithms.spaces import Bits, Permutations
from islands.algorithms.tours import Tours
from islands.algorithms.trajectory.moves import neighbours


def moved_from(row, space, moves=None, count=2000):
    driver = Driver(SA(moves=moves), space)
    return neighbours(driver.state, driver.search, np.array([row], space.dtype), count)


def edges(tour):
    return set(zip(tour.tolist(), np.roll(tour, -1).tolist(), strict=True))


def test_each_kind_of_move_reaches_exactly_its_neighbourhood():
    x = (3, 0, 5, 1, 4, 2)
    pairs, cuts = list(combinations(range(6), 2)), combinations(range(7), 3)
    expected = {
        "reverse": {x[:i] + x[i : j + 1][::-1] + x[j + 1 :] for i, j in pairs},
        "swap": {(*x[:i], x[j], *x[i + 1 : j], x[i], *x[j + 1 :]) for i, j in pairs},
        "shift": {x[:i] + x[j:k] + x[i:j] + x[k:] for i, j, k in cuts},
    }
    for move, reached in expected.items():
        rows, _ = moved_from(x, Permutations(6), (move,))
        assert set(map(tuple, rows.tolist())) == reached


def test_the_items_reported_have_changed_places():
    x = np.array([3, 0, 5, 1, 4, 2, 7, 6])
    rows, moved = moved_from(x, Permutations(8))
    assert (np.take_along_axis(rows.argsort(axis=1), moved, 1) != x.argsort()[moved]).all()


@pytest.mark.parametrize("move", ["reverse", "shift", "swap"])
def test_a_move_on_a_tour_joins_a_city_to_a_near_one(move):
    near = Driver(SA(), CIRCLE).state.near
    short = {(a, b) for a, cities in enumerate(near.tolist()) for b in cities}
    tour = np.arange(40)
    rows, _ = moved_from(tour, CIRCLE, (move,))
    assert CIRCLE.contains(rows).all()
    assert all((edges(row) - edges(tour)) & short for row in rows)


def test_one_way_roads_are_not_reversed_by_default():
    tour = np.arange(15)
    rows, _ = moved_from(tour, ONE_WAY)
    assert {len(edges(row) - edges(tour)) for row in rows} == {3}


@pytest.mark.parametrize("space", [Permutations(2), Tours(np.eye(3)), Tours(np.zeros((4, 2)))])
def test_the_smallest_spaces_have_moves(space):
    x = np.arange(space.dimension)
    rows, _ = moved_from(x, space, ("reverse", "shift", "swap"))
    assert space.contains(rows).all()
    assert (rows != x).any(axis=1).all()


def test_a_move_on_bits_flips_the_one_reported():
    x = np.array([0, 1, 1, 0, 1])
    rows, moved = moved_from(x, Bits(5))
    assert np.array_equal(rows != x, np.eye(5, dtype=bool)[moved[:, 0]])
