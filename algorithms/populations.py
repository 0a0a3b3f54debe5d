"""The state that holds a population, and steps that many algorithms take with one."""

from typing import Any, Self

import numpy as np

from .arrays import Array
from .contract import Search
from .ranking import COST, order, unscored
from .states import BaseState, Scores


class PopulationState(BaseState):
    """Points and their scores, which start as `unscored`. Each built-in state extends this."""

    x: Array
    scores: Scores

    def __init__(self, x: Array) -> None:
        self.x, self.scores = x, unscored(len(x))

    @classmethod
    def random(cls, search: Search[Any], size: int) -> Self:
        return cls(search.space.sample(search.rng, size))


def best_among(size: int, *groups: tuple[Array, Array]) -> tuple[Array, Array]:
    """The best `size` rows and scores of all the groups, best first. Earlier groups win ties."""
    rows, scores = (np.concatenate(parts) for parts in zip(*groups, strict=True))
    kept = order(scores)[:size]
    return rows[kept], scores[kept]


def with_record(rows: Array, scores: Array, *records: tuple[Array, Array]) -> tuple[Array, Array]:
    """The population, and after it the best of the one-row `records` if that is better."""
    best, best_scores = min(records, key=lambda record: record[1][0, COST])
    if best_scores[0, COST] < scores[:, COST].min():
        return np.concatenate([rows, best]), np.concatenate([scores, best_scores])
    return rows, scores
