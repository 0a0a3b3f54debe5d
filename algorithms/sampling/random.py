"""Uniform random search, the baseline that every other algorithm should beat.

Every generation is a fresh draw from the space's own `sample`. The best points seen are kept so
that they can emigrate. A migrant joins them, and has no effect on what is drawn.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..contract import Algorithm, Search
from ..parameters import Size
from ..populations import PopulationState, best_among
from ..spaces import Space


@dataclass(frozen=True)
class Random(Algorithm):
    """Random search.

    Every point is a fresh draw from the space. It is the baseline that every other algorithm should
    beat.

    Args:
        population_size: The points drawn in a generation, and the number of best points kept.
    """

    population_size: Size = 100

    spaces = (Space,)
    state_type = PopulationState

    def init(self, search: Search[Space]) -> PopulationState:
        space = search.space
        return PopulationState(np.empty((0, space.dimension), space.dtype))

    def ask(self, state: PopulationState, search: Search[Space]) -> Array:
        return search.space.sample(search.rng, self.population_size)

    def tell(
        self, state: PopulationState, search: Search[Space], rows: Array, scores: Array
    ) -> None:
        held = state.x, state.scores
        state.x, state.scores = best_among(self.population_size, held, (rows, scores))
