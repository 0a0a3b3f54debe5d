"""The coordinator's record of a run. A checkpoint is a copy of it."""

from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

from .algorithms.ranking import COST
from .messages import Migrants, Outcome, Standing
from .plan import Limits


@dataclass
class Ledger:
    limits: Limits
    states: list[bytes]
    """Each island as it last reported; empty before that."""
    standings: list[Standing]
    cursors: list[int]
    """The epoch that each island is in."""
    quotas: list[int]
    """The evaluations that each island may make in all."""
    marks: list[int]
    """Where an allocator has put the end of each island's current epoch."""
    closed: int = 0
    """Epochs that every island has finished, and whose migrants have been routed."""
    outcomes: dict[int, dict[int, Outcome]] = field(default_factory=dict)
    """By epoch and island, for the epochs not yet closed."""
    mail: dict[int, dict[int, list[Migrants]]] = field(default_factory=dict)
    """By the epoch that it opens, and by island."""
    inboxes: dict[int, list[Migrants]] = field(default_factory=dict)
    """In async mode: what waits for each island's next epoch."""
    memory: dict[str, Any] = field(default_factory=dict)
    """The allocator's."""
    record: float = inf
    """The best cost when an epoch last closed."""
    record_epoch: int = 0
    last_epoch: int | None = None
    """Set once a target or patience has ended the run."""
    message: str = ""
    """Why the run ended or stopped; empty while it goes on."""
    finished: bool = False
    elapsed: float = 0.0
    recoveries: int = 0

    @classmethod
    def new(cls, n_islands: int, limits: Limits) -> "Ledger":
        counters = [0] * n_islands, [0] * n_islands, [0] * n_islands
        return cls(limits, [b""] * n_islands, [Standing()] * n_islands, *counters)

    @property
    def evaluations(self) -> int:
        return sum(standing.evaluations for standing in self.standings)

    def champion(self) -> int | None:
        """The island that evaluated the best point; the first among equals."""
        costs = [(s.best[COST], i) for i, s in enumerate(self.standings) if s.best]
        return min(costs)[1] if costs else None

    def copy(self) -> "Ledger":
        """Cheap: states, standings, outcomes and migrants are never changed in place."""
        return replace(
            self,
            states=list(self.states),
            standings=list(self.standings),
            cursors=list(self.cursors),
            quotas=list(self.quotas),
            marks=list(self.marks),
            outcomes={epoch: dict(each) for epoch, each in self.outcomes.items()},
            mail={epoch: dict(each) for epoch, each in self.mail.items()},
            inboxes=dict(self.inboxes),
        )
