"""A run at one moment, for callbacks and for the progress display."""

from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

from ..algorithms.ranking import VALUE, VIOLATION
from .messages import IslandProgress
from .plan import Plan
from .run_state import RunState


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


def status_of(plan: Plan, run_state: RunState) -> Status:
    def describe(island: int, progress: IslandProgress) -> IslandStatus:
        best = progress.best or (nan, nan, nan)
        counts = progress.evaluations, progress.generation
        name = plan.algorithm(island).name
        return IslandStatus(name, *counts, plan.sign * best[VALUE], best[VIOLATION] == 0)

    islands = tuple(describe(*each) for each in enumerate(run_state.progress))
    best_island = run_state.best_island() or 0
    row = run_state.progress[best_island].best_row
    return Status(
        x=None if row is None else plan.problem.space.decode(row[None])[0],
        fun=islands[best_island].fun,
        feasible=islands[best_island].feasible,
        nfev=run_state.evaluations,
        epoch=run_state.closed,
        elapsed=run_state.elapsed,
        progress=share_done(run_state),
        n_failures=sum(progress.failures for progress in run_state.progress),
        n_recoveries=run_state.recoveries,
        islands=islands,
    )


def share_done(run_state: RunState) -> float | None:
    limits = run_state.limits
    generations = sum(progress.generation for progress in run_state.progress) / len(
        run_state.progress
    )
    pairs = (
        (run_state.evaluations, limits.max_evaluations),
        (generations, limits.max_generations),
        (run_state.elapsed, limits.max_time),
    )
    return max((min(1.0, done / limit) for done, limit in pairs if limit), default=None)
