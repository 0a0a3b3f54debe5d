"""Particle swarm optimisation (Kennedy and Eberhart, 1995), as set out by Bandaru and Deb (2016).

A particle at x is drawn to its personal best p and to the best g of its neighbourhood:

    v <- chi (w v + c1 r1 (p - x) + c2 r2 (g - x))    (30) if chi = 1, (32) if w = 1
    x <- x + v                                        (31)

r1 and r2 are uniform in [0, 1), anew for each coordinate, and v is clamped to `max_velocity`.
On bit strings (31) gives way to the binary rule of Kennedy and Eberhart (1997), checked against
PySwarms' version: a bit is 1 with chance 1 / (1 + exp(-v)).

Departures: all particles move before any is evaluated, so g changes once a generation. A particle
that meets a bound stops there and turns back at half its speed. A tie replaces a personal best, so
that the swarm can cross a plateau. A migrant becomes a particle's position and personal best, and
starts at rest.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ..arrays import Array
from ..bounds import clamp, lengths
from ..contract import Algorithm, Search
from ..kernels import inline, kernel, lean_kernel
from ..parameters import RISING, NonNegative, Positive, Size
from ..populations import PopulationState
from ..ranking import COST, best_of, keep_better
from ..spaces import Bits, Box
from ..streams import as_float, fill_bits, uniform

# Equation (32) with c1 = c2 = 2.05 and its chi, multiplied out.
_INERTIA, _PULL = 0.7298, 1.49618
_SHORTEST_MUTATION = 1e-6  # as a share of the start range; the longest is all of it


class PSOState(PopulationState):
    """The particles. `x` holds their personal bests."""

    position: Array
    velocity: Array
    max_velocity: Array
    """The limit for each variable."""


@dataclass(frozen=True)
class PSO(Algorithm):
    """Particle swarm optimisation.

    Each particle has a velocity, and is drawn to its own best point and to the best of its
    neighbourhood.

    Source: Kennedy and Eberhart (1995), as set out by Bandaru and Deb (2016). `islands list pso`
    prints the rules and the departures.

    Args:
        population_size: The number of particles.
        inertia: w, or its first and last value. By default 0.7298, or 1 with constriction or on
            bits.
        cognitive: c1, the pull of a particle's own best.
        social: c2, the pull of its neighbourhood's best.
        constriction: chi, a factor on the whole velocity. 0.7298 goes with pulls of 2.05.
        max_velocity: In the variables' units. By default half of each range; on bits, about one
            flip a move.
        start_range: Where every variable starts. By default anywhere between its bounds.
        neighbourhood: Whom a particle learns from: all ("global"), or itself and the particle on
            either side ("ring").
    """

    population_size: Size = 40
    inertia: NonNegative | tuple[NonNegative, NonNegative] | None = None
    cognitive: NonNegative = _PULL
    social: NonNegative = _PULL
    constriction: Positive | None = None
    max_velocity: Positive | None = None
    start_range: Annotated[tuple[float, float], RISING] | None = None
    neighbourhood: Literal["global", "ring"] = "global"

    spaces = (Box, Bits)
    state_type = PSOState
    _asks_with_new_rows = True

    def check(self, space: Box | Bits) -> None:
        if self.start_range is None:
            return
        if isinstance(space, Bits):
            raise ValueError("PSO: bit strings take no start_range")
        low, high = self.start_range
        apart = np.flatnonzero(((space.lower > high) | (space.upper < low)) & (space.width > 0))
        if len(apart):
            raise ValueError(
                f"PSO: start_range {self.start_range} is outside the bounds of variable {apart[0]}"
            )

    def init(self, search: Search[Box | Bits]) -> PSOState:
        space, rng, size = search.space, search.rng, self.population_size
        if isinstance(space, Bits):
            position, velocity = space.sample(rng, size), np.zeros((size, space.dimension))
            limit = np.full(space.dimension, self.max_velocity or math.log(1 + space.dimension))
        else:
            start = self._start(space)
            position, limit = start.sample(rng, size), lengths(self.max_velocity, 0.5, space)
            velocity = rng.uniform(-1, 1, position.shape) * np.minimum(limit, start.width / 2)
        state = PSOState(position.copy())
        state.position, state.velocity, state.max_velocity = position, velocity, limit
        return state

    def ask(self, state: PSOState, search: Search[Box | Bits]) -> Array:
        if search.generation == 0:
            return state.position.copy()
        space, chi = search.space, self.constriction or 1.0
        _accelerate(
            search.stream,
            state.position,
            state.velocity,
            state.x,
            state.scores,
            state.max_velocity,
            self.neighbourhood == "ring",
            chi * self._inertia(search),
            chi * self.cognitive,
            chi * self.social,
        )
        if isinstance(space, Box):
            rows = np.empty(state.position.shape)
            _move(state.position, state.velocity, space.lower, space.upper, rows)
            return rows
        _draw_bits(search.stream, state.position, state.velocity)
        return state.position.copy()

    def tell(self, state: PSOState, search: Search[Box | Bits], rows: Array, scores: Array) -> None:
        keep_better(state.x, state.scores, rows, scores)

    def receive(
        self, state: PSOState, search: Search[Box | Bits], rows: Array, scores: Array, slots: Array
    ) -> None:
        super().receive(state, search, rows, scores, slots)
        _place(state, search.space, rows, slots)

    def scatter(
        self, state: PSOState, search: Search[Box | Bits], rows: Array, scores: Array, slots: Array
    ) -> None:
        """Strategy 1 of Chu, Roddick and Pan: put the particles in `slots` around the one row.

        The row becomes their personal best, and so the swarm's best, and each sets out from rest
        at a mutated copy of it. A copy of a bit string has one bit flipped.
        """
        space = search.space
        width = None if isinstance(space, Bits) else self._start(space).width
        copies = mutated_copies(search, rows[0], state.x[slots], width)
        super().receive(state, search, rows[:1], scores[:1], slots)
        _place(state, space, copies, slots)

    def _start(self, space: Box) -> Box:
        if self.start_range is None:
            return space
        return Box(*space.clip(np.array(self.start_range)[:, None]))

    def _inertia(self, search: Search[Box | Bits]) -> float:
        if self.inertia is None:
            return _INERTIA if self.constriction is None and isinstance(search.space, Box) else 1.0
        if isinstance(self.inertia, tuple):
            first, last = self.inertia
            return first + (last - first) * search.progress
        return self.inertia


def mutated_copies(
    search: Search[Box | Bits], row: Array, replaced: Array, width: Array | None = None
) -> Array:
    """One copy of `row` for each of the `replaced` rows. `width` is by default the space's."""
    space, count = search.space, len(replaced)
    if isinstance(space, Bits):
        copies = np.tile(row, (count, 1))
        copies[np.arange(count), search.rng.integers(space.dimension, size=count)] ^= 1
        return copies
    moves = _mutations(search.rng, row - replaced, space.width if width is None else width)
    return space.clip(row + moves)


def _mutations(rng: np.random.Generator, gains: Array, width: Array) -> Array:
    """A move away from the new best for each particle; `gains` lead to it from their old bests.

    The paper does not define the mutation. Neither kind here favours a scale of the objective. Half
    of the moves follow a gain, and so a valley, by a Cauchy factor. The others change one variable,
    by a length that is uniform on a log scale.
    """
    count, dimension = gains.shape
    moves: Array = gains * rng.standard_cauchy((count, 1))
    axial = np.flatnonzero(rng.random(count) < 0.5)
    variables = rng.integers(dimension, size=len(axial))
    shares = rng.choice((-1, 1), len(axial)) * _SHORTEST_MUTATION ** rng.random(len(axial))
    moves[axial] = 0
    moves[axial, variables] = shares * width[variables]
    return moves


def _place(state: PSOState, space: Box | Bits, rows: Array, slots: Array) -> None:
    state.position[slots] = rows
    if isinstance(space, Bits):  # the next bits are drawn from the velocity alone
        state.velocity[slots] = np.where(rows, state.max_velocity, -state.max_velocity)
    else:
        state.velocity[slots] = 0


@inline
def _best_on_ring(scores: Array, i: int) -> int:
    best = i
    for other in ((i - 1) % len(scores), (i + 1) % len(scores)):
        if scores[other, COST] < scores[best, COST]:
            best = other
    return best


@kernel
def _accelerate(
    stream: Array,
    position: Array,
    velocity: Array,
    bests: Array,
    scores: Array,
    limit: Array,
    ring: bool,
    inertia: float,
    cognitive: float,
    social: float,
) -> None:
    size, dimension = position.shape
    words = np.empty(dimension, np.uint64)
    leader = best_of(scores)
    for i in range(size):
        if ring:
            leader = _best_on_ring(scores, i)
        fill_bits(stream, words)  # drawn apart, so that the next loop can use vector registers
        for j in range(dimension):
            r1 = as_float(words[j] >> np.uint64(32)) * 2.0**-32
            r2 = as_float(words[j] & np.uint64(2**32 - 1)) * 2.0**-32
            here = np.float64(position[i, j])
            pull = cognitive * r1 * (bests[i, j] - here) + social * r2 * (bests[leader, j] - here)
            velocity[i, j] = clamp(inertia * velocity[i, j] + pull, -limit[j], limit[j])  # (30)


@lean_kernel
def _move(position: Array, velocity: Array, lower: Array, upper: Array, rows: Array) -> None:
    for i in range(len(position)):
        for j in range(len(lower)):
            step = velocity[i, j]  # read once, or the store below becomes a slow, masked one
            free = position[i, j] + step  # (31)
            inside = clamp(free, lower[j], upper[j])
            position[i, j] = rows[i, j] = inside
            velocity[i, j] = step * (1.0 if inside == free else -0.5)


@kernel
def _draw_bits(stream: Array, position: Array, velocity: Array) -> None:
    for i in range(len(position)):
        for j in range(position.shape[1]):
            position[i, j] = uniform(stream) * (1 + math.exp(-velocity[i, j])) < 1
