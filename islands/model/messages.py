"""What the coordinator and the islands say to each other."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..algorithms.arrays import Array
from .evaluated import Evaluated
from .faults import Fault
from .front import Points

UNLIMITED = 2**62

Score = tuple[float, ...]
"""Cost, value and violation, and then any several objectives, as in `ranking`."""


class Migrants(NamedTuple):
    """Individuals on one channel, best first, each with the island that sent it."""

    channel: int
    rows: Array
    scores: Array
    origins: list[int]


class Request(NamedTuple):
    """Rows to evaluate, as an island's evaluations from number `first` on."""

    island: int
    first: int
    rows: Array
    batch: int | None = None
    """For a vectorized objective: the rows of one call, if not all."""

    def after(self, count: int) -> "Request":
        return Request(self.island, self.first + count, self.rows[count:], self.batch)


class Batch(NamedTuple):
    """Evaluations that are finished: an island's from number `first` on, one for each row."""

    island: int
    epoch: int
    first: int
    rows: Array
    evaluated: Evaluated

    def weight(self) -> int:
        """Roughly the bytes that it takes."""
        rows, extras = self.rows, self.evaluated.extras
        return (
            600 + rows.nbytes + 64 * len(rows) + (sum(map(len, extras.values())) if extras else 0)
        )


NoiseState = tuple[int, Array | None]
"""The `kind` and `words` of an island's `Noise`."""


class Finished(NamedTuple):
    """An evaluation that was paid for before a kill, and that no checkpoint has counted."""

    row: bytes
    evaluated: Evaluated
    noise: NoiseState | None
    """What the island's global generators had come to, if it reported just after this."""


class Claim(NamedTuple):
    """An island of a cached run asks which of these rows it must evaluate itself."""

    island: int
    turn: tuple[int, int]
    """The epoch, and the evaluations that it had made in that. Claims are served in this order."""
    rows: Array
    room: int
    """The most points that it may be granted."""
    left_in_budget: int
    left_in_epoch: int
    """So many further evaluations make this the last generation of its epoch."""
    optional: int
    """The last so many rows take a value from the run that this one starts from, or go without."""
    near: Array | None
    """If set, and every row is known, it wants an untried point near this one."""
    number: int
    """Its count of evaluations, which seeds the choice of that point."""


class Grant(NamedTuple):
    """The answer to a claim. Rows that it does not mention are beyond the island's budget."""

    known_rows: list[int]
    known: Evaluated
    new: Array
    """The points that are the island's to evaluate."""
    served: list[list[int]]
    """For each of those, the claimed rows that stand for it. An untried point has none."""
    used_up: bool = False
    """Whether it wanted an untried point, and there is none."""


class EpochTask(NamedTuple):
    """Run one epoch."""

    epoch: int
    until: int
    """The island's count of generations, or of evaluations, that ends it."""
    arrivals: list[Migrants]
    role: int | None = None
    """The algorithm to change to, by its place in the portfolio."""


class Budget(NamedTuple):
    """How far an island may go in all, and the evaluations its algorithm should plan for."""

    evaluations: int
    generations: int
    horizon: int | None


class IslandTask(NamedTuple):
    """The epochs that one island may run now."""

    island: int
    state: bytes | None
    """None if the worker has the latest, and empty for an island that has not begun."""
    epoch_tasks: list[EpochTask]
    budget: Budget
    guarded: bool
    """Whether to keep the objective out of the island's process, which it seems to crash."""
    delegates: bool = False
    """Whether to ask for evaluations in its report, rather than make them."""
    evaluated: Evaluated | None = None
    """The answer to its last request, or the first part of it."""
    records_until: int = 0
    """It reports each evaluation whose number is below this."""
    journaled: bool = False
    """Whether to report a costly evaluation as soon as it has finished."""
    replay: Mapping[int, Finished] | None = None
    grant: Grant | None = None


class Slice(NamedTuple):
    """Work on these islands in turn for so long, and report."""

    tasks: list[IslandTask]
    seconds: float


class WarmUp(NamedTuple):
    """Get ready to run these islands."""

    islands: range


class IslandProgress(NamedTuple):
    """An island's counters, and the best point that it has evaluated itself."""

    evaluations: int = 0
    generation: int = 0
    failures: int = 0
    best: Score | None = None
    best_row: Array | None = None
    best_at: int = 0
    """The number of that evaluation, or -1 for a point that it was given with its value."""
    role: int | None = None
    """None while it runs the algorithm that it began with."""
    used_up: bool = False
    """Whether it has stopped because every point has been tried."""


class EpochResult(NamedTuple):
    """How an epoch ended on one island."""

    epoch: int
    progress: IslandProgress
    worked: bool
    best: Score | None
    """The island's best, migrants included."""
    mean: float
    diversity: float
    offers: list[Migrants]
    finds: Points | None = None
    """With several objectives: the front of what the island evaluated in this epoch."""


class Improvement(NamedTuple):
    """A feasible point that beat all which its island had evaluated before."""

    island: int
    evaluation: int
    value: float


class Report(NamedTuple):
    """An island after a slice. It counts whole or not at all, so nothing is logged twice."""

    island: int
    state: bytes
    progress: IslandProgress
    results: list[EpochResult]
    migrations: list[tuple[Any, ...]]
    failures: list[tuple[Any, ...]]
    improvements: list[Improvement]
    """Empty unless the run is traced."""
    fault: Fault | None
    request: Request | None
    """What it waits for."""
    own_work: tuple[int, float]
    """The evaluations that it made itself, and the seconds that they took."""
    seconds: float
    """All that it worked for."""
    batches: list[Batch]
    costly_noise: NoiseState | None
    """Set if the batches are costly, and so belong in the journal."""
    claim: Claim | None
