"""The communication strategies of Chu, Roddick and Pan, composed from channels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from .checks import check_count, check_positive
from .graphs import Broadcast, Hypercube, Pairs, Ring
from .migration import Channel, Migration
from .policies import Copies, Deposit, MutatedCopies


@dataclass(frozen=True)
class Strategy(ABC):
    algorithm: ClassVar[str | None] = None
    """What the islands run when the user names nothing."""

    @abstractmethod
    def channels(self) -> Sequence[Channel]:
        """Channels that are due together are delivered in this order."""


def _check(strategy: "PACS | PPSO", variants: int, counts: Sequence[str]) -> None:
    name = type(strategy).__name__
    if strategy.variant not in range(1, variants + 1):
        raise ValueError(f"{name}: variant must be 1 to {variants}, not {strategy.variant!r}")
    for count in counts:
        check_count(f"{name}: {count}", getattr(strategy, count))


@dataclass(frozen=True)
class PACS(Strategy):
    """Parallel ant colony system (Information Sciences 167, 2004).

    The rules are recalled, not checked against the paper's text. A colony reinforces:

    1. the best tour of all colonies, every `r1` cycles;
    2. the best of its partner, every `r2`;
    3. the best of its predecessor on a ring, every `r3`;
    4. the shortest among its hypercube neighbours, every `r4`.

    Variants 5, 6 and 7 are 1 together with 2, 3 and 4.
    """

    variant: int
    r1: int = 30
    r2: int = 30
    r3: int = 30
    r4: int = 30
    weight: float = 0.1
    """Lambda: an edge of a received tour of length L gains lambda / L."""

    algorithm = "acs"

    def __post_init__(self) -> None:
        _check(self, 7, ("r1", "r2", "r3", "r4"))
        check_positive("PACS: weight", self.weight)

    def channels(self) -> Sequence[Channel]:
        rules = {
            1: (Broadcast(), self.r1),
            2: (Pairs(), self.r2),
            3: (Ring(), self.r3),
            4: (Hypercube(), self.r4),
        }
        used = [self.variant] if self.variant <= 4 else [1, self.variant - 3]
        return [
            Channel(topology, Migration(cycles, size=1, replace=Deposit(self.weight), keep="best"))
            for topology, cycles in map(rules.__getitem__, used)
        ]


@dataclass(frozen=True)
class PPSO(Strategy):
    """Parallel particle swarm optimisation.

    1. Every `r1` iterations the best of all swarms becomes each swarm's best, and mutated copies
       of it replace the worst `share` of the particles.
    2. Every `r2` iterations each swarm's best goes to its hypercube neighbours, where `copies`
       of it replace the worst particles.
    3. The first half of the swarms receive as in 1, and all as in 2.
    """

    variant: int
    r1: int = 20
    r2: int = 100
    share: float = 0.5
    copies: int | None = None
    """By default as in the paper's tables: one in variant 2, two in variant 3."""

    algorithm = "pso"

    def __post_init__(self) -> None:
        _check(self, 3, ("r1", "r2") if self.copies is None else ("r1", "r2", "copies"))
        check_positive("PPSO: share", self.share, 1)

    def channels(self) -> Sequence[Channel]:
        mixed = self.variant == 3
        leader = Channel(
            Broadcast(0.5 if mixed else 1.0),
            Migration(self.r1, size=1, replace=MutatedCopies(self.share), keep="best"),
        )
        copies = Copies(self.copies or (2 if mixed else 1))
        neighbours = Channel(Hypercube(), Migration(self.r2, size=1, replace=copies))
        return {1: [leader], 2: [neighbours], 3: [leader, neighbours]}[self.variant]


STRATEGIES: dict[str, Strategy] = {
    **{f"pacs-{variant}": PACS(variant) for variant in range(1, 8)},
    **{f"ppso-{variant}": PPSO(variant) for variant in range(1, 4)},
}
