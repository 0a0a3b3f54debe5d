"""The scans of `SMSMix`: global searches along one real variable at a time.

Once a population agrees on a local optimum of a variable, a blind jump seldom helps, as it must
land almost at the bottom of a better one to survive. A scan learns from the children that do not.
They are copies of one individual, the *base*, that differ in one variable, and `lines` chooses
where the next go by the sum of their objectives, each over its range along the line. The best
value is handed on to present individuals, as the population has moved on from the base meanwhile.

A line gets ten points for each local minimum that it shows, so a smooth one is soon left.
"""

import numpy as np

from ..arrays import Array
from ..bounds import box_shares
from ..contract import Search
from ..parallel import lines
from ..parallel.levels import real_variables
from ..ranking import COST, INFEASIBLE, OBJECTIVES
from ..spaces import Box
from ..states import Scores
from ..trajectory.moves import MoveState

_POINTS_PER_MINIMUM, _LEAST_POINTS, _MOST_POINTS = 10, 20, 200  # on a line
_HEIRS = 0.15  # of the children, once the line has a better value than the base's


class ScanState(MoveState):
    """The fields exist only with `scanning`."""

    axes: Array
    """The real variables in the order of their turns. The line runs along the first."""
    line: Array
    """The base, and then the children that differ from it in that variable alone."""
    line_scores: Scores


def prepare_scans(state: ScanState, space: Box, sector: tuple[int, int]) -> None:
    """Each sector starts on another variable."""
    axes = real_variables(space)
    state.axes = np.roll(axes, -(sector[0] * len(axes) // sector[1]))
    state.line, state.line_scores = state.x[:0].copy(), state.scores[:0].copy()


def count_minima(state: ScanState) -> int:
    sums = _sums(state.line_scores)[state.line[:, state.axes[0]].argsort(kind="stable")]
    return int(np.count_nonzero((sums[1:-1] < sums[:-2]) & (sums[1:-1] < sums[2:])))


def scan(state: ScanState, search: Search[Box], parents: Array) -> Array:
    """For each parent, a new point of the line, or the parent with the line's best value."""
    children, sums = state.x[parents], _sums(state.line_scores)
    length = min(max(_POINTS_PER_MINIMUM * count_minima(state), _LEAST_POINTS), _MOST_POINTS)
    is_over = not 0 < len(sums) < length
    heirs = np.zeros(len(parents), bool)
    if len(sums) and (best := sums.argmin()):
        heirs = search.rng.random(len(parents)) < _HEIRS
        heirs[0] |= is_over
        children[heirs, state.axes[0]] = state.line[best, state.axes[0]]
    if is_over:
        state.axes, sums = np.roll(state.axes, -1), np.zeros(1)
        state.line, state.line_scores = state.x[parents[:1]], state.scores[parents[:1]]
    others = np.flatnonzero(~heirs)
    points = _next_points(state, search, sums, len(others))
    children[others[: len(points)]] = points
    return children


def extend_line(state: ScanState, rows: Array, scores: Array) -> None:
    """Keep those of the scan's children that lie on the line."""
    if len(rows):
        differs = rows != state.line[0]
        differs[:, state.axes[0]] = False
        on_line = ~differs.any(axis=1)
        state.line = np.concatenate([state.line, rows[on_line]])
        state.line_scores = np.concatenate([state.line_scores, scores[on_line]])


def _next_points(state: ScanState, search: Search[Box], sums: Array, count: int) -> Array:
    space, axis = search.space, state.axes[0]
    positions = box_shares(space, state.line)[:, axis]
    order = positions.argsort(kind="stable")
    samples = lines.Samples(np.zeros(len(order), np.int64), positions[order], sums[order])
    _, new = lines.next_samples(samples, np.zeros(1), count, search.rng)
    points = state.line[:1].repeat(len(new), axis=0)
    points[:, axis] = space.lower[axis] + new * space.width[axis]
    return space.clip(points)


def _sums(scores: Array) -> Array:
    """Infinite for a row that is not feasible, unless none is."""
    feasible = scores[:, COST] < INFEASIBLE
    if not feasible.any():
        return np.zeros(len(scores))
    points = scores[feasible, OBJECTIVES:].clip(-1e100, 1e100)
    points -= points.min(axis=0)
    sums = np.full(len(scores), np.inf)
    sums[feasible] = (points / (points.max(axis=0) + 1e-100)).sum(axis=1)
    return sums
