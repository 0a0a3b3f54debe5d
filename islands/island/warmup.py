"""A generation on made-up values, which compiles or loads kernels before the clock starts."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..algorithms.ranking import OBJECTIVES, unscored
from ..algorithms.tours import Tours
from ..model.algorithm_state import is_built_in
from ..model.plan import Plan
from ..model.standing import standings
from ..problems.objectives import TourLength
from ..problems.problem import Problem
from .searcher import Searcher
from .statistics import newcomers, record, record_objectives, summarise

WARM_UP_HORIZON = 10_000
_FEW_CITIES = 50


def warm_up(plan: Plan, islands: Iterable[int]) -> None:
    """It runs none of the user's code, and leaves no trace in the run."""
    is_compiled, plan = plan.problem.is_built_in, _with_few_cities(plan)
    built_in = {plan.algorithm(i): i for i in islands if is_built_in(plan.algorithm(i))}
    for island in built_in.values():
        searcher = Searcher(plan, island, WARM_UP_HORIZON)
        rows = searcher.ask(WARM_UP_HORIZON)
        if is_compiled:
            plan.problem.measure_batch(rows[:1])
        scores = unscored(len(rows), plan.problem.n_objectives)
        scores[:, OBJECTIVES:] = searcher.search.rng.random(scores[:, OBJECTIVES:].shape)
        record(np.arange(1.0, len(rows) + 1), np.zeros(len(rows)), 1.0, scores, 0, np.inf)
        if plan.signs is not None:
            record_objectives(scores[:, OBJECTIVES:].copy(), plan.signs, scores, 0)
        summarise(scores)
        standings(scores)
        plan.problem.space.diversity(rows)
        newcomers(rows, np.arange(1), rows, 1)
        searcher.tell(rows, scores)
        searcher.ask(WARM_UP_HORIZON)


def _with_few_cities(plan: Plan) -> Plan:
    """They need the same kernels, and a generation on all of them can take minutes."""
    space = plan.problem.space
    if not isinstance(space, Tours):
        return plan
    edges = [(0, 1)] if len(space.partners) else None
    few = Tours(space.data[:_FEW_CITIES, :_FEW_CITIES], space.metric, fixed_edges=edges)
    problem = Problem(TourLength(few), few, objectives=plan.problem.objectives)
    return replace(plan, problem=problem, starts=plan.starts[:0])
