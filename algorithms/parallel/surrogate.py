"""A quadratic model of the objective around the search distribution of CMA-ES.

It works in the distribution's own coordinates z, in which samples are standard normal. The archive
holds the points nearest the mean, three for each coefficient. The model has all products z_i z_j up
to 32 variables, squares only up to 100 or while the points are too few, and does not exist beyond.
With m the merits of `penalty` above their lowest, a point's error has the weight
1 / (m + median m), so that a few very bad points do not decide the fit.

Values are fitted to all points, and violations to the infeasible ones alone. The second model thus
crosses 0 at a constraint, and the predicted merit has the kink that one quadratic could not.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..evolution.gaussian import GaussianState
from ..ranking import COST
from ..spaces import Box
from ..states import Scores
from . import penalty, quadratic

_MAX_FULL_VARIABLES, _MAX_VARIABLES = 32, 100
_POINTS_PER_COEFFICIENT, _LEAST_POINTS_PER_COEFFICIENT = 3, 1.2
_MAX_POINTS = 2000
_COEFFICIENTS_PER_ARRIVAL = 25  # a fit is not worth its time before so many points have come
_FARTHEST = 1e6


class SurrogateState(GaussianState):
    """A distribution, and the points that a model around it is fitted to."""

    archive: Array
    archive_scores: Scores
    arrivals: int
    """The points that have come since the last fit."""
    penalty_weight: float


@dataclass(frozen=True)
class Frame:
    """The coordinates z of a distribution as it is now."""

    free: Array
    centre: Array
    scales: Array
    root: Array
    inverse_root: Array

    @classmethod
    def of(cls, state: GaussianState, space: Box) -> "Frame":
        width = space.width[state.free]
        units = np.where(width > 0, width, 1.0)
        scales = np.maximum(state.deviations * units, 1e-300)
        return cls(state.free, state.mean * units, scales, state.root, state.inverse_root)

    def coordinates(self, rows: Array) -> Array:
        return np.asarray(((rows[:, self.free] - self.centre) / self.scales) @ self.inverse_root)

    def row(self, z: Array, space: Box) -> Array:
        row = space.lower.copy()
        row[self.free] = self.centre + self.scales * (z @ self.root)
        return space.clip(row)


@dataclass(frozen=True)
class Model:
    """Coefficients in a frame. The violation's include the penalty's weight."""

    frame: Frame
    merit: Array
    value: Array
    violation: Array | None

    def predict(self, rows: Array) -> Array:
        """Merits, but for a shift and a scale."""
        z = self.frame.coordinates(rows)
        values = quadratic.predict(self.value, z)
        if self.violation is None:
            return values
        return np.asarray(values + np.maximum(quadratic.predict(self.violation, z), 0))

    def lowest_row(self, space: Box) -> Array:
        """The minimum of one quadratic through the merits."""
        return self.frame.row(quadratic.lowest_point(self.merit, len(self.frame.free)), space)


def clear(state: SurrogateState, space: Box) -> None:
    """Start with no points and no penalty."""
    state.archive, state.archive_scores = np.empty((0, space.dimension)), np.empty((0, 3))
    state.arrivals, state.penalty_weight = 0, 0.0


def remember(state: SurrogateState, space: Box, rows: Array, scores: Array) -> None:
    """Add points to the archive, and drop those that it has twice or that are farthest away."""
    if len(state.free) > _MAX_VARIABLES:
        return
    valid = scores[:, COST] < np.inf
    rows = np.vstack([state.archive, rows[valid]])
    scores = np.vstack([state.archive_scores, scores[valid]])
    z = Frame.of(state, space).coordinates(rows)
    distances, nearest = np.unique(np.square(z).sum(axis=1), return_index=True)
    room = max(_POINTS_PER_COEFFICIENT * _largest_size(state), min(2 * len(state.z), _MAX_POINTS))
    kept = nearest[distances < _FARTHEST**2][:room]
    state.archive, state.archive_scores = rows[kept], scores[kept]
    state.arrivals += int(valid.sum())


def fit(state: SurrogateState, space: Box) -> Model | None:
    """A model of the archive, unless it has too few points, too few new ones or only one merit."""
    size = _size_for(state, len(state.archive))
    if not size or state.arrivals * _COEFFICIENTS_PER_ARRIVAL < size:
        return None
    values, violations = penalty.terms(state.archive_scores)
    penalties = state.penalty_weight * violations
    lowest, spread = (values + penalties).min(), np.ptp(values + penalties)
    if not spread > 1e-300:
        return None
    state.arrivals = 0
    values, penalties = (values - lowest) / spread, penalties / spread
    merits = np.maximum(values + penalties, 0)
    typical = np.median(merits) + 1e-12
    weights, frame = typical / (merits + typical), Frame.of(state, space)
    z, infeasible = frame.coordinates(state.archive), penalties > 0
    merit = quadratic.fit(z, merits, weights, size)
    if not (violation_size := _size_for(state, int(infeasible.sum()))):
        return Model(frame, merit, merit, None)
    violation = quadratic.fit(
        z[infeasible], penalties[infeasible], weights[infeasible], violation_size
    )
    return Model(frame, merit, quadratic.fit(z, values, weights, size), violation)


def _largest_size(state: SurrogateState) -> int:
    n = len(state.free)
    return quadratic.full_size(n) if n <= _MAX_FULL_VARIABLES else quadratic.diagonal_size(n)


def _size_for(state: SurrogateState, points: int) -> int:
    """The coefficients of the largest model that so many points bear, or 0."""
    sizes = _largest_size(state), quadratic.diagonal_size(len(state.free))
    return next((size for size in sizes if points >= _LEAST_POINTS_PER_COEFFICIENT * size), 0)
