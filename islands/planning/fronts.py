"""`algorithm="auto"` for several objectives.

Every island runs `SMSMix`, which adapts its operators by itself. The budget is that of all islands
together, so they act as one population: each breeds from its own sector of the front, and often
tells all the others what it has found.
"""

import math
from dataclasses import replace

from .. import algorithms
from ..model.options import SearchOptions
from ..model.plan import Portfolio
from ..problems.problem import Problem
from ..topologies import Broadcast, Channel, Migration, RandomTopology
from ..topologies.policies import OwnFinds
from .parallel import islands_and_width

_USUAL_ISLANDS = 4
_OPEN_BUDGET = 100_000  # to plan for, when no budget is set
_SIZE_PER_ROOT, _LEAST_SIZE, _MOST_SIZE = 0.65, 12, 400
_SIZE_PER_OBJECTIVE = 30  # beyond the third
_GROWTH = 3
_HOPPING, _SCANNING = 0.4, 0.4
_GENERATIONS = 125  # at least, where the budget allows
_EPOCHS, _LONGEST_EPOCH = 60, 4
_SENDERS = 3


def choose_for_front(
    problem: Problem, budget: int | None, search: SearchOptions
) -> tuple[int, Portfolio]:
    """The number of islands, and their algorithms and channels."""
    budget, n_islands, parallelism = budget or _OPEN_BUDGET, search.n_islands, search.parallelism
    # A population too small to span many objectives gathers in one part of the front.
    least = min(_SIZE_PER_OBJECTIVE * (problem.n_objectives - 3), budget // 10, _MOST_SIZE // 4)
    least = max(least, _LEAST_SIZE)
    size = max(least, min(round(_SIZE_PER_ROOT * math.sqrt(budget)), _MOST_SIZE))
    if parallelism and parallelism > 1:  # migrants spend an epoch on the way, so nobody waits
        (count, offspring), lag = islands_and_width(parallelism, n_islands), 1
    else:
        count, lag = n_islands or _USUAL_ISLANDS, 0
        offspring = max(1, min(budget // (count * _GENERATIONS), size))
    # The further the islands work apart, the staler what each knows of the others' sectors.
    epoch = min(round(budget / (count * offspring * _EPOCHS)), _LONGEST_EPOCH * size // offspring)
    interval, first_size = max(1, epoch // (1 + lag)), max(least, size // _GROWTH)
    shared = algorithms.SMSMix(
        size, first_size=first_size, offspring=offspring, hopping=_HOPPING, scanning=_SCANNING
    )
    mix = tuple(replace(shared, sector=(i, count)) for i in range(count))
    if count > 1 and search.topology is None and search.migration is None:
        channel = Channel(Broadcast(), Migration(interval, size=1.0, select=OwnFinds(), lag=lag))
    else:  # the user has chosen a half of the channel, and news may have to be passed on
        channel = Channel(RandomTopology(_SENDERS), Migration(interval, size=1.0, lag=lag))
    return count, Portfolio(mix, (channel,))
