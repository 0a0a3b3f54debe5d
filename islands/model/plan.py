"""All that decides a run's result, and the limits that end it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from annotated_types import Ge, Le

from ..algorithms.arrays import Array
from ..algorithms.contract import Algorithm
from ..algorithms.parameters import Parameters, Positive
from ..problems.constraints import DynamicPenalty
from ..problems.problem import Problem
from ..topologies import Channel
from .messages import UNLIMITED, EpochResult
from .senders import can_carry

_Limit = Annotated[int, Ge(1), Le(UNLIMITED - 1)]


@dataclass(frozen=True)
class Limits(Parameters):
    """The first of these that is reached ends the run. A resume may change them."""

    max_evaluations: _Limit | None = None
    max_generations: _Limit | None = None
    max_time: Positive | None = None
    target: float | None = None
    patience: _Limit | None = None


@dataclass(frozen=True)
class Allocator(ABC):
    """Moves budget between the islands as each epoch closes."""

    @abstractmethod
    def shares(
        self, memory: dict[str, Any], results: Sequence[EpochResult], spent: float
    ) -> Sequence[float]:
        """Each island's weight in the next epoch and in the rest of the budget.

        `memory` starts empty, is saved with the run and must hold only what JSON can. `spent` is
        the share of the budget that is gone; it stays 0 where no budget is set.
        """


@dataclass(frozen=True)
class Portfolio:
    """Who searches, and how they talk."""

    algorithms: tuple[Algorithm, ...]
    """Assigned to the islands in turn."""
    channels: tuple[Channel, ...]
    allocator: Allocator | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """All that decides a run's result. The manifest records it."""

    problem: Problem
    maximize: bool
    n_islands: int
    portfolio: Portfolio
    automatic: bool
    """Whether the portfolio was chosen by `algorithm="auto"`."""
    penalty: DynamicPenalty | None
    starts: Array
    seed: int

    @property
    def sign(self) -> float:
        """Inside a run, every value is multiplied by this and minimised."""
        return -1.0 if self.maximize else 1.0

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.portfolio.channels

    def algorithm(self, island: int) -> Algorithm:
        return self.portfolio.algorithms[island % len(self.portfolio.algorithms)]

    @cached_property
    def epoch_length(self) -> int:
        return math.gcd(*(channel.migration.interval or 0 for channel in self.channels))

    @cached_property
    def counts_generations(self) -> bool:
        """Whether an epoch's length is in generations, not in evaluations."""
        return self.channels[0].migration.generations is not None

    @property
    def lag(self) -> int:
        return self.channels[0].migration.lag

    @property
    def asynchronous(self) -> bool:
        return self.channels[0].migration.mode == "async"

    def due(self, epoch: int) -> list[int]:
        """The channels that carry migrants at the end of an epoch."""
        elapsed = (epoch + 1) * self.epoch_length
        intervals = enumerate(channel.migration.interval or 1 for channel in self.channels)
        return [number for number, interval in intervals if elapsed % interval == 0]

    @cached_property
    def isolated(self) -> bool:
        """Whether no migrant can ever travel."""
        return not any(can_carry(channel, self.n_islands) for channel in self.channels)
