"""Steps that many algorithms take with a population, which a state holds as `x` and `scores`."""

from typing import Any

import numpy as np

from .arrays import Array
from .contract import Search, State
from .ranking import COST, order, unscored


def random_population(search: Search[Any], size: int, **more: Any) -> State:
    """A state of random points that have no scores yet, and of whatever else is given."""
    return State(x=search.space.sample(search.rng, size), scores=unscored(size), **more)


def best_among(size: int, *groups: tuple[Array, Array]) -> tuple[Array, Array]:
    """The best `size` rows and scores of all the groups, best first. Earlier groups win ties."""
    rows, scores = (np.concatenate(parts) for parts in zip(*groups, strict=True))
    kept = order(scores)[:size]
    return rows[kept], scores[kept]


def with_record(rows: Array, scores: Array, *records: tuple[Array, Array]) -> tuple[Array, Array]:
    """The population, and after it the best of the one-row `records` if that is better."""
    best, best_scores = min(records, key=lambda record: record[1][0, COST])
    if best_scores[0, COST] < scores[:, COST].min():
        return np.vstack([rows, best]), np.vstack([scores, best_scores])
    return rows, scores
