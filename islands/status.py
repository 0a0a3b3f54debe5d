"""A run at one moment, for callbacks and for the progress display."""

from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

from .algorithms.ranking import VALUE, VIOLATION
from .ledger import Ledger
from .messages import Standing
from .plan import Plan


class IslandStatus(NamedTuple):
    algorithm: str
    nfev: int
    generation: int
    fun: float
    feasible: bool


@dataclass(frozen=True)
class Status:
    """What a callback receives after each epoch. It stops the run by returning True."""

    x: Any
    fun: float
    feasible: bool
    nfev: int
    epoch: int
    """How many have ended."""
    elapsed: float
    """Seconds of search, over all starts of this run."""
    progress: float | None
    """The share done, from 0 to 1, of whichever limit is nearest."""
    n_failures: int
    n_recoveries: int
    islands: tuple[IslandStatus, ...]


def status_of(plan: Plan, ledger: Ledger) -> Status:
    def describe(island: int, standing: Standing) -> IslandStatus:
        best = standing.best or (nan, nan, nan)
        counts = standing.evaluations, standing.generation
        name = plan.algorithm(island).name
        return IslandStatus(name, *counts, plan.sign * best[VALUE], best[VIOLATION] == 0)

    islands = tuple(describe(*each) for each in enumerate(ledger.standings))
    champion = ledger.champion() or 0
    row = ledger.standings[champion].best_row
    return Status(
        x=None if row is None else plan.problem.space.decode(row[None])[0],
        fun=islands[champion].fun,
        feasible=islands[champion].feasible,
        nfev=ledger.evaluations,
        epoch=ledger.closed,
        elapsed=ledger.elapsed,
        progress=share_done(ledger),
        n_failures=sum(standing.failures for standing in ledger.standings),
        n_recoveries=ledger.recoveries,
        islands=islands,
    )


def share_done(ledger: Ledger) -> float | None:
    limits = ledger.limits
    generations = sum(standing.generation for standing in ledger.standings) / len(ledger.standings)
    pairs = (
        (ledger.evaluations, limits.max_evaluations),
        (generations, limits.max_generations),
        (ledger.elapsed, limits.max_time),
    )
    return max((min(1.0, done / limit) for done, limit in pairs if limit), default=None)
