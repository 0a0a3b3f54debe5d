"""Choosing parents: by tournament, by roulette wheel or by rank (Bandaru and Deb, 2016, section 9).

Every scheme draws with replacement and returns indices, in random order.
"""

from typing import Literal

import numpy as np

from ..arrays import Array
from ..kernels import kernel, lean_kernel
from ..ranking import COST, magnitudes
from ..streams import below, uniform

Selection = Literal["tournament", "roulette", "rank"]


def select(
    scheme: Selection,
    stream: Array,
    scores: Array,
    count: int,
    tournament_size: int = 2,
    exponent: float = 1.0,
) -> Array:
    """`count` parents. Roulette and rank raise their weights to the `exponent`."""
    if scheme == "tournament":
        return tournament(stream, scores, count, tournament_size)
    weights = fitness(scores) if scheme == "roulette" else rank_weights(scores)
    return roulette(stream, weights**exponent, count)


def tournament(stream: Array, scores: Array, count: int, size: int) -> Array:
    """The winners of `count` contests, each among `size` random individuals."""
    winners = np.empty(count, np.int64)  # faster than to have the kernel return an array
    _hold_contests(stream, scores, size, winners)
    return winners


@lean_kernel
def _hold_contests(stream: Array, scores: Array, size: int, winners: Array) -> None:
    for i in range(len(winners)):
        winner = below(stream, len(scores))
        for _ in range(size - 1):
            rival = below(stream, len(scores))
            winner = rival if scores[rival, COST] < scores[winner, COST] else winner
        winners[i] = winner


@kernel
def roulette(stream: Array, weights: Array, count: int) -> Array:
    """`count` indices, with chances in proportion to the weights; equal ones if all are zero."""
    size = len(weights)
    edges, total = np.empty(size), 0.0
    for i in range(size):
        total += weights[i]
        edges[i] = total
    chosen = np.empty(count, np.int64)
    for i in range(count):
        spin = uniform(stream)
        low, high = 0, size - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if edges[middle] <= spin * total else (low, middle)
        chosen[i] = low if total > 0 else int(spin * size)
    return chosen


def fitness(scores: Array) -> Array:
    """Costs mapped linearly to 1 for the best and 0 for the worst; all 1 if they are equal.

    So neither the objective's sign, nor its offset, nor its unit changes a roulette wheel.
    """
    costs = magnitudes(scores)
    margins: Array = costs.max() - costs
    widest = float(margins.max())
    return margins / widest if widest > 0 else np.ones(len(scores))


def rank_weights(scores: Array) -> Array:
    """1 for the best, falling evenly to 1/N for the worst. Equal scores share their mean."""
    costs = scores[:, COST]
    ascending = np.sort(costs)
    better, no_worse = ascending.searchsorted(costs), ascending.searchsorted(costs, "right")
    weights: Array = 1 - (better + no_worse - 1) / (2 * len(costs))
    return weights
