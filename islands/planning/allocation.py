"""How the islands of `algorithm="auto"` talk, and how they share the budget.

Each island has a role. An *explorer* hears nobody, so that no early find draws it away from its own
search. A *refiner* goes on from the best that it is sent. A few islands form teams, and budget
moves to the roles that pay. Many islands keep equal budgets, and move to those roles themselves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from ..algorithms.basins import ROUNDING
from ..algorithms.ranking import COST, INFEASIBLE, VIOLATION
from ..model.messages import EpochResult, Score
from ..model.plan import BudgetMover, RoleMover
from ..topologies.graphs import FixedTopology

_REWARD = 12.0
_MEMORY = 0.6
_FORFEIT_RATE, _MAX_FORFEIT = 1.2, 0.85
_INERTIA, _TENURE, _LAST_MOVE = 0.95, 10, 0.7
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
class MeritAllocator(BudgetMover):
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
        weights = _merits(self.weights, self.explores, memory, bests, spent)
        return [weights[island % size] for island in range(len(results))]


@dataclass(frozen=True)
class RoleAllocator(RoleMover):
    """Keeps the number of islands in each role near that role's merit over the recent epochs."""

    weights: tuple[float, ...]
    """Each role's weight before anything is known."""
    explores: tuple[bool, ...]
    explorers_hear: bool = False
    """Under a topology of the user's, every island takes what it is sent."""

    def takes_migrants(self, role: int) -> bool:
        return self.explorers_hear or not self.explores[role]

    def first_roles(self, n_islands: int) -> list[int]:
        """One island for each role, and then each to the role that is furthest below its share."""
        roles, counts = list(range(len(self.weights))), [1] * len(self.weights)
        while len(roles) < n_islands:
            gaps = _shortfalls(self.weights, counts, len(roles) + 1)
            roles.append(gaps.index(max(gaps)))
            counts[roles[-1]] += 1
        return roles[:n_islands]

    def moves(
        self, memory: dict[str, Any], results: Sequence[EpochResult], spent: float
    ) -> dict[int, int]:
        count, epoch = len(results), results[0].epoch
        roles = memory.get("roles") or self.first_roles(count)
        memory["roles"], moved_at = roles, memory.setdefault("moved_at", [0] * count)
        found = [result.progress.best or _NOTHING for result in results]
        merits = _merits(self.weights, self.explores, memory, self._bests(memory, results), spent)
        usual = memory["usual"] = [
            _INERTIA * before + (1 - _INERTIA) * merit / sum(merits)
            for before, merit in zip(memory.get("usual", self.weights), merits, strict=True)
        ]
        counts, moves = [roles.count(role) for role in range(len(usual))], {}
        settled = [island for island in range(count) if epoch - moved_at[island] >= _TENURE]
        # A new algorithm starts from nothing, so it needs a good part of the budget.
        for island in sorted(settled, key=lambda i: -found[i][COST]) if spent < _LAST_MOVE else ():
            gaps, old = _shortfalls(usual, counts, count), roles[island]
            new = gaps.index(max(gaps))
            if gaps[new] >= 1 and gaps[old] <= -1 and counts[old] > 1:
                counts[old], counts[new] = counts[old] - 1, counts[new] + 1
                roles[island], moved_at[island], moves[island] = new, epoch, new
        return moves

    def _bests(self, memory: dict[str, Any], results: Sequence[EpochResult]) -> list[Score]:
        """The best that has been found in each role. An island leaves its finds behind."""
        bests = memory.setdefault("bests", [_NOTHING] * len(self.weights))
        seen = memory.setdefault("seen", [-1] * len(results))
        first = self.first_roles(len(results))
        for island, result in enumerate(results):
            progress = result.progress
            if progress.best and progress.best_at != seen[island]:
                seen[island], role = progress.best_at, progress.role
                role = first[island] if role is None else role
                bests[role] = min(bests[role], progress.best, key=lambda score: score[COST])
        return list(bests)


def _shortfalls(weights: Sequence[float], counts: list[int], total: int) -> list[float]:
    """For each role, how many islands it has too few."""
    return [total * w / sum(weights) - count for w, count in zip(weights, counts, strict=True)]


def _merits(
    first_weights: Sequence[float],
    explores: Sequence[bool],
    memory: dict[str, Any],
    bests: list[Score],
    spent: float,
) -> list[float]:
    """Each role's weight, given the best that each has found."""
    weights = [
        weight if explorer else weight * (1 + _REWARD * credit)
        for weight, explorer, credit in zip(
            first_weights, explores, _credits(memory, bests), strict=True
        )
    ]
    explorers = [role for role in range(len(bests)) if explores[role]]
    if explorers:
        lead = min(bests[role][COST] for role in explorers)
        leaders = [role for role in explorers if bests[role][COST] == lead]
        # An early lead says little, as a wide search pays late.
        forfeit = min(_FORFEIT_RATE * spent, _MAX_FORFEIT)
        prize = forfeit * sum(weights[role] for role in explorers if role not in leaders)
        for role in explorers:
            weights[role] += prize / len(leaders) if role in leaders else -forfeit * weights[role]
    return weights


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
