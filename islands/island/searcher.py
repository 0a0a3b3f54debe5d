"""One algorithm's state and random streams, stepped a generation at a time."""

from typing import Any

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.contract import Search, State
from ..algorithms.streams import new_stream
from ..model.island_state import SearcherState
from ..model.plan import Plan
from ..model.seeds import ALGORITHM, KERNELS, island_seed
from .guards import check_rows, is_built_in, settle_state


class Searcher:
    """Calls the algorithm's methods, and holds a user's algorithm to the contract."""

    def __init__(
        self, plan: Plan, island: int, horizon: int, saved: SearcherState | None = None
    ) -> None:
        self.algorithm = plan.algorithm(island)
        self._penalty, self._trusted = plan.penalty, is_built_in(self.algorithm)
        self.search = search = Search(
            plan.problem.space,
            np.random.Generator(np.random.SFC64(island_seed(plan.seed, ALGORITHM, island))),
            new_stream(island_seed(plan.seed, KERNELS, island)),
            horizon,
            plan.starts[island :: plan.n_islands].copy(),
        )
        if saved:
            self.state = State(**saved.algorithm)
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

    def saved(self) -> SearcherState:
        search, rng = self.search, self.search.rng.bit_generator.state
        words = [*rng["state"]["state"].tolist(), rng["has_uint32"], rng["uinteger"]]
        return SearcherState(
            vars(self.state),
            np.array(words, np.uint64),
            search.stream,
            search.horizon,
            search.generation,
            search.evaluations,
        )

    def ask(self) -> Array:
        rows = self.algorithm.ask(self.state, self.search)
        if not self._trusted:
            check_rows(self.algorithm, self.search.space, rows)
            self._settle()
        return np.array(rows, self.search.space.dtype, order="C")

    def tell(self, rows: Array, scores: Array) -> None:
        search = self.search
        if self._penalty:
            self._penalty.rank(scores, search.generation)
            for name, held in vars(self.state).items():
                if name.endswith("scores") and np.shape(held)[-1:] == (3,):
                    self._penalty.rank(held, search.generation)
        self.algorithm.tell(self.state, search, rows, scores)
        search.generation += 1
        search.evaluations += len(rows)
        if not self._trusted:
            self._settle()

    def population(self) -> tuple[Array, Array]:
        return self.algorithm.population(self.state)

    def ranked_here(self, scores: Array) -> Array:
        """Scores from elsewhere, with the costs that this algorithm now ranks by."""
        if self._penalty:
            scores = scores.copy()
            self._penalty.rank(scores, self.search.generation - 1)
        return scores

    def take(self, method: str, rows: Array, scores: Array, where: Any) -> None:
        getattr(self.algorithm, method)(self.state, self.search, rows, scores, where)
        self._settle()

    def _settle(self) -> None:
        if not self._trusted:
            settle_state(self.algorithm, self.state)
