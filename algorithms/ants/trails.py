"""Pheromone, kept only where it matters.

Each city has a *slot* for each of its candidates, and a few spare ones for other edges that
pheromone is laid on. All remaining edges share one level.

Pheromone is counted in units of 1 / L_nn, with L_nn the length of a nearest-neighbour tour, so
that single precision serves at any scale of distance.
"""

import numpy as np

from ..arrays import Array
from ..kernels import inline, kernel
from ..populations import PopulationState

SPARES = 4

_STRONGEST = 1e30  # still finite in single precision


class ColonyState(PopulationState):
    """The pheromone. Row 0 of `x` is the best tour so far, the others the latest ants' best."""

    trails: Array
    """The pheromone in each slot: (cities, candidates + SPARES)."""
    spares: Array
    """Where each spare slot leads, or -1 from the first free one on: (cities, SPARES)."""
    rest: float
    """The pheromone on every edge without a slot."""


def even_trails(candidates: Array, level: float) -> tuple[Array, Array]:
    """`trails` and `spares` with the same pheromone everywhere."""
    size, count = candidates.shape
    return np.full((size, count + SPARES), level, np.float32), np.full((size, SPARES), -1, np.int32)


def evaporate(state: ColonyState, share: float) -> None:
    state.trails *= 1 - share
    state.rest *= 1 - share


def confine(state: ColonyState, low: float, high: float) -> None:
    state.trails.clip(low, high, out=state.trails)
    state.rest = min(max(state.rest, low), high)


def raised(trails: Array, alpha: float) -> Array:
    """tau^alpha, up to a factor for each city that keeps it in range."""
    return trails if alpha == 1 else (trails / trails.max(axis=1, keepdims=True)) ** alpha


@inline
def slot_of(candidates: Array, spares: Array, a: int, b: int) -> int:
    """The slot of the edge from `a` to `b`, or -1."""
    count = candidates.shape[1]
    slot = -1
    for k in range(count):  # no early exit: this way there is no branch to mispredict
        slot = k if candidates[a, k] == b else slot
    for k in range(SPARES):
        slot = count + k if spares[a, k] == b else slot
    return slot


@inline
def _spare_to_reuse(trails: Array, spares: Array, a: int, keep: int) -> int:
    """A free spare slot of `a`, or else the weakest that does not lead to `keep`."""
    count = trails.shape[1] - SPARES
    chosen, least = 0, np.inf
    for k in range(SPARES):
        level = -1.0 if spares[a, k] < 0 else trails[a, count + k]
        if level < least and spares[a, k] != keep:
            chosen, least = k, level
    return chosen


@kernel
def lay(
    candidates: Array,
    symmetric: bool,
    trails: Array,
    spares: Array,
    rest: float,
    tours: Array,
    amounts: Array,
    kept: float,
) -> None:
    """On every edge of each tour, keep a share of the pheromone and add the tour's amount."""
    size, count = candidates.shape
    for i in range(len(tours)):
        for k in range(size):
            a, b, other = tours[i, k - 1], tours[i, k], tours[i, k - 2]
            for _ in range(1 + symmetric):
                slot = slot_of(candidates, spares, a, b)
                if slot < 0:
                    slot = count + _spare_to_reuse(trails, spares, a, other)
                    spares[a, slot - count], trails[a, slot] = b, rest
                trails[a, slot] = min(kept * trails[a, slot] + amounts[i], _STRONGEST)
                b, other = other, b
