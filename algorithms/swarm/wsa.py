"""Wolf search (Tang, Fong, Yang and Deb, 2012), as set out by Fong et al. (2016), Figure 2.

An iteration is two generations. In the first, every wolf preys: it tries a point within alpha v
of itself and keeps it unless it is worse. In the second, a wolf joins the best better wolf within
its visual range v (1), or preys again if it sees none; and with chance `escape` it leaps to a
point within alpha s, better or not.

Departures: Figure 2 escapes with chance 1 - p_a and the text with 0.25; `escape` is the chance
itself. The paper gives no value for s, and no distribution: here the direction and the distance
are each uniform. Distance is Euclidean. The best wolf never escapes, or the pack would forget its
best point, and a wolf that escapes does not prey first. A wolf stops at a bound. A migrant
replaces a wolf outright.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..bounds import clamp, lengths, per_length
from ..contract import Algorithm, Search
from ..kernels import kernel
from ..parameters import Positive, Probability, Size
from ..populations import PopulationState
from ..ranking import COST, best_of, copy_row
from ..spaces import Box
from ..streams import normal, uniform


class WSAState(PopulationState):
    """The wolves, and which of them move in this generation."""

    stride: Array
    """alpha v, the longest step along each variable."""
    per_sight: Array
    """1 / v for each variable."""
    movers: Array
    """The wolf behind each row last asked for."""
    escaping: Array
    """Whether each of those rows is an escape."""


@dataclass(frozen=True)
class WSA(Algorithm):
    """Wolf search algorithm.

    Each wolf searches near itself, joins a better wolf that it can see, and now and then leaps
    away.

    Source: Tang, Fong, Yang and Deb (2012), as set out by Fong et al. (2016). `islands list wsa`
    prints the rules and the departures.

    Args:
        population_size: The number of wolves.
        visual_range: v, in the variables' units. By default 10% of the box's diagonal, with each
            variable measured by its range.
        speed: alpha, the longest step as a share of the visual range.
        escape: The chance that a wolf escapes in an iteration.
        leap: s / v: how many times longer an escape is than a step.
    """

    population_size: Size = 10
    visual_range: Positive | None = None
    speed: Positive = 0.2
    escape: Probability = 0.25
    leap: Positive = 10.0

    state_type = WSAState

    def init(self, search: Search[Box]) -> WSAState:
        state = WSAState.random(search, self.population_size)
        self._prepare(state, search.space)
        return state

    def ask(self, state: WSAState, search: Search[Box]) -> Array:
        if search.generation == 0:
            return state.x
        if search.generation % 2:
            state.movers = np.arange(self.population_size)
            state.escaping = np.zeros(self.population_size, np.bool_)
        else:
            joined = _join(state.x, state.scores, state.per_sight)
            escaping = _choose_escapes(search.stream, state.scores, joined, self.escape)
            state.movers = np.flatnonzero(escaping | ~joined)
            state.escaping = escaping[state.movers]
        return self._trials(state, search, state.movers, state.escaping)

    def tell(self, state: WSAState, search: Search[Box], rows: Array, scores: Array) -> None:
        _select(state.x, state.scores, state.movers, state.escaping, rows, scores)

    def _prepare(self, state: WSAState, space: Box) -> None:
        size = self.population_size
        sight = lengths(self.visual_range, 0.1 * math.sqrt(space.dimension), space)
        state.stride, state.per_sight = self.speed * sight, per_length(sight)
        state.movers, state.escaping = np.arange(size), np.zeros(size, np.bool_)

    def _trials(
        self, state: WSAState, search: Search[Box], movers: Array, escaping: Array
    ) -> Array:
        """A new place for each of these wolves."""
        lower, upper = search.space.lower, search.space.upper
        return _around(
            search.stream, state.x, movers, escaping, state.stride, self.leap, lower, upper
        )


@kernel
def _join(x: Array, scores: Array, per_sight: Array) -> Array:
    """Move each wolf in turn to the best better one in sight, and say which ones moved."""
    joined = np.empty(len(x), np.bool_)
    for i in range(len(x)):
        chosen = i
        for j in range(len(x)):
            if scores[j, COST] < scores[chosen, COST]:
                squared = 0.0
                for d in range(len(per_sight)):
                    squared += ((x[j, d] - x[i, d]) * per_sight[d]) ** 2
                if squared <= 1:  # (1)
                    chosen = j
        copy_row(x, chosen, x, i)
        copy_row(scores, chosen, scores, i)
        joined[i] = chosen != i
    return joined


@kernel
def _choose_escapes(stream: Array, scores: Array, joined: Array, chance: float) -> Array:
    """Which wolves escape. The best that joined no other stays."""
    escaping = np.empty(len(scores), np.bool_)
    spared = best_of(scores)
    for i in range(len(scores)):
        escaping[i] = uniform(stream) < chance
        if not joined[i] and scores[i, COST] == scores[spared, COST]:
            spared = i
    escaping[spared] = False
    return escaping


@kernel
def _around(
    stream: Array,
    x: Array,
    movers: Array,
    escaping: Array,
    stride: Array,
    leap: float,
    lower: Array,
    upper: Array,
) -> Array:
    places = np.empty((len(movers), len(stride)))
    for row in range(len(movers)):
        squared = 0.0
        for d in range(len(stride)):
            places[row, d] = normal(stream) if stride[d] > 0 else 0.0
            squared += places[row, d] ** 2
        scale = uniform(stream) * (leap if escaping[row] else 1.0) / math.sqrt(squared)
        for d in range(len(stride)):
            place = x[movers[row], d] + scale * places[row, d] * stride[d]
            places[row, d] = clamp(place, lower[d], upper[d])
    return places


@kernel
def _select(
    x: Array, scores: Array, movers: Array, escaping: Array, places: Array, place_scores: Array
) -> None:
    for row in range(len(movers)):
        if escaping[row] or place_scores[row, COST] <= scores[movers[row], COST]:
            copy_row(places, row, x, movers[row])
            copy_row(place_scores, row, scores, movers[row])
