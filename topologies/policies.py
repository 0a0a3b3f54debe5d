"""Which individuals leave an island, and what becomes of them where they arrive.

Policies see only costs: one number per individual, lower being better.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .checks import check_count, check_positive

Array = NDArray[Any]
Intake = Callable[[Any, Any, Array, Array, Any], None]
"""An algorithm's method that takes in migrants: `(state, search, rows, scores, where)`."""


class Scatters(Protocol):
    """What `MutatedCopies` needs of an algorithm."""

    def scatter(self, state: Any, search: Any, rows: Array, scores: Array, slots: Array) -> None:
        """Put the individuals in `slots` around the one row."""


class Reinforces(Protocol):
    """What `Deposit` needs of an algorithm."""

    def reinforce(self, state: Any, search: Any, rows: Array, scores: Array, weight: float) -> None:
        """Add `weight / L` of pheromone to the edges of each tour of length L."""


@dataclass(frozen=True)
class Selection(ABC):
    @abstractmethod
    def choose(self, costs: Array, count: int, rng: Generator) -> Array:
        """The indices of `count` different individuals."""


class Best(Selection):
    def choose(self, costs: Array, count: int, rng: Generator) -> Array:
        return costs.argsort(kind="stable")[:count]


class RandomEmigrants(Selection):
    def choose(self, costs: Array, count: int, rng: Generator) -> Array:
        return rng.permutation(len(costs))[:count]


@dataclass(frozen=True)
class Tournament(Selection):
    """Each emigrant is the best of `size` individuals drawn from those not yet chosen."""

    size: int = 2

    def __post_init__(self) -> None:
        check_count("Tournament: size", self.size)

    def choose(self, costs: Array, count: int, rng: Generator) -> Array:
        left = costs.argsort(kind="stable").tolist()
        winners = [
            left.pop(rng.choice(len(left), min(self.size, len(left)), replace=False).min())
            for _ in range(count)
        ]
        return np.array(winners)


@dataclass(frozen=True)
class Replacement(ABC):
    method: ClassVar[str] = "receive"
    """The receiving algorithm's method, called as `method(state, search, rows, scores, where)`."""
    newcomers_only: ClassVar[bool] = True
    """Whether to turn away duplicates, and all that would fill more than half of the island."""

    @abstractmethod
    def place(self, migrants: Array, residents: Array, rng: Generator) -> tuple[Array, Any]:
        """Which migrants go in, and `where`. The migrants' costs come best first."""

    def intake(self, algorithm: object) -> Intake | None:
        """The method of `algorithm` that takes in these migrants, or None if it has none."""
        return getattr(algorithm, self.method, None)


def _worst_first(costs: Array) -> Array:
    return costs.argsort(kind="stable")[::-1].copy()


class Worst(Replacement):
    def place(self, migrants: Array, residents: Array, rng: Generator) -> tuple[Array, Array]:
        return np.arange(len(migrants)), _worst_first(residents)[: len(migrants)]


class WorstIfBetter(Replacement):
    def place(self, migrants: Array, residents: Array, rng: Generator) -> tuple[Array, Array]:
        slots = _worst_first(residents)[: len(migrants)]
        better = np.flatnonzero(migrants < residents[slots])
        return better, slots[better]


class RandomResidents(Replacement):
    """Any individual but the island's best, unless it is the only one."""

    def place(self, migrants: Array, residents: Array, rng: Generator) -> tuple[Array, Array]:
        slots = rng.permutation(_worst_first(residents)[: max(1, len(residents) - 1)])
        count = min(len(migrants), len(slots))
        return np.arange(count), slots[:count]


@dataclass(frozen=True)
class Copies(Replacement):
    """`count` copies of each migrant replace the worst individuals."""

    count: int = 1

    newcomers_only = False

    def __post_init__(self) -> None:
        check_count("Copies: count", self.count)

    def place(self, migrants: Array, residents: Array, rng: Generator) -> tuple[Array, Array]:
        copies = np.arange(len(migrants)).repeat(self.count)[: len(residents)]
        return copies, _worst_first(residents)[: len(copies)]


@dataclass(frozen=True)
class MutatedCopies(Replacement):
    """The best migrant leads the swarm, and mutated copies replace the worst `share` of it."""

    share: float = 0.5

    method = Scatters.scatter.__name__
    newcomers_only = False

    def __post_init__(self) -> None:
        check_positive("MutatedCopies: share", self.share, 1)

    def place(self, migrants: Array, residents: Array, rng: Generator) -> tuple[Array, Array]:
        return np.arange(1), _worst_first(residents)[: max(1, round(self.share * len(residents)))]


@dataclass(frozen=True)
class Deposit(Replacement):
    """Each edge of a received tour of length L gains `weight / L` of pheromone."""

    weight: float = 0.1

    method = Reinforces.reinforce.__name__
    newcomers_only = False

    def __post_init__(self) -> None:
        check_positive("Deposit: weight", self.weight)

    def place(self, migrants: Array, residents: Array, rng: Generator) -> tuple[Array, float]:
        return np.arange(len(migrants)), float(self.weight)


SELECTIONS: dict[str, Selection] = {
    "best": Best(),
    "random": RandomEmigrants(),
    "tournament": Tournament(),
}
REPLACEMENTS: dict[str, Replacement] = {
    "worst": Worst(),
    "worst-if-better": WorstIfBetter(),
    "random": RandomResidents(),
}
