"""What the coordinator and the islands say to each other."""

from typing import Any, NamedTuple

from .algorithms.arrays import Array
from .evaluation.faults import Fault

UNLIMITED = 2**62

Score = tuple[float, float, float]
"""Cost, value and violation, as in `ranking`."""


class Migrants(NamedTuple):
    channel: int
    rows: Array
    scores: Array
    origins: list[int]


class Order(NamedTuple):
    """Run one epoch."""

    epoch: int
    until: int
    """The island's count of generations, or of evaluations, that ends it."""
    mail: list[Migrants]


class Allowance(NamedTuple):
    """How far an island may go in all, and the evaluations its algorithm should plan for."""

    evaluations: int
    generations: int
    horizon: int | None


class Task(NamedTuple):
    island: int
    state: bytes | None
    """None if the worker has the latest, and empty for an island that has not begun."""
    orders: list[Order]
    allowance: Allowance
    guarded: bool
    """Whether to keep the objective out of the island's process, which it seems to crash."""


class Slice(NamedTuple):
    tasks: list[Task]
    seconds: float


class Greeting(NamedTuple):
    """Get ready to run these islands."""

    islands: range


class Probe(NamedTuple):
    """Evaluate a stored point again, as the island's evaluation of that number."""

    island: int
    evaluation: int
    row: Array


class Standing(NamedTuple):
    """An island's counters, and the best point that it has evaluated itself."""

    evaluations: int = 0
    generation: int = 0
    failures: int = 0
    best: Score | None = None
    best_row: Array | None = None
    best_at: int = 0


class Outcome(NamedTuple):
    """How an epoch ended on one island."""

    epoch: int
    standing: Standing
    worked: bool
    leader: Score | None
    """The island's best, migrants included."""
    mean: float
    diversity: float
    offers: list[Migrants]


class Report(NamedTuple):
    """An island after a slice. It counts whole or not at all, so nothing is logged twice."""

    island: int
    state: bytes
    standing: Standing
    outcomes: list[Outcome]
    migrations: list[tuple[Any, ...]]
    failures: list[tuple[Any, ...]]
    fault: Fault | None
