"""Generated tour problems, and views of tours, for the tests of the ant algorithms."""

import numpy as np
from driver import Driver, Threshold, scores_of

from islands.algorithms.tours import METRICS, Tours, distance


def scattered(size, metric="EUCLIDEAN", seed=0):
    width = METRICS[metric][1][0]
    extent = [89, 179] if metric in ("GEO", "SPHERE") else 180 if "XRAY" in metric else 1000
    return Tours(np.random.default_rng(seed).uniform(-1, 1, (size, width)) * extent, metric)


def one_way(size, seed=0):
    return Tours(np.random.default_rng(seed).integers(1, 1000, (size, size)), "EXPLICIT")


def matrix_of(space):
    cities = range(space.dimension)
    return np.array([[distance(space.code, space.table, a, b) for b in cities] for a in cities])


def edges_of(tour, space):
    """A matrix with ones on the tour's edges; both ways if the direction is free."""
    edges = np.zeros((len(tour), len(tour)))
    edges[tour, np.roll(tour, -1)] = 1
    return edges + edges.T if space.symmetric else edges


def colony(algorithm, space, seed=0):
    return Driver(algorithm, space, space.lengths, seed)


def pheromone(driver):
    return driver.algorithm.pheromone(driver.state, driver.search.space)


def give(driver, tours, values=None):
    """Deliver migrants, in place of the worst tours."""
    scores = scores_of(driver.search.space.lengths(tours) if values is None else values)
    slots = len(driver.state.x) - 1 - np.arange(len(tours))
    driver.algorithm.receive(driver.state, driver.search, tours.copy(), scores, slots)


def threshold(algorithm, space, evaluations, value, without=()):
    return Threshold(algorithm, space, space.lengths, evaluations, value, without)


# The shortest tours that long runs find. Nearest-neighbour tours are over 25% longer.
PLANE, SHORTEST_IN_PLANE = scattered(60, "EUC_2D"), 12490
STREETS, SHORTEST_IN_STREETS = one_way(30), 1756
