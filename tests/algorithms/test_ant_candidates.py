import numpy as np
import pytest
from ant_problems import matrix_of, one_way, scattered

from islands.algorithms.ants.candidates import candidates_of, tree_of
from islands.algorithms.ants.kdtree import ANYWHERE, nearest
from islands.algorithms.tours import Tours

EXACT = [scattered(300, metric) for metric in ("EUCLIDEAN", "EUC_3D", "ATT", "GEO", "SPHERE")]


@pytest.mark.parametrize("space", EXACT, ids=lambda space: space.metric)
def test_the_tree_finds_the_nearest_city_left_until_there_is_none(space):
    tree, matrix = tree_of(space), matrix_of(space)
    visited, spent = np.zeros(300, np.int32), np.zeros(len(tree.low), np.int32)
    for mark in (1, 2):  # the second ant must not see the marks of the first
        *cities, last = np.random.default_rng(mark).permutation(300)
        for city in cities:
            visited[city] = mark
            found = nearest(tree, city, ANYWHERE, visited, spent, mark)
            assert visited[found] != mark
            assert matrix[city, found] == matrix[city, visited != mark].min()
        visited[last] = mark
        assert nearest(tree, last, ANYWHERE, visited, spent, mark) == -1


@pytest.mark.parametrize("space", [*EXACT, one_way(300)], ids=lambda space: space.metric)
def test_short_lists_are_the_nearest_other_cities_in_order(space):
    matrix = matrix_of(space) + np.diag(np.full(300, np.inf))
    cities, distances = candidates_of(space, 7)
    assert np.array_equal(distances, np.sort(matrix, axis=1)[:, :7])
    assert np.array_equal(distances, np.take_along_axis(matrix, cities, 1))


def test_longer_lists_hold_the_nearest_city_of_each_quadrant():
    corners = np.repeat([[0, 0], [1e6, 3e5], [2e5, 1e6]], 40, axis=0)
    space = Tours(scattered(120).data + corners)
    matrix, cities = matrix_of(space), candidates_of(space, 8).cities
    for city, offsets in enumerate(space.data[None] - space.data[:, None]):
        assert len({city, *cities[city]}) == 9
        for signs in ([1, 1], [1, -1], [-1, 1], [-1, -1]):
            inside = np.flatnonzero((offsets * signs > 0).all(axis=1))
            assert not len(inside) or inside[matrix[city, inside].argmin()] in cities[city]


@pytest.mark.parametrize(("metric", "turn"), [("GEO", 179), ("XRAY1", 359)])
def test_lists_cross_the_seam_of_a_circle(metric, turn):
    angles = np.linspace(turn - 358, turn, 60).round()
    points = np.zeros((60, 2 if metric == "GEO" else 3))
    points[:, int(metric == "GEO")] = angles
    assert candidates_of(Tours(points, metric), 1).cities[0, 0] == 59
