"""Ants building tours. Equation numbers are those of Chu, Shieh and Roddick's tutorial."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels import inline, kernel
from ..streams import below, new_stream, uniform
from ..tours import EXPLICIT, Tours, distance
from .candidates import candidates_of, per_space, tree_of
from .kdtree import ANYWHERE, Tree, nearest
from .trails import SPARES, even_trails, slot_of


class Terrain(NamedTuple):
    """All that an ant knows apart from the pheromone."""

    code: int
    table: Array
    symmetric: bool
    candidates: Array
    visibility: Array
    """eta^beta for each candidate, with eta = shortest / max(distance, shortest)."""
    shortest: Array
    """For each city, what an edge of length zero counts as: half of its shortest other edge."""
    beta: float


@per_space
def terrain_of(space: Tours, count: int, beta: float) -> Terrain:
    cities, distances = candidates_of(space, count)
    shortest = distances.min(axis=1, where=distances > 0, initial=np.inf) / 2
    shortest[np.isinf(shortest)] = 1.0
    eta = shortest[:, None] / np.maximum(distances, shortest[:, None])
    visibility = (eta**beta).astype(np.float32)
    return Terrain(space.code, space.table, space.symmetric, cities, visibility, shortest, beta)


@per_space
def nearest_neighbour_length(space: Tours, count: int) -> float:
    """L_nn: the length of the tour of an ant that always takes the nearest city it can."""
    terrain = terrain_of(space, count, 1.0)
    level = even_trails(terrain.candidates, 1.0)
    stream = new_stream(np.random.SeedSequence(0))  # the same start on every island
    tour = walk(stream, terrain, tree_of(space), level.trails, level.spares, 1, 1.0, 0.0, 0.0)
    length = float(space.lengths(tour)[0])
    return length if 0 < length < np.inf else 1.0


@kernel
def _spare_visibility(terrain: Terrain, spares: Array) -> Array:
    code, table, _, _, _, shortest, beta = terrain
    visibility = np.empty(spares.shape, np.float32)
    for a in range(len(spares)):
        for k in range(SPARES):
            if spares[a, k] >= 0:
                length = max(distance(code, table, a, spares[a, k]), shortest[a])
                visibility[a, k] = (shortest[a] / length) ** beta
    return visibility


@inline
def _nearest_in_matrix(matrix: Array, city: int, visited: Array, mark: int) -> int:
    found, least = -1, np.inf
    for other in range(len(visited)):
        length = np.inf if visited[other] == mark else matrix[city, other]
        if length < least:
            found, least = other, length
    return found


@inline
def _roulette(stream: Array, weights: Array) -> int:
    """An index drawn in proportion to its weight, of which one at least is positive."""
    total = 0.0
    for k in range(len(weights)):
        total += weights[k]
    drawn, reached, slot = uniform(stream) * total, 0.0, 0
    for k in range(len(weights)):
        reached += weights[k]
        slot += reached <= drawn
    return slot


@inline
def _wear(trails: Array, city: int, slot: int, share: float, floor: float) -> None:
    if slot >= 0:
        trails[city, slot] += share * (floor - trails[city, slot])  # (10)


@kernel
def walk(
    stream: Array,
    terrain: Terrain,
    tree: Tree,
    trails: Array,
    spares: Array,
    ants: int,
    q0: float,
    wear: float,
    floor: float,
) -> Array:
    """A tour per ant. Each step moves the edge's pheromone the share `wear` towards `floor`."""
    code, table, symmetric, candidates, visibility, _, _ = terrain
    size, count = candidates.shape
    spare_visibility = _spare_visibility(terrain, spares)
    tours, weights = np.empty((ants, size), np.int32), np.empty(count + SPARES, np.float32)
    visited, spent = np.zeros(size, np.int32), np.zeros(len(tree.low), np.int32)
    for ant in range(ants):
        mark = ant + 1
        city = below(stream, size)
        for step in range(size):
            tours[ant, step], visited[city] = city, mark
            slot, most = -1, np.float32(0)
            for k in range(count):
                free = np.float32(visited[np.uint32(candidates[city, k])] != mark)
                weights[k] = weight = trails[city, k] * visibility[city, k] * free
                slot, most = (k if weight > most else slot), max(weight, most)  # (8)
            for k in range(SPARES):
                weights[count + k] = 0
                if spares[city, k] >= 0 and visited[spares[city, k]] != mark:
                    weights[count + k] = trails[city, count + k] * spare_visibility[city, k]
                    if weights[count + k] > most:
                        slot, most = count + k, weights[count + k]
            if slot >= 0:
                if uniform(stream) >= q0:
                    slot = _roulette(stream, weights)  # (6), (9)
                chosen = candidates[city, slot] if slot < count else spares[city, slot - count]
            else:
                if step == size - 1:
                    chosen = tours[ant, 0]
                elif code == EXPLICIT:
                    chosen = _nearest_in_matrix(table, city, visited, mark)
                else:
                    chosen = nearest(tree, city, ANYWHERE, visited, spent, mark)
                slot = slot_of(candidates, spares, city, chosen)
            if wear > 0:
                _wear(trails, city, slot, wear, floor)
                if symmetric:
                    _wear(trails, chosen, slot_of(candidates, spares, chosen, city), wear, floor)
            city = chosen
    return tours


@kernel
def canonical(tours: Array, symmetric: bool) -> Array:
    """The tours from city 0 on, towards its lower neighbour if the direction is free."""
    count, size = tours.shape
    result = np.empty((count, size), np.int32)
    for i in range(count):
        at = 0
        while tours[i, at] != 0:
            at += 1
        way = -1 if symmetric and tours[i, at - 1] < tours[i, at + 1 - size] else 1
        at -= size if way > 0 else 0  # negative indices wrap around
        for k in range(size):
            result[i, k] = tours[i, at + way * k]
    return result
