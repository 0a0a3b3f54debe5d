"""Ant system (Dorigo, Maniezzo and Colorni, 1996), numbered as in Chu, Shieh and Roddick.

    P(r, s) ~ tau(r, s)^alpha eta(r, s)^beta                                          (6)
    tau <- (1 - evaporation) tau + the sum of 1 / L_k over the ants k that took it    (7)

Here eta = 1 / distance. The exponent alpha is from Bandaru and Deb's (4).

Departures, besides those in `colony`: pheromone starts at ants / L_nn, about what one
generation lays. Failed tours lay nothing, nor do infeasible ones once a feasible tour is known.
A migrant lays as an ant does; one that beats the best tour so far lays as much as all the ants.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..contract import Search
from ..parameters import Probability
from ..ranking import COST, INFEASIBLE
from ..tours import Tours
from .colony import Colony, Exponent
from .trails import ColonyState, confine, evaporate, raised

_FAINTEST = 1e-12  # unused trails must not fade into subnormal numbers, which are slow


@dataclass(frozen=True)
class AS(Colony):
    """Ant system.

    Ants build tours at random, favouring short edges and those with much pheromone. Every ant then
    lays pheromone, the more the shorter its tour.

    Source: Dorigo, Maniezzo and Colorni (1996), as set out by Chu, Shieh and Roddick.
    `islands list as` prints the rules and the departures.

    Args:
        population_size: The number of ants.
        local_search: What improves each ant's tour before it is evaluated: "none", "2-opt",
            "or-opt", "3-opt" or "lk".
        candidates: How many nearby cities an ant chooses from.
        beta: The weight of an edge's shortness in an ant's choice.
        alpha: The weight of pheromone in an ant's choice.
        evaporation: The share of all pheromone that is lost in a generation.
    """

    alpha: Exponent = 1.0
    evaporation: Probability = 0.5

    def init(self, search: Search[Tours]) -> ColonyState:
        return self._start(ColonyState, search.space, float(self.population_size))

    def ask(self, state: ColonyState, search: Search[Tours]) -> Array:
        return self._tours(state, search, raised(state.trails, self.alpha), state.x[:1])

    def tell(self, state: ColonyState, search: Search[Tours], rows: Array, scores: Array) -> None:
        self._remember(state, rows, scores)
        evaporate(state, self.evaporation)
        confine(state, _FAINTEST, np.inf)
        self._lay(state, search.space, rows[_worth_following(state, scores)], 1.0)  # (7)

    def receive(
        self, state: ColonyState, search: Search[Tours], rows: Array, scores: Array, slots: Array
    ) -> None:
        if self._admit(state, rows, scores, slots):
            self._lay(state, search.space, state.x[:1], self.population_size - 1.0)
        self._lay(state, search.space, rows[_worth_following(state, scores)], 1.0)


def _worth_following(state: ColonyState, scores: Array) -> Array:
    limit = INFEASIBLE if state.scores[0, COST] < INFEASIBLE else np.inf
    return scores[:, COST] < limit
