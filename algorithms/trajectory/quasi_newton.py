"""The direction of limited-memory BFGS (Nocedal, 1980), on the variables that may move."""

import numpy as np

from ..arrays import Array
from ..kernels import inline, kernel


@inline
def _dot(first: Array, second: Array, moving: Array) -> float:
    total = 0.0
    for j in range(len(moving)):
        total += first[j] * second[j] * moving[j]
    return total


@kernel
def newton_step(gradient: Array, steps: Array, changes: Array, moving: Array) -> Array:
    """-H g by the two-loop recursion, from past steps and the gradient's changes, oldest first.

    Pairs without positive curvature are passed over. If no pair is left, the result is NaN.
    """
    count, n = steps.shape
    step, curvatures, shares = np.empty(n), np.empty(count), np.empty(count)
    for j in range(n):
        step[j] = -gradient[j] * moving[j]
    scale = np.nan
    for k in range(count - 1, -1, -1):
        curvatures[k] = _dot(steps[k], changes[k], moving)
        if curvatures[k] > 0:
            # The flattest curvature seen: BFGS soon corrects steps that are too long.
            inverse = curvatures[k] / _dot(changes[k], changes[k], moving)
            scale = scale if scale > inverse else inverse
            shares[k] = _dot(steps[k], step, moving) / curvatures[k]
            for j in range(n):
                step[j] -= shares[k] * changes[k, j] * moving[j]
    for j in range(n):
        step[j] *= scale
    for k in range(count):
        if curvatures[k] > 0:
            share = shares[k] - _dot(changes[k], step, moving) / curvatures[k]
            for j in range(n):
                step[j] += share * steps[k, j] * moving[j]
    return step
