"""The one ranking: feasible points by value, then infeasible ones by violation, then failures.

A point's *score* is a row of three numbers. `COST` holds its place in the ranking as one float,
so that `<`, `argmin` and `argsort` rank correctly. `VALUE` and `VIOLATION` ride along unchanged.

Infeasible costs sit in the topmost floats, above `INFEASIBLE`, and failures are `inf`. So costs
may be compared but not added or subtracted: for arithmetic, use `magnitudes` or `gap`.

With several objectives, all of them follow from column `OBJECTIVES` on, each to be minimised.
`VALUE` is then the first, and `COST` ranks only the infeasible and the failed points rightly.
"""

import numpy as np

from .arrays import Array
from .kernels import inline, kernel, lean_kernel

COST, VALUE, VIOLATION, OBJECTIVES = 0, 1, 2, 3

INFEASIBLE = 2.0**1008
_LARGEST_FEASIBLE = 2.0**1007
# The 16 binades from INFEASIBLE up hold 56 bits, so a violation gives up its last 7.
_INFEASIBLE_BITS = (1023 + 1008) << 52
_DROPPED_BITS = 7
_LARGEST_MAGNITUDE = 1e150  # can be squared and summed


@inline
def cost_of(value: float, violation: float) -> float:
    if not np.isfinite(value) or np.isnan(violation):
        return np.inf
    if violation > 0:
        pattern = np.float64(violation).view(np.int64) >> _DROPPED_BITS
        return float(np.int64(_INFEASIBLE_BITS + pattern).view(np.float64))
    return min(value, _LARGEST_FEASIBLE)


@kernel
def score(values: Array, violations: Array) -> Array:
    """Scores for values that are to be minimised. A value that is not finite is a failure."""
    scores = np.empty((len(values), 3))
    for i in range(len(values)):
        scores[i, COST] = cost_of(values[i], violations[i])
        scores[i, VALUE] = values[i]
        scores[i, VIOLATION] = violations[i]
    return scores


def score_width(n_objectives: int) -> int:
    return OBJECTIVES + (n_objectives if n_objectives > 1 else 0)


def unscored(count: int, n_objectives: int = 1) -> Array:
    """Placeholder scores that lose to every successful evaluation."""
    scores = np.full((count, score_width(n_objectives)), np.nan)
    scores[:, COST] = np.inf
    return scores


def order(scores: Array) -> Array:
    """Indices from best to worst. Ties keep their order."""
    return scores[:, COST].argsort(kind="stable")


@inline
def best_of(scores: Array) -> int:
    """The index of the best score; the first among equals."""
    best = 0
    for i in range(1, len(scores)):
        if scores[i, COST] < scores[best, COST]:
            best = i
    return best


@inline
def copy_row(source: Array, i: int, target: Array, j: int) -> None:
    """`target[j] = source[i]`, which numba compiles and runs far faster as a loop."""
    for column in range(source.shape[1]):
        target[j, column] = source[i, column]


@inline
def same_row(first: Array, i: int, second: Array, k: int) -> bool:
    column = 0
    while column < first.shape[1] and first[i, column] == second[k, column]:
        column += 1
    return bool(column == first.shape[1])


@lean_kernel
def keep_better(x: Array, scores: Array, trials: Array, trial_scores: Array) -> None:
    """Let each trial replace the individual of the same index, unless it is worse."""
    for i in range(len(trials)):
        if trial_scores[i, COST] <= scores[i, COST]:
            copy_row(trials, i, x, i)
            copy_row(trial_scores, i, scores, i)


@inline
def _bounded(number: float) -> float:
    return max(-_LARGEST_MAGNITUDE, min(number, _LARGEST_MAGNITUDE))


@kernel
def magnitudes(scores: Array) -> Array:
    """Finite numbers in ranking order, for algorithms that weigh how much better a point is.

    An infeasible point counts as the worst feasible cost plus its violation (Deb, 2000), and a
    failure as the worst of all the others plus their spread.
    """
    result = np.empty(len(scores))
    worst_feasible = -np.inf
    for i in range(len(scores)):
        if scores[i, COST] < INFEASIBLE:
            result[i] = _bounded(scores[i, COST])
            worst_feasible = max(worst_feasible, result[i])
    base = worst_feasible if worst_feasible > -np.inf else 0.0
    low, high = np.inf, -np.inf
    for i in range(len(scores)):
        if INFEASIBLE <= scores[i, COST] < np.inf:
            result[i] = base + _bounded(scores[i, VIOLATION])
        if scores[i, COST] < np.inf:
            low, high = min(low, result[i]), max(high, result[i])
    failed = 0.0 if low > high else high + (high - low if high > low else max(1.0, abs(high)))
    for i in range(len(scores)):
        if scores[i, COST] == np.inf:
            result[i] = failed
    return result


@inline
def gap(first: Array, second: Array) -> float:
    """How much worse score `first` is than `second`: negative if better, ±inf across classes."""
    a, b = first[COST], second[COST]
    if a == b:
        return 0.0
    if a < INFEASIBLE and b < INFEASIBLE:
        return _bounded(a - b)
    if INFEASIBLE <= a < np.inf and INFEASIBLE <= b < np.inf:
        return _bounded(first[VIOLATION] - second[VIOLATION])
    return np.inf if a > b else -np.inf
