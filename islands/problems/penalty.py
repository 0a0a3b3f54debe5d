"""The dynamic penalty, which can take the place of the feasibility rules."""

from dataclasses import dataclass

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.parameters import NonNegative, Parameters, Positive
from ..algorithms.ranking import COST, VALUE, VIOLATION


@dataclass(frozen=True)
class DynamicPenalty(Parameters):
    """Algorithms rank by f + (c t)^alpha sum(G^beta) in generation t (Wang et al., eq. 47).

    The result is still the best point by the feasibility rules.
    """

    c: Positive = 1.0
    alpha: NonNegative = 1.0
    beta: Positive = 2.0

    def rank(self, scores: Array, generation: int) -> None:
        # Under a penalty, VIOLATION is the beta-norm of G, so its power is the paper's sum.
        with np.errstate(over="ignore", invalid="ignore"):
            weight = np.float64(self.c * (generation + 1)) ** self.alpha
            violation = scores[..., VIOLATION]
            cost = scores[..., VALUE] + np.where(violation > 0, weight * violation**self.beta, 0)
        ranked = (scores[..., COST] < np.inf) & ~np.isnan(cost)  # NaN: kept from the objective
        scores[ranked, COST] = np.minimum(cost[ranked], 1e300)
