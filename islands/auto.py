"""`algorithm="auto"`: the archipelago for a space, a dimension and a budget."""

from . import algorithms
from .algorithms.contract import Algorithm
from .algorithms.spaces import Box
from .algorithms.tours import Tours
from .plan import Portfolio
from .problems.problem import Problem
from .topologies import Channel, Migration, Ring


def choose(problem: Problem, budget: int | None, n_islands: int) -> Portfolio:
    space = problem.space
    dealt: tuple[Algorithm, ...]
    if isinstance(space, Tours):
        dealt = (algorithms.ACS(),)
    elif isinstance(space, Box):
        dealt = (algorithms.DE(), algorithms.PSO())
    else:
        dealt = (algorithms.GP() if space.kind == "expressions" else algorithms.GA(),)
    evaluations = 20 * max(algorithm.generation_size(space) for algorithm in dealt)
    return Portfolio(dealt[:n_islands], (Channel(Ring(), Migration(evaluations=evaluations)),))
