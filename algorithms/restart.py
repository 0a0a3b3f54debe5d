"""Restarts for any algorithm, decided from its scores and its count of evaluations alone.

A *life* lasts from one start to the next. It is reviewed every 10 generations, or less often when
they are small, by its best score and by the median of its latest scores. It has

    converged   when for a tenth of its length its best and median have been `settled`: equal but
                for rounding, or closing in on something clearly worse than an earlier life's best
    stalled     when for `patience` evaluations its best has not improved, and its median has not
                come a tenth closer to the best

An algorithm that cools or shrinks on a schedule may find nothing new for a long time. But its
median keeps falling, and the default patience grows with the horizon as its schedule does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .arrays import Array
from .basins import are_news, settled
from .contract import Algorithm, Search, State
from .kernels import kernel
from .parameters import Count
from .populations import with_record
from .ranking import COST, best_of, copy_row, gap, keep_better, order, unscored
from .spaces import Space

_PREFIX = "restart_"
_FORWARDED = "reinforce", "scatter"
_LATEST = 128
_REVIEW_GENERATIONS = 10
_BEST, _REVIEWED, _MEDIAN = range(3)


@dataclass(frozen=True)
class Restart(Algorithm):
    """Another algorithm, started afresh whenever it has converged or stalled.

    The two share one state, in which this one's names begin with `restart_`.
    """

    algorithm: Any
    patience: Count | None = None
    """Evaluations without progress that end a life; by default a third of its horizon."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.algorithm, Algorithm):
            raise ValueError(f"Restart needs an algorithm such as DE(), not {self.algorithm!r:.80}")
        if isinstance(self.algorithm, Restart):
            object.__setattr__(self, "patience", self.patience or self.algorithm.patience)
            object.__setattr__(self, "algorithm", self.algorithm.algorithm)

    @property
    def name(self) -> str:
        return f"restart({self.algorithm.name})"

    @property
    def spaces(self) -> tuple[type[Space], ...]:  # type: ignore[override]
        return tuple(self.algorithm.spaces)

    def check(self, space: Any) -> None:
        self.algorithm.check(space)

    def generation_size(self, space: Any) -> int:
        return int(self.algorithm.generation_size(space))

    def init(self, search: Search[Any]) -> State:
        state: State = self.algorithm.init(search)
        # The best of past lives.
        state.restart_record = np.zeros((1, search.space.dimension), search.space.dtype)
        state.restart_record_scores = unscored(1)
        state.restart_count = 0
        _begin_life(state, search)
        return state

    def ask(self, state: State, search: Search[Any]) -> Array:
        # Not in `tell`: migrants may come before the next `ask`, and need a population.
        if state.restart_due:
            self._restart(state, search)
        return np.asarray(self.algorithm.ask(state, _since_restart(state, search)))

    def tell(self, state: State, search: Search[Any], rows: Array, scores: Array) -> None:
        life = _since_restart(state, search)
        _note(
            rows,
            scores,
            state.restart_best,
            state.restart_scores,
            state.restart_latest_scores,
            life.evaluations,
        )
        self.algorithm.tell(state, life, rows, scores)
        age = life.evaluations + len(rows)
        if age >= state.restart_review_age and life.generation >= state.restart_review_generation:
            state.restart_review_age = age + max(_LATEST, 2 * search.space.dimension)
            state.restart_review_generation = life.generation + _REVIEW_GENERATIONS
            state.restart_due = _is_over(state, age, self.patience or life.horizon // 3)

    def population(self, state: State) -> tuple[Array, Array]:
        """The algorithm's population, and after it the best of all lives if that is better."""
        rows, scores = self.algorithm.population(state)
        past = state.restart_record, state.restart_record_scores
        return with_record(rows, scores, past, (state.restart_best, state.restart_scores[:1]))

    def receive(
        self, state: State, search: Search[Any], rows: Array, scores: Array, slots: Array
    ) -> None:
        news = _admit(state, search.space, rows, scores)
        slots = self._own_slots(state, slots)[: news.sum()]
        if len(slots):
            rows, scores = rows[news][: len(slots)], scores[news][: len(slots)]
            self.algorithm.receive(state, _since_restart(state, search), rows, scores, slots)

    def __getattr__(self, name: str) -> Callable[..., None]:
        """The methods that strategies look for exist here only if the algorithm has them."""
        if name not in _FORWARDED or not hasattr(self.algorithm, name):
            raise AttributeError(f"'Restart' object has no attribute {name!r}")
        return partial(self._forward, name)

    def _forward(
        self, name: str, state: State, search: Search[Any], rows: Array, scores: Array, last: Any
    ) -> None:
        news = _admit(state, search.space, rows, scores)
        if news.any():
            last = self._own_slots(state, last) if name == "scatter" else last
            life = _since_restart(state, search)
            getattr(self.algorithm, name)(state, life, rows[news], scores[news], last)

    def _own_slots(self, state: State, slots: Array) -> Array:
        """The slots, with the worst spare individual in place of the one that holds the best."""
        scores = self.algorithm.population(state)[1]
        inside = slots[slots < len(scores)]
        if len(inside) == len(slots):
            return slots
        worst_first = order(scores)[::-1]
        return np.append(inside, worst_first[~np.isin(worst_first, inside)][:1])

    def _restart(self, state: State, search: Search[Any]) -> None:
        best = state.restart_best, state.restart_scores
        keep_better(state.restart_record, state.restart_record_scores, *best)
        state.restart_count += 1
        _begin_life(state, search)
        fresh = self.algorithm.init(_since_restart(state, search))
        for name in [name for name in vars(state) if not name.startswith(_PREFIX)]:
            delattr(state, name)
        vars(state).update(vars(fresh))


def _begin_life(state: State, search: Search[Any]) -> None:
    state.restart_evaluations, state.restart_generation = search.evaluations, search.generation
    state.restart_best, state.restart_scores = state.restart_record.copy(), unscored(3)
    state.restart_latest_scores = unscored(_LATEST)
    state.restart_review_age, state.restart_review_generation = _LATEST, 0
    state.restart_improved_at = state.restart_unsettled_at = 0
    state.restart_due = False


def _since_restart(state: State, search: Search[Any]) -> Search[Any]:
    if not state.restart_count:
        return search
    return Search(
        search.space,
        search.rng,
        search.stream,
        max(1, search.horizon - state.restart_evaluations),
        search.starts[:0],
        search.evaluations - state.restart_evaluations,
        search.generation - state.restart_generation,
    )


def _admit(state: State, space: Space, rows: Array, scores: Array) -> Array:
    """Which migrants the algorithm may see. The best one is kept either way."""
    record = state.restart_record, state.restart_record_scores
    news = are_news(space, rows, scores, record[0][0], record[1][0])
    best = scores[:, COST].argmin()
    if not news[best]:
        keep_better(*record, rows[best : best + 1], scores[best : best + 1])
    elif scores[best, COST] < state.restart_scores[_BEST, COST]:
        state.restart_best[0], state.restart_scores[_BEST] = rows[best], scores[best]
    return news


def _is_over(state: State, age: int, patience: int) -> bool:
    marks, latest = state.restart_scores, state.restart_latest_scores
    best, median = marks[_BEST], latest[order(latest)[_LATEST // 2]]
    record, no_record = state.restart_record_scores[0], unscored(1)[0]
    if not (settled(median, best, record) and settled(marks[_REVIEWED], best, record)):
        state.restart_unsettled_at = age
    if not settled(marks[_REVIEWED], best, no_record):
        state.restart_improved_at = age
    if gap(median, best) < 0.9 * gap(marks[_MEDIAN], best):
        state.restart_improved_at, marks[_MEDIAN] = age, median
    marks[_REVIEWED] = best
    converged = state.restart_unsettled_at < 0.9 * age
    return bool(converged or age - state.restart_improved_at > patience)


@kernel
def _note(
    rows: Array, scores: Array, best: Array, marks: Array, latest_scores: Array, told: int
) -> None:
    winner = best_of(scores)
    if scores[winner, COST] < marks[_BEST, COST]:
        copy_row(rows, winner, best, 0)
        copy_row(scores, winner, marks, _BEST)
    for i in range(max(0, len(scores) - _LATEST), len(scores)):
        copy_row(scores, i, latest_scores, (told + i) % _LATEST)
