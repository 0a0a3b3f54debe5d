"""A fixed width for methods whose steps need any number of rows.

A *batch* is all the rows of one step of a method. It is a whole number of generations long, so an
island that runs the method keeps the same number of workers busy from start to end.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..contract import Algorithm, Search
from ..parameters import Size
from ..populations import PopulationState
from ..ranking import COST, INFEASIBLE, VIOLATION, keep_better, unscored
from ..spaces import Box
from ..states import Scores

LARGEST = 1e100
"""Values and violations are cut to this size, so that products of a few cannot overflow."""


class BatchState(PopulationState):
    """The last generation, in `x`, and the batch under way."""

    best: Array
    """The best point that was evaluated here or received, as one row."""
    best_scores: Scores
    batch: Array
    batch_scores: Scores
    """The scores of those rows of the batch that are back."""


@dataclass(frozen=True)
class Batched(Algorithm):
    """An algorithm that proposes and learns in batches, but asks for a generation at a time.

    Args:
        population_size: The rows in every generation.
    """

    population_size: Size = 16

    @abstractmethod
    def prepare(self, state: Any, search: Search[Box]) -> None:
        """Add the method's own fields to a new state."""

    @abstractmethod
    def propose(self, state: Any, search: Search[Box]) -> Array:
        """The next batch: a multiple of `population_size` rows."""

    @abstractmethod
    def learn(self, state: Any, search: Search[Box], rows: Array, scores: Array) -> bool:
        """Learn from a whole batch, and say whether a search has just come to its end."""

    def init(self, search: Search[Box]) -> BatchState:
        assert issubclass(self.state_type, BatchState)
        state = self.state_type.random(search, 1)
        state.best, state.best_scores = state.x.copy(), unscored(1)
        state.batch, state.batch_scores = state.x[:0].copy(), unscored(0)
        self.prepare(state, search)
        return state

    def ask(self, state: BatchState, search: Search[Box]) -> Array:
        done = len(state.batch_scores)
        if not done:
            state.batch = self.propose(state, search)
        return state.batch[done : done + self.population_size]

    def tell(self, state: BatchState, search: Search[Box], rows: Array, scores: Array) -> None:
        keep_best(state.best, state.best_scores, rows, scores)
        state.batch_scores = np.vstack([state.batch_scores, scores])
        if len(state.batch_scores) == len(state.batch):
            self.learn(state, search, state.batch, state.batch_scores)
            state.batch, state.batch_scores = rows[:0].copy(), unscored(0)
        state.x, state.scores = rows, scores

    def population(self, state: Any) -> tuple[Array, Array]:
        """The best point alone."""
        return state.best, state.best_scores

    def receive(
        self, state: Any, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        """Keep the best migrant, for the next batch to use."""
        keep_best(state.best, state.best_scores, rows, scores)

    def whole_generations(self, count: int) -> int:
        """The least multiple of the width that holds `count` rows."""
        return -(-count // self.population_size) * self.population_size


def keep_best(kept: Array, kept_scores: Array, rows: Array, scores: Array) -> None:
    """Put the best of the rows, if there are any, in the one row `kept`, unless it is worse."""
    if len(rows):
        i = scores[:, COST].argmin()
        keep_better(kept, kept_scores, rows[i : i + 1], scores[i : i + 1])


def gaps(scores: Array, base: Array) -> Array:
    """How much worse each score is than `base`, which did not fail; ±inf across classes."""
    costs, feasible = scores[:, COST], base[COST] < INFEASIBLE
    column = COST if feasible else VIOLATION
    alike = ((costs < INFEASIBLE) == feasible) & (costs < np.inf)
    rises = scores[:, column].clip(-LARGEST, LARGEST) - base[column].clip(-LARGEST, LARGEST)
    return np.where(alike, rises, np.where(costs < base[COST], -np.inf, np.inf))
