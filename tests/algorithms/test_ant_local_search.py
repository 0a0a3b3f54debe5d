from itertools import combinations

import numpy as np
import pytest
from ant_problems import edges_of, one_way, scattered

from islands.algorithms.ants.local_search import improve
from islands.algorithms.tours import Tours

METHODS = ["2-opt", "or-opt", "3-opt", "lk"]


def improved(space, method, tours, settled=None):
    tours = tours.copy()
    improve(space, method, tours, tours[:0] if settled is None else settled)
    return tours


def neighbourhood(tour, method, symmetric):
    """Every tour one move away, by brute force."""
    for start in range(len(tour)):
        turned = list(np.roll(tour, start))
        for i, j in combinations(range(1, len(tour)), 2):
            a, b, c = turned[:i], turned[i:j], turned[j:]
            if symmetric:
                yield a[::-1] + b + c
            if (method == "2-opt" and symmetric) or (method in METHODS[:2] and len(a) > 3):
                continue
            yield b + a + c
            if symmetric:
                yield b + a[::-1] + c


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("symmetric", [True, False])
def test_no_move_of_the_neighbourhood_is_left(method, symmetric):
    for seed in range(25):
        matrix = one_way(13, seed).data  # so small that the lists hold every city
        space = Tours(matrix + matrix.T * symmetric, "EXPLICIT")
        before, tour = None, space.sample(np.random.default_rng(seed), 1)
        while not np.array_equal(before, tour):  # don't-look bits may skip a move in one pass
            before, tour = tour, improved(space, method, tour)
            assert space.lengths(tour) <= space.lengths(before)
        others = np.array(list(neighbourhood(tour[0], method, symmetric)))
        assert space.lengths(others).min() >= space.lengths(tour)[0]


@pytest.mark.parametrize(
    ("space", "methods"), [(scattered(300), METHODS), (one_way(150), METHODS[1:])]
)
def test_each_method_beats_the_one_before(space, methods):
    starts = space.sample(np.random.default_rng(0), 20)
    results = [improved(space, method, starts) for method in methods]
    assert all(space.contains(tours).all() for tours in results)
    means = np.array([space.lengths(tours).mean() for tours in [starts, *results]])
    assert (means[1:] < 0.997 * means[:-1]).all()


@pytest.mark.parametrize("size", [3, 4, 5, 7, 60])
def test_no_tour_gets_longer_one_way_or_with_ties(size):
    grid = Tours(np.random.default_rng(0).integers(0, 5, (size, 2)) * 0.1)
    for space in (one_way(size), grid):
        tours = space.sample(np.random.default_rng(0), 200)
        for method in METHODS:
            before, tours = space.lengths(tours), improved(space, method, tours)
            assert space.contains(tours).all()
            assert (space.lengths(tours) <= before * (1 + 1e-12)).all()


def test_the_search_starts_only_where_a_tour_leaves_the_settled_one():
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    circle = Tours(np.column_stack([np.cos(angles), np.sin(angles)]))
    settled = np.arange(40, dtype=np.int32)[None].copy()
    settled[0, [5, 6]] = 6, 5
    tour = settled[:, ::-1].copy()
    tour[0, [10, 11]] = tour[0, [11, 10]]
    result = improved(circle, "2-opt", tour, settled)
    assert np.array_equal(edges_of(result[0], circle), edges_of(settled[0], circle))
    assert circle.lengths(improved(circle, "2-opt", tour)) < circle.lengths(result)
