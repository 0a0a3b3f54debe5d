"""The fractal-based algorithm (Kaedi, 2017).

The box is a grid of cells, m to a side. In each generation the best P1 of the population are the
promising points, and

    rank(s) = the number of promising points in cell s                              (3)
    new points in s = population_size * rank(s) / (the sum of all ranks)            (4)

New points are uniform in their cells, and P3 of them get Gaussian noise. The P2 of the cells with
the highest ranks become grids themselves. The best of the old and new points survive.

Departures: the m^d cells are never listed. A point only records the level of its cell, so any
dimension fits, P2 is a share of the cells with a promising point, and a grid with no point left in
it is forgotten. Step 10 puts the noise on the new points and Figure 4 on the survivors; this
follows step 10. The paper gives the noise no size: here its deviation is log-uniform between the
cell's side and the box's, and it falls on two or three variables. The default m is 2, where the
paper has 10, with which the cells often close in on a point before it is a minimum. A migrant
replaces an individual and joins the cell that it lies in.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from ..arrays import Array
from ..bounds import box_shares
from ..contract import Algorithm, Search
from ..kernels import kernel
from ..parameters import Probability, Size
from ..populations import PopulationState
from ..ranking import order
from ..spaces import Box
from ..streams import below, normal, uniform

_RESOLUTION_BITS = 50  # the smallest cells are still a few floats wide
_LEAST_NOISE = 1e-4  # of the box's side; cells shrink so fast that finer noise is mostly wasted


class FBAState(PopulationState):
    """The population, best first, and the cells that it lies in."""

    levels: Array
    """How often the box was divided to make each point's cell."""
    new_levels: Array
    """The same for the rows last asked for."""


@dataclass(frozen=True)
class FBA(Algorithm):
    """Fractal-based algorithm.

    It divides the box into cells, draws new points in the cells that hold good ones, and divides
    the most promising cells again.

    Source: Kaedi (2017). `islands list fba` prints the rules and the departures.

    Args:
        population_size: The points kept, and the points drawn in a generation.
        promising_points: P1, the share of the population that ranks the cells.
        promising_cells: P2, the share of the ranked cells that is divided in a generation.
        mutation: P3, the chance that a new point gets Gaussian noise.
        divisions: m, the parts into which each side of a cell is divided.
    """

    population_size: Size = 50
    promising_points: Annotated[float, Gt(0), Le(1)] = 0.6
    promising_cells: Probability = 0.3
    mutation: Probability = 0.05
    divisions: Annotated[int, Ge(2), Le(1_000_000)] = 2

    state_type = FBAState

    def init(self, search: Search[Box]) -> FBAState:
        state = FBAState(np.empty((0, search.space.dimension)))
        state.levels, state.new_levels = np.empty(0, np.int64), np.empty(0, np.int64)
        return state

    def ask(self, state: FBAState, search: Search[Box]) -> Array:
        space, size, sides = search.space, self.population_size, _sides(self.divisions)
        if search.generation == 0:
            state.new_levels = np.ones(size, np.int64)
            return space.sample(search.rng, size)
        grid = _on_grid(space, sides, state.x)
        corners = grid - grid % sides[state.levels, None]
        leaders = _leaders(corners, state.levels)
        # The population is sorted, so among equal ranks the cell with the best point comes first.
        promising = leaders[: max(1, round(self.promising_points * size))]
        ranks = np.bincount(promising)  # (3)
        # (4), by evenly spaced draws, which round each cell's share up or down without bias
        draws = ((np.arange(size) + search.rng.random()) * len(promising) / size).astype(np.int64)
        cells = np.sort(promising).take(draws, mode="clip")
        lengths = sides[state.levels[cells], None]
        shares = (corners[cells] + search.rng.random((size, space.dimension)) * lengths) / sides[0]
        noisy = _add_noise(search.stream, shares, lengths[:, 0] / sides[0], self.mutation)
        rows = space.clip(space.lower + shares * space.width)

        count = math.ceil(self.promising_cells * np.count_nonzero(ranks) - 1e-9)
        divided = np.zeros(size, bool)
        divided[np.argsort(-ranks, kind="stable")[:count]] = True
        state.levels = np.minimum(state.levels + divided[leaders], len(sides) - 1)
        state.new_levels = state.levels[cells]
        mutants = _on_grid(space, sides, rows[noisy])
        state.new_levels[noisy] = _locate(mutants, grid, state.levels, sides)
        return rows

    def tell(self, state: FBAState, search: Search[Box], rows: Array, scores: Array) -> None:
        state.x = np.concatenate((rows, state.x))
        state.scores = np.concatenate((scores, state.scores))
        state.levels = np.concatenate((state.new_levels, state.levels))
        self._truncate(state)

    def receive(
        self, state: FBAState, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        sides = _sides(self.divisions)
        arrivals, grid = (_on_grid(search.space, sides, x) for x in (rows, state.x))
        state.levels[slots] = _locate(arrivals, grid, state.levels, sides)
        super().receive(state, search, rows, scores, slots)
        self._truncate(state)

    def _truncate(self, state: FBAState) -> None:
        kept = order(state.scores)[: self.population_size]
        state.x, state.scores, state.levels = state.x[kept], state.scores[kept], state.levels[kept]


@cache
def _sides(divisions: int) -> Array:
    """The side of a cell at each level, in smallest cells. Level 0 is the whole box."""
    deepest = int(_RESOLUTION_BITS / math.log2(divisions))
    return divisions ** np.arange(deepest, -1, -1)


def _on_grid(space: Box, sides: Array, rows: Array) -> Array:
    """The coordinates of the smallest cell around each row."""
    shares = box_shares(space, rows)
    return np.asarray(np.minimum((shares * sides[0]).astype(np.int64), sides[0] - 1))


def _leaders(corners: Array, levels: Array) -> Array:
    """For each point, the index of the first point in the same cell."""
    cells = np.column_stack((levels, corners))
    keys = cells.view(np.dtype((np.void, cells.strides[0]))).ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.asarray(first[inverse])


@kernel
def _add_noise(stream: Array, shares: Array, cell_sides: Array, chance: float) -> Array:
    """Disturb some of the points, given as shares of the box; return which."""
    count, dimension = shares.shape
    noisy = np.empty(count, np.bool_)
    for i in range(count):
        noisy[i] = uniform(stream) < chance
        if noisy[i]:
            deviation = max(cell_sides[i], _LEAST_NOISE) ** uniform(stream)
            surely = below(stream, dimension)
            for j in range(dimension):
                if j == surely or uniform(stream) * dimension < 2:
                    shares[i, j] = min(max(shares[i, j] + deviation * normal(stream), 0.0), 1.0)
    return noisy


@kernel
def _locate(points: Array, grid: Array, levels: Array, sides: Array) -> Array:
    """The level of each point's cell: one below the smallest divided cell around it."""
    found = np.empty(len(points), np.int64)
    for i in range(len(points)):
        level = 1
        for other in range(len(grid)):
            # Every cell around another point, above the level of its own, is divided.
            shared = True
            while shared and level < levels[other]:
                for j in range(points.shape[1]):
                    if points[i, j] // sides[level] != grid[other, j] // sides[level]:
                        shared = False
                        break
                level += shared
        found[i] = level
    return found
