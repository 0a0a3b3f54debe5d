"""The arithmetic that an island does in every generation and epoch, compiled."""

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.kernels import kernel, lean_kernel
from ..algorithms.ranking import COST, OBJECTIVES, VALUE, VIOLATION, cost_of, same_row
from ..model.evaluated import Evaluated
from ..model.plan import Plan


class Scorer:
    """Writes what evaluations came to into rows of scores."""

    def __init__(self, plan: Plan) -> None:
        self._sign, self._signs = plan.sign, plan.signs

    def write(
        self, scores: Array, start: int, result: Evaluated, to_beat: float
    ) -> tuple[int, int]:
        """`record`, for an outcome that may have skipped rows or several objectives."""
        if self._signs is not None:
            if result.objectives is None:
                scores[start : start + len(result.values), OBJECTIVES:] = np.nan
            else:
                record_objectives(result.objectives, self._signs, scores, start)
        if not result.skipped:
            return record(result.values, result.violations, self._sign, scores, start, to_beat)
        skipped, values = np.array(result.skipped), result.values.copy()
        values[skipped] = 0  # they rank by their violation, for which any finite value will do
        found = record(values, result.violations, self._sign, scores, start, to_beat)
        scores[start + skipped, VALUE] = np.nan
        return found


@lean_kernel
def record(
    values: Array, violations: Array, sign: float, scores: Array, start: int, to_beat: float
) -> tuple[int, int]:
    """Fill `scores` from `start`. Gives the best row that beats `to_beat` (or -1), and failures."""
    best, failures = -1, 0
    for k in range(len(values)):
        i, value = start + k, sign * values[k]
        cost = cost_of(value, violations[k])
        scores[i, COST], scores[i, VALUE], scores[i, VIOLATION] = cost, value, violations[k]
        failures += cost == np.inf
        if cost < to_beat:
            best, to_beat = i, cost
    return best, failures


@lean_kernel
def record_objectives(objectives: Array, signs: Array, scores: Array, start: int) -> None:
    for k in range(len(objectives)):
        for j in range(len(signs)):
            scores[start + k, OBJECTIVES + j] = signs[j] * objectives[k, j]


@lean_kernel
def summarise(scores: Array) -> tuple[float, float, float, float]:
    """The best score by the feasibility rules, and the mean value of all that did not fail."""
    best, value, violation = np.inf, np.nan, np.nan
    total, count = 0.0, 0
    for i in range(len(scores)):
        if scores[i, COST] < np.inf:
            cost = scores[i, COST]
            if not np.isnan(scores[i, VALUE]):  # NaN: kept from the objective by `keep_feasible`
                cost = cost_of(scores[i, VALUE], scores[i, VIOLATION])
                total, count = total + scores[i, VALUE], count + 1
            if cost < best:
                best, value, violation = cost, scores[i, VALUE], scores[i, VIOLATION]
    return best, value, violation, total / count


@kernel
def newcomers(rows: Array, candidates: Array, residents: Array, room: int) -> Array:
    """The first `room` candidates whose rows differ from the residents and from each other."""
    kept, count = np.empty(len(candidates), np.intp), 0
    for i in candidates:
        if count == room:
            break
        known = False
        for k in range(len(residents)):
            known = known or same_row(rows, i, residents, k)
        for k in range(count):
            known = known or same_row(rows, i, rows, kept[k])
        kept[count] = i
        count += not known
    return kept[:count]
