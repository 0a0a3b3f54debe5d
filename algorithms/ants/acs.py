"""Ant colony system (Dorigo and Gambardella, 1997), numbered as in Chu, Shieh and Roddick.

    s = argmax tau(r, u) eta(r, u)^beta                 with chance q0               (8)
    P(r, s) ~ tau(r, s) eta(r, s)^beta                  otherwise                    (9)
    tau <- (1 - rho) tau + rho tau_0                    on each edge an ant takes    (10)
    tau <- (1 - alpha) tau + alpha / L_gb               on the best tour so far      (11)

Here eta = 1 / distance and tau_0 = 1 / (n L_nn). As Dorigo and Gambardella run it, (11) leaves
the other edges alone.

Departures, besides those in `colony`: the ants walk one after another, not in step. A migrant
that beats the best tour takes its place, and (11) is applied to it at once.
"""

from dataclasses import dataclass

from ..arrays import Array
from ..contract import Search
from ..parameters import Probability
from ..tours import Tours
from .colony import Colony
from .trails import ColonyState

_PLAIN_Q0 = 0.9
_RANDOM_STEPS = 15


@dataclass(frozen=True)
class ACS(Colony):
    """Ant colony system.

    Ants build tours, mostly along the edges with most pheromone, and wear those edges down so that
    the next ant differs. Only the best tour so far lays pheromone.

    Source: Dorigo and Gambardella (1997), as set out by Chu, Shieh and Roddick. `islands list acs`
    prints the rules and the departures.

    Args:
        population_size: The number of ants.
        local_search: What improves each ant's tour before it is evaluated: "none", "2-opt",
            "or-opt", "3-opt" or "lk".
        candidates: How many nearby cities an ant chooses from.
        beta: The weight of an edge's shortness in an ant's choice.
        q0: The chance of taking the most attractive edge. By default 0.9, raised with local search
            until an ant makes about 15 random choices a tour.
        evaporation: alpha, the rate of the update on the best tour.
        local_evaporation: rho, the rate at which an ant wears down the edges it takes.
    """

    q0: Probability | None = None
    evaporation: Probability = 0.1
    local_evaporation: Probability = 0.1

    def init(self, search: Search[Tours]) -> ColonyState:
        return self._start(ColonyState, search.space, 1 / search.space.dimension)

    def ask(self, state: ColonyState, search: Search[Tours]) -> Array:
        q0 = self._greediness(search.space)
        return self._tours(state, search, state.trails, state.x[:1], q0, self.local_evaporation)

    def tell(self, state: ColonyState, search: Search[Tours], rows: Array, scores: Array) -> None:
        self._remember(state, rows, scores)
        self._update(state, search.space)

    def receive(
        self, state: ColonyState, search: Search[Tours], rows: Array, scores: Array, slots: Array
    ) -> None:
        if self._admit(state, rows, scores, slots):
            self._update(state, search.space)

    def _greediness(self, space: Tours) -> float:
        if self.q0 is not None:
            return self.q0
        if self.local_search == "none":
            return _PLAIN_Q0
        return max(_PLAIN_Q0, 1 - _RANDOM_STEPS / space.dimension)

    def _update(self, state: ColonyState, space: Tours) -> None:
        self._lay(state, space, state.x[:1], self.evaporation, 1 - self.evaporation)  # (11)
