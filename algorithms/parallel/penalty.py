"""The least penalty on violations that keeps a search distribution at its constraints.

A distribution that puts every feasible point first learns mostly how to be feasible. It follows an
active constraint far faster if it ranks by

    merit = value + weight * violation

With r the mean violation of the better half by merit, as a share of that of all the samples:

    weight *= exp(0.15 clip((r - 0.6) / 0.2, -1, 1))    if a sample is feasible
    weight *= exp(min(r, 1)^2)                          otherwise

The first weight makes the penalty vary ten times as much as the value. Only the distribution uses
merits: the best point is still the best by the one ranking.
"""

import math

import numpy as np

from ..arrays import Array
from ..ranking import COST, INFEASIBLE, VALUE, VIOLATION
from .batches import LARGEST

_RATE, _TARGET, _BAND = 0.15, 0.6, 0.2
_FIRST, _LEAST = 10.0, 1e-4  # times the weight that makes the two terms vary alike


def terms(scores: Array) -> tuple[Array, Array]:
    """Values and violations of scores that did not fail. A dynamic penalty counts as value."""
    feasible = scores[:, COST] < INFEASIBLE
    values = np.where(feasible, scores[:, COST], scores[:, VALUE])
    violations = np.where(feasible, 0.0, scores[:, VIOLATION])
    return values.clip(-LARGEST, LARGEST), violations.clip(0, LARGEST)


def merits(scores: Array, weight: float) -> Array:
    """Numbers to rank by; inf for failures. With no weight yet, they are the costs."""
    if not weight:
        return scores[:, COST]
    values, violations = terms(scores)
    return np.where(scores[:, COST] < np.inf, values + weight * violations, np.inf)


def adapted(weight: float, scores: Array) -> float:
    """The weight after a batch. It is 0 until violations have been seen to differ."""
    scores = scores[scores[:, COST] < np.inf]
    if not (scores[:, COST] >= INFEASIBLE).any():
        return weight
    values, violations = terms(scores)
    if (spread := float(violations.std())) < 1 / LARGEST:
        return weight
    even = min(float(values.std()) / spread, LARGEST)
    weight = min(max(weight or _FIRST * even or 1.0, _LEAST * even), LARGEST)
    better = merits(scores, weight).argsort(kind="stable")[: len(scores) // 2]
    share = float(violations[better].mean() / violations.mean())
    if violations.all():
        return weight * math.exp(min(share, 1.0) ** 2)
    return weight * math.exp(_RATE * max(-1.0, min((share - _TARGET) / _BAND, 1.0)))
