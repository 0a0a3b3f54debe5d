"""One algorithm's state and random streams, stepped a generation at a time."""

from typing import Any

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.contract import Intake
from ..algorithms.flattening import flatten
from ..algorithms.states import score_arrays
from ..model.algorithm_state import keeps_contract, new_search
from ..model.island_state import SearcherState
from ..model.plan import Plan
from .guards import check_rows, settle_state


class Searcher:
    """Calls the algorithm's methods, and holds a user's algorithm to the contract."""

    def __init__(
        self, plan: Plan, island: int, horizon: int, saved: SearcherState | None = None
    ) -> None:
        self._plan, self._island = plan, island
        self._take_role(saved.role if saved else None)
        self.earlier_generations = saved.earlier_generations if saved else 0
        self.earlier_evaluations = saved.earlier_evaluations if saved else 0
        self._penalty, self._dtype = plan.penalty, np.dtype(plan.problem.space.dtype)
        self.search = search = new_search(plan, island, horizon)
        if saved:
            self.state = saved.restored(plan, island)
            search.starts = search.starts[: None if self.role is None else 0]
            search.stream, search.horizon = saved.stream, saved.horizon
            search.generation, search.evaluations = saved.generation, saved.evaluations
            *words, has_uint32, uinteger = saved.rng.tolist()
            search.rng.bit_generator.state = {
                "bit_generator": "SFC64",
                "state": {"state": np.array(words, np.uint64)},
                "has_uint32": has_uint32,
                "uinteger": uinteger,
            }
        else:
            self.state = self.algorithm.init(search)
            self._settle()
        self.generation = self.earlier_generations + search.generation
        """Those told so far, in all roles."""

    def change_role(self, role: int, evaluations: int, horizon: int) -> None:
        """Start another algorithm afresh, with the same random streams."""
        search = self.search
        self.earlier_generations, self.earlier_evaluations = self.generation, evaluations
        self._take_role(role)
        search.generation = search.evaluations = 0
        search.horizon, search.starts = horizon, search.starts[:0]
        self.state = self.algorithm.init(search)

    def _take_role(self, role: int | None) -> None:
        self.role, self.algorithm = role, self._plan.algorithm(self._island, role)
        self._trusted = keeps_contract(self.algorithm)
        self._needs_no_copy = self._trusted and self.algorithm._asks_with_new_rows
        self._reads_constraints = self.algorithm.reads_constraints

    def saved(self) -> SearcherState:
        search, rng = self.search, self.search.rng.bit_generator.state
        words = [*rng["state"]["state"].tolist(), rng["has_uint32"], rng["uinteger"]]
        return SearcherState(
            flatten(self.state),
            np.array(words, np.uint64),
            search.stream,
            search.horizon,
            search.generation,
            search.evaluations,
            self.role,
            self.earlier_generations,
            self.earlier_evaluations,
        )

    def ask(self, horizon: int | None) -> Array:
        """Rows that the state does not hold. With no `horizon`, its own doubles when it is met."""
        search = self.search
        if horizon:
            search.horizon = horizon - self.earlier_evaluations
        elif search.evaluations >= search.horizon:
            search.horizon = 2 * search.evaluations
        rows = self.algorithm.ask(self.state, search)
        if self._needs_no_copy:
            return rows
        if not self._trusted:
            check_rows(self.algorithm, search.space, rows)
            self._settle()
        elif rows.dtype == self._dtype:
            return rows.copy()  # much faster than `np.array`
        return np.array(rows, self._dtype, order="C")

    def tell(self, rows: Array, scores: Array, excess: Array | None = None) -> None:
        search = self.search
        if self._reads_constraints:
            is_empty = excess is None or np.isnan(excess).all()
            search.excess = np.empty((len(rows), 0)) if excess is None or is_empty else excess
        if self._penalty:
            self._penalty.rank(scores, self.generation)
            for held in score_arrays(self.state):
                self._penalty.rank(held, self.generation)
        self.algorithm.tell(self.state, search, rows, scores)
        search.generation += 1
        self.generation += 1
        search.evaluations += len(rows)
        if not self._trusted:
            self._settle()

    def population(self) -> tuple[Array, Array]:
        return self.algorithm.population(self.state)

    def ranked_here(self, scores: Array) -> Array:
        """Scores from elsewhere, with the costs that this algorithm now ranks by."""
        if self._penalty:
            scores = scores.copy()
            self._penalty.rank(scores, self.generation - 1)
        return scores

    def take(self, intake: Intake, rows: Array, scores: Array, where: Any) -> None:
        intake(self.state, self.search, rows, scores, where)
        self._settle()

    def _settle(self) -> None:
        if not self._trusted:
            settle_state(self.algorithm, self.state)
