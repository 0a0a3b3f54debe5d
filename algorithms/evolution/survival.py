"""Choosing who lives on, in place, among a population and its children."""

import numpy as np

from ..arrays import Array
from ..kernels import inline, kernel
from ..ranking import COST, copy_row, order


def replace_parents(
    x: Array, scores: Array, children: Array, child_scores: Array, elites: int
) -> None:
    """Drop a parent for each child, worst first, but spare the `elites`; then keep the best."""
    if elites < len(x):
        dropped = min(len(children), len(x) - elites)
        slots = order(scores)[-dropped:]
        x[slots], scores[slots] = children[:dropped], child_scores[:dropped]
        children, child_scores = children[dropped:], child_scores[dropped:]
    keep_best(x, scores, children, child_scores)


@inline
def _sink(costs: Array, slots: Array, at: int) -> None:
    """Restore a heap that has the highest cost on top, after a change at one place."""
    cost, slot = costs[at], slots[at]
    while 2 * at + 1 < len(costs):
        left, right = 2 * at + 1, min(2 * at + 2, len(costs) - 1)
        child = left + (costs[right] > costs[left])
        if costs[child] <= cost:
            break
        costs[at], slots[at] = costs[child], slots[child]
        at = child
    costs[at], slots[at] = cost, slot


@kernel
def keep_best(x: Array, scores: Array, children: Array, child_scores: Array) -> None:
    """Let each child in turn replace the worst individual, unless it is worse still."""
    size = len(x)
    costs, slots = np.empty(size), np.empty(size, np.int64)
    for i in range(size - 1, -1, -1):
        costs[i], slots[i] = scores[i, COST], i
        _sink(costs, slots, i)
    for i in range(len(children)):
        if child_scores[i, COST] <= costs[0]:
            copy_row(children, i, x, slots[0])
            copy_row(child_scores, i, scores, slots[0])
            costs[0] = child_scores[i, COST]
            _sink(costs, slots, 0)
