"""Uniform random search, the baseline that every other algorithm should beat.

Every generation is a fresh draw from the space's own `sample`. The best points seen are kept so
that they can emigrate. A migrant joins them, and has no effect on what is drawn.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..contract import Algorithm, Search, State
from ..parameters import Size
from ..populations import best_among
from ..ranking import unscored
from ..spaces import Space


@dataclass(frozen=True)
class Random(Algorithm):
    """Random search."""

    population_size: Size = 100
    """The points drawn in a generation, and the number of best points kept."""

    spaces = (Space,)

    def init(self, search: Search[Space]) -> State:
        space = search.space
        return State(x=np.empty((0, space.dimension), space.dtype), scores=unscored(0))

    def ask(self, state: State, search: Search[Space]) -> Array:
        return search.space.sample(search.rng, self.population_size)

    def tell(self, state: State, search: Search[Space], rows: Array, scores: Array) -> None:
        held = state.x, state.scores
        state.x, state.scores = best_among(self.population_size, held, (rows, scores))
