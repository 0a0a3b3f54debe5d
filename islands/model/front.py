"""The front of a run with several objectives, and its hypervolume.

Here every objective is minimised. moocore measures, and sorts beyond three objectives; it is
loaded only for such a run.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.ranking import OBJECTIVES

_MOST_EXACT_OBJECTIVES = 3  # beyond, the exact volume takes more than n log n
_DIRECTIONS = 1024  # of the estimate
_MARGIN = 0.1
_POINTS_PER_EVALUATION = 8


class Points(NamedTuple):
    """Feasible rows and their scores."""

    rows: Array
    scores: Array

    @property
    def values(self) -> Array:
        return self.scores[:, OBJECTIVES:]


def front_indices(values: Array, rows: Array | None = None) -> Array:
    """The non-dominated points, in the order of their values.

    Of several with equal values one is kept: the first, or if `rows` are given the one whose row
    sorts first, so that their order cannot matter.
    """
    if not len(values):
        return np.arange(0)
    values = np.ascontiguousarray(values)
    order = values[:, 0].argsort(kind="stable")  # which is quick on parts that are in order
    kept = order[_are_undominated(values.take(order, 0))]
    first, is_new = values[kept, 0], np.ones(len(kept), bool)
    is_new[1:] = first[1:] != first[:-1]
    # Few share their first value, and sorting by every column takes several times as long.
    if len(tied := np.flatnonzero(~(is_new & np.append(is_new[1:], True)))):
        keys = [*values[kept[tied]].T[::-1]]
        if rows is not None:
            as_bytes = rows[kept[tied]].view(np.dtype((np.void, rows[0].nbytes))).ravel()
            keys.insert(0, as_bytes.argsort(kind="stable").argsort())
        kept[tied] = kept[tied[np.lexsort(keys)]]
        is_new[tied[1:]] = (values[kept[tied[1:]]] != values[kept[tied[:-1]]]).any(axis=1)
    return np.asarray(kept[is_new])


def _are_undominated(values: Array) -> Array:
    """For points in the order of their first value. Equal points do not dominate each other."""
    if values.shape[1] > _MOST_EXACT_OBJECTIVES:
        import moocore

        return np.asarray(moocore.is_nondominated(values, keep_weakly=True))
    from ..algorithms.pareto.sweeping import are_undominated

    return are_undominated(values)


def front_of(parts: Iterable[Points | None]) -> Points | None:
    if not (filled := [part for part in parts if part]):
        return None
    rows, scores = (np.concatenate(each) for each in zip(*filled, strict=True))
    kept = front_indices(scores[:, OBJECTIVES:], rows)
    return Points(rows.take(kept, 0), scores.take(kept, 0))


def hypervolume(values: Array, reference: Array) -> float:
    """Exact for up to three objectives. For more, it is estimated along fixed directions."""
    import moocore

    inside = np.ones(len(values), bool)
    for column, limit in zip(values.T, reference, strict=True):  # many times as fast as `all`
        inside &= column < limit
    values = values if inside.all() else values.compress(inside, 0)
    if not len(values):
        return 0.0
    if values.shape[1] == _MOST_EXACT_OBJECTIVES:
        # moocore sweeps along the last objective, and a front is in order along the first.
        values, reference = values[:, ::-1], reference[::-1].copy()
    if values.shape[1] <= _MOST_EXACT_OBJECTIVES:
        return float(moocore.hypervolume(values, ref=reference))
    # The directions are spread evenly, which suits a front only in units of its own extent.
    extent = reference - values.min(axis=0)
    scaled = (values - reference) / extent
    share = moocore.hv_approx(scaled, ref=0, nsamples=_DIRECTIONS, method="Rphi-FWE+")
    with np.errstate(over="ignore"):
        return float(share * extent.prod())


def reference_beyond(values: Array) -> Array:
    """A tenth of the front's extent beyond its worst values."""
    best, worst = _by_columns(np.min, values), _by_columns(np.max, values)
    extent = np.where(worst > best, worst - best, np.where(worst, abs(worst), 1))
    return np.asarray(np.maximum(worst + _MARGIN * extent, np.nextafter(worst, np.inf)))


def _by_columns(reduce: Callable[[Array], Any], values: Array) -> Array:
    """With few columns, this is many times as fast as `axis=0`."""
    return np.array([reduce(column) for column in values.T])


class Front(NamedTuple):
    """The run's front as it was last measured, and the points that have come since."""

    points: Points | None = None
    hypervolume: float = 0.0
    reference: Array | None = None
    measured_at: int = 0
    """The run's count of evaluations at that moment."""
    waiting: tuple[Points, ...] = ()

    @property
    def size(self) -> int:
        return len(self.points.rows) if self.points else 0

    def with_points(self, parts: Iterable[Points | None]) -> "Front":
        return self._replace(waiting=(*self.waiting, *filter(None, parts)))

    def is_due(self, evaluations: int) -> bool:
        """A large front is measured less often, so that the whole cost grows as n log n."""
        return (evaluations - self.measured_at) * _POINTS_PER_EVALUATION >= self.size

    def measured(self, evaluations: int, given_reference: Array | None) -> "Front":
        """With no reference point given, its own moves outwards whenever the front passes it."""
        points = front_of([self.points, *self.waiting]) if self.waiting else self.points
        if not points:
            return Front(reference=given_reference, measured_at=evaluations)
        if self.points and np.array_equal(points.values, self.points.values):
            return Front(points, self.hypervolume, self.reference, evaluations)
        reference = given_reference
        if reference is None:
            reference = reference_beyond(points.values)
            if self.reference is not None:
                is_inside = _by_columns(np.max, points.values) < self.reference
                reference = np.where(is_inside, self.reference, reference)
        # The true volume never falls, but its rounding or its estimate may.
        volume = max(hypervolume(points.values, reference), self.hypervolume)
        return Front(points, volume, reference, evaluations)

    def improves_on(self, earlier: "Front") -> bool:
        """Until a point is inside the reference point there is no volume, and any change counts."""
        if self.hypervolume or not self.points:
            return self.hypervolume > earlier.hypervolume
        return not (earlier.points and np.array_equal(self.points.values, earlier.points.values))
