"""The gradient that `polish` follows, by finite differences over a batch of variables at a time."""

import numpy as np

from ..arrays import Array
from ..evolution.descent import DescentState
from ..kernels import kernel
from ..ranking import gap
from ..spaces import Box

FORWARD_STEP, _CENTRAL_STEP = 1e-8, 1e-6
VARIABLES_PER_BATCH = 256


class DifferenceState(DescentState):
    """A point, the one row of `x`, and its gradient as far as it is known.

    The fields of a descent, but for `free` and the record, appear once CMA-ES has taken over.
    """

    probed: int
    """The free variables that have been probed at this point."""
    central: bool
    """Whether differences are central rather than forward."""
    differences: Array
    """Two rows: the slopes, and how much they change across the point."""


def units_of(state: DifferenceState, space: Box) -> Array:
    width = space.width[state.free]
    return np.where(width > 0, width, 1.0)


def probes_for(state: DifferenceState, space: Box) -> Array:
    """A row for each of the next variables; for central differences, as many again."""
    variables = state.free[state.probed : state.probed + VARIABLES_PER_BATCH]
    x, lower, upper = state.x[0, variables], space.lower[variables], space.upper[variables]
    share = _CENTRAL_STEP if state.central else FORWARD_STEP
    reach = np.maximum(share * (upper - lower), 4 * np.spacing(np.abs(x)))
    step = np.where(upper - x >= x - lower, reach, -reach)
    values = x + step
    if state.central:  # beside a bound, both probes go inwards
        opposite = np.where((lower <= x - step) & (x - step <= upper), x - step, x + 2 * step)
        values, variables = np.append(values, opposite), np.tile(variables, 2)
    rows = np.repeat(state.x, len(values), axis=0)
    rows[np.arange(len(values)), variables] = values
    return space.clip(rows)


def take_differences(state: DifferenceState, space: Box, rows: Array, scores: Array) -> bool:
    """Returns whether the gradient is complete."""
    state.probed = _differentiate(
        state.x,
        state.scores,
        rows,
        scores,
        state.free,
        units_of(state, space),
        state.probed,
        state.central,
        state.differences,
    ) % len(state.free)
    return bool(state.probed == 0)


@kernel
def _differentiate(
    x: Array,
    score: Array,
    probes: Array,
    scores: Array,
    free: Array,
    units: Array,
    first: int,
    central: bool,
    differences: Array,
) -> int:
    """Fill in the probed variables, and return the index of the next. Walls give NaN or inf."""
    count = len(probes) // (1 + central)
    for i in range(count):
        j = first + i
        near = (probes[i, free[j]] - x[0, free[j]]) / units[j]
        slope, bend = gap(scores[i], score[0]) / near, 0.0
        if central:
            far = (probes[count + i, free[j]] - x[0, free[j]]) / units[j]
            bend = gap(scores[count + i], score[0]) / far - slope
            slope -= bend * near / (far - near)
        differences[0, j], differences[1, j] = slope, bend
    return first + count
