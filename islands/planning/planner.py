"""From what the user asked for to a plan, refusing what cannot work before anything starts."""

import math
import secrets
import shlex
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import psutil

from .. import algorithms
from ..algorithms.arrays import Array
from ..algorithms.contract import Algorithm
from ..algorithms.spaces import Space
from ..model.hints import how_to_change_course
from ..model.options import SearchOptions
from ..model.plan import Limits, Plan, Portfolio
from ..model.run_state import RunState
from ..problems.penalty import DynamicPenalty
from ..problems.problem import Problem
from ..topologies import Channel, Migration, Ring, Strategy
from . import names
from .auto import SMALL_BUDGET, choose
from .channels import check_channels, warn_of_ignored_migrants, with_channels, with_scattering
from .fronts import choose_for_front
from .objectives import check_problem, for_objectives
from .parallel import plan_for
from .tours import route_budget, with_ants_for_pheromone

DEFAULT_ISLANDS = 4
EVALUATIONS_PER_DIMENSION = 10_000
_EPOCH_GENERATIONS = 20
_FRONT_SHARE = 0.5
_LEAST_EPOCH_EVALUATIONS = 200
_COPIES_OF_A_POPULATION = 6  # state, candidates, and both again on the wire and in a checkpoint


def settle_limits(
    asked: Limits, problem: Problem, recorded: Limits | None, search: SearchOptions | Plan
) -> Limits:
    if recorded and asked == Limits():
        return recorded
    if replace(asked, target=None) != Limits():
        return asked
    wanted = search.portfolio.algorithms if isinstance(search, Plan) else _wanted(search)
    usual = route_budget(problem, wanted) or EVALUATIONS_PER_DIMENSION * problem.space.dimension
    return replace(asked, max_evaluations=max(usual, (recorded and recorded.max_evaluations) or 0))


def check_not_overspent(limits: Limits, run_state: RunState, uncounted: int, run_dir: str) -> None:
    """A limit may be lowered as far as what is spent, with the journal's `uncounted`."""
    for name, spent in (
        ("max_evaluations", run_state.evaluations + uncounted),
        ("max_generations", max(progress.generation for progress in run_state.progress)),
    ):
        asked = getattr(limits, name)
        if asked and asked < spent and asked != getattr(run_state.limits, name):
            raise ValueError(
                f"{run_dir} has made {spent:,} {name.removeprefix('max_')}, so {name} cannot be "
                f"lowered to {asked:,}. Raise it, or keep the limits that the run last had with "
                f"`islands resume {shlex.quote(run_dir)}`. {how_to_change_course(run_dir)}"
            )


def make_plan(
    problem: Problem,
    maximize: bool,
    search: SearchOptions,
    limits: Limits,
    recorded_choice: Portfolio | None = None,
) -> Plan:
    """`recorded_choice` is what "auto" chose when the run began."""
    check_problem(problem, search.penalty is not None)
    strategy = None if search.strategy is None else names.as_strategy(search.strategy)
    wanted = _wanted(search)
    listed = [] if _is_auto(wanted) else wanted if isinstance(wanted, list | tuple) else [wanted]
    n_islands = search.n_islands or max(DEFAULT_ISLANDS, len(listed))
    if not _is_auto(wanted):
        chosen = _named_portfolio(listed, n_islands, search.restart, problem)
    elif recorded_choice:
        chosen = recorded_choice
    elif problem.objectives:
        budget = limits.max_evaluations
        n_islands, chosen = choose_for_front(problem, budget, search)
    elif search.parallelism:
        budget = limits.max_evaluations
        n_islands, chosen = plan_for(problem, budget, search.parallelism, search.n_islands)
    else:
        chosen = choose(problem, limits.max_evaluations, n_islands)
    portfolio = with_channels(chosen, search, strategy)
    if _is_auto(wanted):
        portfolio = with_ants_for_pheromone(portfolio)
    else:
        portfolio = with_scattering(portfolio, problem.space)
    check_channels(portfolio, n_islands)
    plan = Plan(
        problem=problem,
        maximize=maximize,
        n_islands=n_islands,
        portfolio=portfolio,
        automatic=_is_auto(wanted),
        penalty=as_penalty(search.penalty),
        starts=_starting_rows(search.x0, problem.space),
        seed=secrets.randbits(32) if search.seed is None else search.seed,
        parallelism=search.parallelism,
        cache=_wants_cache(search, _is_auto(wanted), limits) or None,
    )
    _check_memory(plan)
    warn_of_ignored_migrants(plan)
    return plan


def _wanted(search: SearchOptions) -> Any:
    """The algorithm that the user names, or else the strategy's own."""
    strategy = None if search.strategy is None else names.as_strategy(search.strategy)
    if _is_auto(search.algorithm) and isinstance(strategy, Strategy) and strategy.algorithm:
        return strategy.algorithm
    return search.algorithm


def _wants_cache(search: SearchOptions, automatic: bool, limits: Limits) -> bool:
    if search.cache is not None:
        return search.cache
    is_small = (limits.max_evaluations or math.inf) <= SMALL_BUDGET
    return search.start_from is not None or (automatic and is_small)


def _is_auto(algorithm: Any) -> bool:
    return isinstance(algorithm, str) and algorithm.lower() == "auto"


def _named_portfolio(listed: Any, n_islands: int, restart: bool, problem: Problem) -> Portfolio:
    space = problem.space
    if not 0 < len(listed) <= n_islands:
        raise ValueError(f"{len(listed)} algorithms cannot be shared among {n_islands} islands")
    if any(map(_is_auto, listed)):
        raise ValueError('"auto" chooses for all islands, so it cannot be one of several')
    assigned = [names.as_algorithm(each) for each in listed]
    for algorithm in assigned:
        check_suits(algorithm, space)
    if restart:
        assigned = [
            a if isinstance(a, algorithms.Restart) else algorithms.Restart(a) for a in assigned
        ]
    assigned = for_objectives(assigned, problem, n_islands)
    sizes = {algorithm.generation_size(space) for algorithm in assigned}
    evaluations = max(_EPOCH_GENERATIONS * max(sizes), _LEAST_EPOCH_EVALUATIONS)
    # Where generations differ in size, equal epochs keep the islands in step.
    alike = evaluations == _EPOCH_GENERATIONS * min(sizes)
    migration = Migration(_EPOCH_GENERATIONS) if alike else Migration(evaluations=evaluations)
    if problem.objectives:  # two would only ever be the ends of a front
        migration = replace(migration, size=_FRONT_SHARE, replace="worst-if-better")
    return Portfolio(tuple(assigned), (Channel(Ring(), migration),))


def check_suits(algorithm: Algorithm, space: Space) -> None:
    if not isinstance(space, algorithm.spaces):
        able = [n for n, it in names.algorithm_classes().items() if isinstance(space, it.spaces)]
        raise ValueError(
            f"{algorithm.name} cannot search {space.kind}; these can: {', '.join(able)}"
        )
    algorithm.check(space)


@cache
def _machine_memory() -> int:
    return int(psutil.virtual_memory().total)


def _check_memory(plan: Plan) -> None:
    space = plan.problem.space
    sizes = [algorithm.generation_size(space) for algorithm in plan.portfolio.algorithms]
    rows = plan.n_islands * sum(sizes) / len(sizes)
    needed = rows * space.dimension * np.dtype(space.dtype).itemsize * _COPIES_OF_A_POPULATION
    if needed > (total := _machine_memory()):
        raise ValueError(
            f"{rows:,.0f} individuals of {space.dimension:,} variables need about "
            f"{needed / 1e9:,.0f} GB, and this machine has {total / 1e9:.0f} GB"
        )


def as_penalty(given: Any) -> DynamicPenalty | None:
    if isinstance(given, Mapping):
        return DynamicPenalty(**given)
    if given == "dynamic":
        return DynamicPenalty()
    if not isinstance(given, DynamicPenalty | None):
        raise ValueError(f'penalty must be "dynamic" or a DynamicPenalty, not {given!r:.80}')
    return given


def _starting_rows(x0: Any, space: Space) -> Array:
    try:
        return np.empty((0, space.dimension), space.dtype) if x0 is None else space.encode(x0)
    except (TypeError, ValueError) as error:
        raise ValueError(f"x0: {error}") from None
