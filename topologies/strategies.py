"""The communication strategies of Chu, Roddick and Pan, composed from channels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

from .graphs import Broadcast, Hypercube, Pairs, Ring
from .migration import Channel, Migration
from .parameters import Checked, Count, Positive, Share
from .policies import Copies, Deposit, MutatedCopies

_PACSVariant = Literal[1, 2, 3, 4, 5, 6, 7]
_PPSOVariant = Literal[1, 2, 3]


@dataclass(frozen=True)
class Strategy(ABC):
    """A whole scheme of communication, in place of one topology and one migration.

    To make your own, subclass it and write `channels`.

    Attributes:
        algorithm: What the islands run when the user names nothing.
    """

    algorithm: ClassVar[str | None] = None

    @abstractmethod
    def channels(self) -> Sequence[Channel]:
        """Channels that are due together are delivered in this order."""


@dataclass(frozen=True)
class PACS(Checked, Strategy):
    """Parallel ant colony system (Information Sciences 167, 2004).

    The rules are recalled, not checked against the paper's text. A colony reinforces:

    1. the best tour of all colonies, every `r1` cycles;
    2. the best of its partner, every `r2`;
    3. the best of its predecessor on a ring, every `r3`;
    4. the shortest among its hypercube neighbours, every `r4`.

    Args:
        variant: One of these rules, or 5, 6 and 7 for rule 1 together with 2, 3 and 4.
        r1, r2, r3, r4: The generations between two exchanges by each rule.
        weight: Lambda: an edge of a received tour of length L gains lambda / L.
    """

    variant: _PACSVariant
    r1: Count = 30
    r2: Count = 30
    r3: Count = 30
    r4: Count = 30
    weight: Positive = 0.1

    algorithm = "acs"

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
class PPSO(Checked, Strategy):
    """Parallel particle swarm optimisation, by the strategies of Chu, Roddick and Pan.

    1. Every `r1` iterations the best of all swarms becomes each swarm's best, and mutated copies
       of it replace the worst `share` of the particles.
    2. Every `r2` iterations each swarm's best goes to its hypercube neighbours, where `copies`
       of it replace the worst particles.
    3. The first half of the swarms receive as in 1, and all as in 2.

    Args:
        variant: One of these three strategies.
        r1, r2: The generations between two exchanges by each.
        share: The share of a swarm that strategy 1 replaces.
        copies: By default as in the paper's tables: one in variant 2, two in variant 3.
    """

    variant: _PPSOVariant
    r1: Count = 20
    r2: Count = 100
    share: Share = 0.5
    copies: Count | None = None

    algorithm = "pso"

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
    **{f"pacs-{variant}": PACS(variant) for variant in get_args(_PACSVariant)},
    **{f"ppso-{variant}": PPSO(variant) for variant in get_args(_PPSOVariant)},
}
