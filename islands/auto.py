"""`algorithm="auto"`: the archipelago for a space, a dimension and a budget."""

from typing import NamedTuple

from . import algorithms
from .algorithms.contract import Algorithm
from .algorithms.spaces import Box
from .algorithms.tours import Tours
from .plan import Portfolio
from .problems.problem import Problem
from .teamwork import Merit, Teams
from .topologies import Channel, Migration, Ring

__all__ = ["Merit", "Teams", "choose"]  # a run directory finds the classes here

_EPOCHS = 60
_USUAL_BUDGET = 10_000  # evaluations a variable


class Role(NamedTuple):
    algorithm: Algorithm
    weight: float
    explores: bool = False


def choose(problem: Problem, budget: int | None, n_islands: int) -> Portfolio:
    space = problem.space
    if isinstance(space, Box):
        planned = budget or _USUAL_BUDGET * space.dimension
        dealt, weights, explores = zip(*_real_roles(space, planned)[:n_islands], strict=True)
        epoch = max(planned // (n_islands * _EPOCHS), 4)
        migration = Migration(evaluations=epoch, size=1, replace="worst-if-better", keep="best")
        return Portfolio(dealt, (Channel(Teams(explores), migration),), Merit(weights, explores))
    if isinstance(space, Tours):
        dealt = (algorithms.ACS(),)
    else:
        dealt = (algorithms.GP() if space.kind == "expressions" else algorithms.GA(),)
    evaluations = 20 * max(algorithm.generation_size(space) for algorithm in dealt)
    return Portfolio(dealt[:n_islands], (Channel(Ring(), Migration(evaluations=evaluations)),))


def _real_roles(space: Box, budget: int) -> list[Role]:
    ample = min(1.0, budget / (_USUAL_BUDGET * space.dimension))
    usual = algorithms.CMAES().generation_size(space)
    wide = max(3 * usual, int(10 * usual * ample))
    size = algorithms.LSHADE().first_size(space, int(0.4 * ample * budget) + 1)
    return [
        Role(algorithms.CMAES(2 * usual if 0.05 < ample < 0.3 else None), 0.17),
        Role(algorithms.Polish(), 0.05),
        Role(algorithms.LSHADE(size), 0.4 * max(ample, 0.05), explores=True),
        Role(algorithms.CMAES(wide, restarts="ipop"), 0.35 * max(ample, 0.05), explores=True),
    ]
