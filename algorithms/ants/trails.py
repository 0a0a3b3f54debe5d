"""Pheromone, kept only where it matters.

Each city has a *slot* for each of its candidates, and a few spare ones for other edges that
pheromone is laid on. All remaining edges share one level. In a colony's state:

    trails    (cities, candidates + SPARES)   the pheromone in each slot
    spares    (cities, SPARES)                where each spare slot leads; -1 from the first free
    rest      a number                        the pheromone on every edge without a slot

Pheromone is counted in units of 1 / L_nn, with L_nn the length of a nearest-neighbour tour, so
that single precision serves at any scale of distance.
"""

import numpy as np

from ..arrays import Array
from ..contract import State
from ..kernels import inline, kernel

SPARES = 4

_STRONGEST = 1e30  # still finite in single precision


def even_trails(candidates: Array, level: float) -> State:
    size, count = candidates.shape
    return State(
        trails=np.full((size, count + SPARES), level, np.float32),
        spares=np.full((size, SPARES), -1, np.int32),
        rest=level,
    )


def evaporate(state: State, share: float) -> None:
    state.trails *= 1 - share
    state.rest *= 1 - share


def confine(state: State, low: float, high: float) -> None:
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
