"""How the islands of `algorithm="auto"` talk, and how they share the budget.

Islands form teams, in which each has a role. An *explorer* hears nobody, so that no early find
draws it away from its own search. A *refiner* hears its team, and goes on from the best it is sent.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from ..algorithms.basins import ROUNDING
from ..algorithms.ranking import COST, INFEASIBLE, VIOLATION
from ..model.messages import EpochResult, Score
from ..model.plan import Allocator
from ..topologies.graphs import FixedTopology

_REWARD = 12.0
_MEMORY = 0.6
_FORFEIT_RATE, _MAX_FORFEIT = 1.2, 0.85
_NOTHING = (inf, inf, inf)


@dataclass(frozen=True)
class Teams(FixedTopology):
    """Refiners hear the rest of their team, and the first of them its like in the team before."""

    explores: tuple[bool, ...]
    """For each role, whether it is an explorer."""

    def neighbours(self, island: int, n_islands: int) -> Sequence[int]:
        size = len(self.explores)
        role = island % size
        if self.explores[role]:
            return ()
        team = range(island - role, min(island - role + size, n_islands))
        if role != self.explores.index(False):
            return team
        return [*team, range(role, n_islands, size)[island // size - 1]]


@dataclass(frozen=True)
class MeritAllocator(Allocator):
    """Moves budget to the refiners that set records, and to the explorer that leads.

    All islands of a role get the same share, so that no single island holds up a large run.
    """

    weights: tuple[float, ...]
    """Each role's weight before anything is known."""
    explores: tuple[bool, ...]

    def shares(
        self, memory: dict[str, Any], results: Sequence[EpochResult], spent: float
    ) -> Sequence[float]:
        size = len(self.weights)
        found = [result.progress.best or _NOTHING for result in results]
        bests = [min(found[role::size], key=lambda score: score[COST]) for role in range(size)]
        weights = [
            weight if explores else weight * (1 + _REWARD * credit)
            for weight, explores, credit in zip(
                self.weights, self.explores, _credits(memory, bests), strict=True
            )
        ]
        explorers = [role for role in range(size) if self.explores[role]]
        if explorers:
            lead = min(bests[role][COST] for role in explorers)
            leaders = [role for role in explorers if bests[role][COST] == lead]
            # An early lead says little, as a wide search pays late.
            forfeit = min(_FORFEIT_RATE * spent, _MAX_FORFEIT)
            prize = forfeit * sum(weights[role] for role in explorers if role not in leaders)
            for role in explorers:
                weights[role] += (
                    prize / len(leaders) if role in leaders else -forfeit * weights[role]
                )
        return [weights[island % size] for island in range(len(results))]


def _credits(memory: dict[str, Any], bests: list[Score]) -> list[float]:
    """For each role, the share of recent epochs in which it set the record."""
    best = min(bests, key=lambda score: score[COST])
    winner = None
    if best[COST] < inf:
        progress = _progress(best)
        record = memory.get("record")
        if record is None or [progress[0], progress[1] + ROUNDING * abs(progress[1])] < record:
            winner, memory["record"] = bests.index(best), progress
    before = memory.get("credits", [0.0] * len(bests))
    credits = [_MEMORY * old + (1 - _MEMORY) * (role == winner) for role, old in enumerate(before)]
    memory["credits"] = credits
    return credits


def _progress(score: Score) -> list[float]:
    """The score's class, and the number by which it ranks within that."""
    return [0, score[COST]] if score[COST] < INFEASIBLE else [1, score[VIOLATION]]
