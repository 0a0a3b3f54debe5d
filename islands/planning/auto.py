"""`algorithm="auto"`: the archipelago for a space, a dimension and a budget.

`allocation` says what explorers and refiners are, and how the budget moves between them.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import algorithms
from ..algorithms.contract import Algorithm
from ..algorithms.spaces import Bits, Box, Orderings, Space
from ..algorithms.tours import Tours
from ..algorithms.variables import Mixed, Real
from ..model.plan import Portfolio
from ..problems.objectives import TourLength
from ..problems.problem import Problem
from ..topologies import Channel, Migration, RandomTopology, Ring
from .allocation import MeritAllocator, RoleAllocator, Teams

_MANY_ISLANDS = 8  # from here on their loads are kept even
_EPOCHS = 60
_LEAST_EPOCH = 4
_OPEN_BUDGET = 10_000  # evaluations a variable to plan for, when no budget is set
_OPEN_EPOCH = 500  # or 20 a variable, if that is more
_GENERATIONS_APART = 20
_MOST_RING_EPOCHS = 300
_LEAST_GENERATIONS = 25

# The weights of CMA-ES, polish, differential evolution and wide CMA-ES, by evaluations a variable.
_SMOOTH = {
    150: (0.20, 0.72, 0.04, 0.04),
    600: (0.38, 0.10, 0.40, 0.12),
    5000: (0.15, 0.05, 0.43, 0.37),
}
# Constraints and whole numbers put walls and steps in the way of gradients.
_STEPPED = {
    150: (0.45, 0.10, 0.40, 0.05),
    600: (0.25, 0.05, 0.60, 0.10),
    5000: (0.15, 0.05, 0.55, 0.25),
}


class Role(NamedTuple):
    """An algorithm in the mix, with its first share of the budget."""

    algorithm: Algorithm
    weight: float
    explores: bool = False


def choose(problem: Problem, budget: int | None, n_islands: int) -> Portfolio:
    space = problem.space
    if isinstance(problem.objective, TourLength) and problem.is_built_in:
        return _ring(algorithms.ACS(), space, budget, n_islands)
    if isinstance(space, Box):
        roles = _real_roles(space, bool(problem.constraints), budget, n_islands)
    elif isinstance(space, Bits | Orderings):
        roles = _discrete_roles(space, budget, n_islands)
    else:
        size = _affordable(algorithms.GP().population_size, budget, n_islands)
        return _ring(algorithms.GP(size, elite=1 + size // 55), space, budget, n_islands)
    assigned, weights, explores = zip(*roles[:n_islands], strict=True)
    open_epoch = max(_OPEN_EPOCH, 20 * space.dimension)
    epoch = max(budget // (n_islands * _EPOCHS), _LEAST_EPOCH) if budget else open_epoch
    migration = Migration(evaluations=epoch, size=1, replace="worst-if-better", keep="best")
    if n_islands >= _MANY_ISLANDS:
        # A generation that spanned several epochs would hold up the other islands.
        widest = max(algorithm.generation_size(space) for algorithm in assigned)
        migration = replace(migration, evaluations=max(epoch, widest // 2), lag=2)
        channel = Channel(RandomTopology(3), migration)
        return Portfolio(assigned, (channel,), RoleAllocator(weights, explores))
    return Portfolio(
        assigned, (Channel(Teams(explores), migration),), MeritAllocator(weights, explores)
    )


def _real_roles(space: Box, constrained: bool, budget: int | None, n_islands: int) -> list[Role]:
    """In the order in which they are worth an island."""
    variables = max(1, int(np.count_nonzero(space.width)))
    team_budget = budget / math.ceil(n_islands / 4) if budget else _OPEN_BUDGET * variables
    means = team_budget / variables
    table = _STEPPED if constrained or _has_steps(space) else _SMOOTH
    quick, polish, evolution, wide = (
        float(np.interp(math.log(means), np.log(list(table)), column))
        for column in zip(*table.values(), strict=True)
    )
    usual = algorithms.CMAES().generation_size(space)
    kind = algorithms.JSO if table is _STEPPED else algorithms.LSHADE
    # Its horizon moves with the shares, and its first population should not.
    share = evolution if n_islands < _MANY_ISLANDS else 1 / 4
    size = kind().first_size(space, math.ceil(share * team_budget)) if budget else None
    # Where the budget pays for one or two descents only, a wider one is the better bet.
    quick_size = 2 * usual if 500 < means < 5000 else None
    wide_size = round(usual * min(max(means / 1000, 3), 10)) if means > 500 else usual
    roles = [
        Role(algorithms.CMAES(quick_size), quick),
        Role(algorithms.Tabu(usual) if _has_steps(space) else algorithms.Polish(), polish),
        Role(algorithms.Restart(kind(size)), evolution, explores=True),
        Role(algorithms.CMAES(wide_size, restarts="ipop"), wide, explores=True),
    ]
    if n_islands >= len(roles):
        return roles
    # With fewer islands, BIPOP does the wide search as well.
    roles[0] = roles[0]._replace(weight=quick + wide)
    return sorted(roles[:3], key=lambda role: -role.weight)


def _has_steps(space: Box) -> bool:
    return isinstance(space, Mixed) and any(type(v) is not Real for v in space.variables.values())


def _discrete_roles(space: Space, budget: int | None, n_islands: int) -> list[Role]:
    size = _affordable(algorithms.GA().population_size, budget, n_islands)
    tabu = algorithms.Tabu(min(size, algorithms.Tabu().population_size))
    # Ants look for short tours, which may or may not be what this problem rewards.
    breeder = (
        algorithms.ACS() if isinstance(space, Tours) else algorithms.Restart(algorithms.GA(size))
    )
    return [
        Role(tabu, 0.15),
        Role(algorithms.SA(), 0.35, explores=True),
        Role(breeder, 0.25 if isinstance(space, Bits) else 0.1, explores=True),
        Role(tabu, 0.25, explores=True),
    ]


def _affordable(size: int, budget: int | None, n_islands: int) -> int:
    """A population no larger than `size` that an island has the budget to evolve."""
    return min(size, max(8, budget // (n_islands * _LEAST_GENERATIONS))) if budget else size


def _ring(algorithm: Algorithm, space: Space, budget: int | None, n_islands: int) -> Portfolio:
    """Every other island starts afresh once it has settled, while the rest hold on to the best."""
    epoch = _GENERATIONS_APART * algorithm.generation_size(space)
    migration = Migration(evaluations=max(epoch, (budget or 0) // (n_islands * _MOST_RING_EPOCHS)))
    assigned = algorithm, algorithms.Restart(algorithm)
    return Portfolio(assigned[:n_islands], (Channel(Ring(), migration),))
