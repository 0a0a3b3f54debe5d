"""A generation on made-up values, which compiles or loads kernels before the clock starts."""

from collections.abc import Iterable

import numpy as np

from ..plan import Plan
from .guards import is_built_in
from .searcher import Searcher
from .tally import newcomers, record, survey

REHEARSAL_HORIZON = 10_000


def rehearse(plan: Plan, islands: Iterable[int]) -> None:
    """It runs none of the user's code, and leaves no trace in the run."""
    built_in = {plan.algorithm(i): i for i in islands if is_built_in(plan.algorithm(i))}
    for island in built_in.values():
        searcher = Searcher(plan, island, REHEARSAL_HORIZON, {})
        rows = searcher.ask()
        if plan.problem.is_built_in:
            plan.problem.measure_batch(rows[:1])
        scores = np.empty((len(rows), 3))
        record(np.arange(1.0, len(rows) + 1), np.zeros(len(rows)), 1.0, scores, 0, np.inf)
        survey(scores)
        plan.problem.space.diversity(rows)
        newcomers(rows, np.arange(1), rows, 1)
        searcher.tell(rows, scores)
        searcher.ask()
