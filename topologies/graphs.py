"""Topologies: for each island, the islands that send to it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .parameters import Checked, Count, Index, Share, check, check_name

Senders = Sequence[Sequence[int]]
_MOST_FULLY_CONNECTED = 2048


@dataclass(frozen=True)
class Topology(ABC):
    """Who sends migrants to whom.

    To make your own, subclass it and write `senders`. Give it parameters as a frozen dataclass,
    so that a run directory can record them.
    """

    @abstractmethod
    def senders(self, n_islands: int, epoch: int, rng: np.random.Generator) -> Senders:
        """For each island, those that send to it at the end of `epoch`.

        `rng` depends only on the seed and the epoch. Raise ValueError, with the rule, if the
        number of islands does not suit.
        """


class FixedTopology(Topology):
    """The same in every epoch, so it is worked out once."""

    def senders(self, n_islands: int, epoch: int, rng: np.random.Generator) -> Senders:
        if n_islands == 1:
            return [()]
        return [sorted(set(self.neighbours(i, n_islands)) - {i}) for i in range(n_islands)]

    @abstractmethod
    def neighbours(self, island: int, n_islands: int) -> Sequence[int]:
        """The islands that send to this one."""


class Isolated(FixedTopology):
    """No island sends to any other."""

    def neighbours(self, island: int, n_islands: int) -> Sequence[int]:
        return ()


class Ring(FixedTopology):
    """Each island sends to the next."""

    def neighbours(self, island: int, n_islands: int) -> Sequence[int]:
        return [(island - 1) % n_islands]


class TwoWayRing(FixedTopology):
    """Each island sends to the next and to the one before."""

    def neighbours(self, island: int, n_islands: int) -> Sequence[int]:
        return [(island - 1) % n_islands, (island + 1) % n_islands]


class Star(FixedTopology):
    """Island 0 exchanges with every other."""

    def neighbours(self, island: int, n_islands: int) -> Sequence[int]:
        return [0] if island else range(n_islands)


class FullyConnected(FixedTopology):
    """Each island sends to every other."""

    def neighbours(self, island: int, n_islands: int) -> Sequence[int]:
        if n_islands > _MOST_FULLY_CONNECTED:
            raise ValueError(
                f"at most {_MOST_FULLY_CONNECTED} islands can be fully connected; use broadcast"
            )
        return range(n_islands)


class Pairs(FixedTopology):
    """Islands 0 and 1 exchange, 2 and 3, and so on.

    The number of islands must be even.
    """

    def neighbours(self, island: int, n_islands: int) -> Sequence[int]:
        if n_islands % 2:
            raise ValueError(f"pairs need an even number of islands, not {n_islands}")
        return [island ^ 1]


class Hypercube(FixedTopology):
    """Islands exchange if their numbers differ in one bit.

    The number of islands must be a power of two.
    """

    def neighbours(self, island: int, n_islands: int) -> Sequence[int]:
        if n_islands.bit_count() != 1:
            raise ValueError(f"a hypercube needs a power of two of islands, not {n_islands}")
        return [island ^ (1 << bit) for bit in range(n_islands.bit_length() - 1)]


@dataclass(frozen=True)
class Torus(Checked, FixedTopology):
    """A grid that wraps around; each island exchanges with the four beside it.

    Args:
        rows: The rows of the grid. By default, as near a square as the number of islands divides.
    """

    rows: Count | None = None

    def neighbours(self, island: int, n_islands: int) -> Sequence[int]:
        divisors = (rows for rows in range(math.isqrt(n_islands), 0, -1) if n_islands % rows == 0)
        rows = self.rows or next(divisors)
        if n_islands % rows:
            raise ValueError(f"a torus of {rows} rows needs a multiple of {rows} islands")
        width = n_islands // rows
        row, column = divmod(island, width)
        steps = ((-1, 0), (1, 0), (0, -1), (0, 1))
        return [(row + down) % rows * width + (column + right) % width for down, right in steps]


@dataclass(frozen=True)
class Broadcast(Checked, Topology):
    """Every island sends to all the receivers, itself included.

    Args:
        share: The share of the islands that receive, counted from island 0 and rounded up.
    """

    share: Share = 1.0

    def senders(self, n_islands: int, epoch: int, rng: np.random.Generator) -> Senders:
        receivers = math.ceil(self.share * n_islands)
        everyone: list[Sequence[int]] = [range(n_islands)]
        return everyone * receivers + [()] * (n_islands - receivers)


@dataclass(frozen=True)
class RandomTopology(Checked, Topology):
    """Redrawn at each exchange: every island sends to `degree` others and hears from as many.

    Args:
        degree: At most all the other islands are used, however large it is.
    """

    degree: Count = 1

    def senders(self, n_islands: int, epoch: int, rng: np.random.Generator) -> Senders:
        circle = rng.permutation(n_islands).tolist()
        steps = range(1, min(self.degree, n_islands - 1) + 1)
        heard = {i: sorted(circle[k - step] for step in steps) for k, i in enumerate(circle)}
        return [heard[island] for island in range(n_islands)]


@dataclass(frozen=True)
class Graph(Topology):
    """Any directed graph, as (sender, receiver) edges or as a matrix `weights[sender][receiver]`.

    Args:
        edges: Pairs of island numbers, counted from 0, each with a weight as an optional third.
        weights: In place of `edges`, a square matrix with a row for each island. A weight is
            the chance, from 0 to 1, that an exchange uses the edge.
    """

    edges: Any = None
    weights: Any = None

    def __post_init__(self) -> None:
        if (self.edges is None) == (self.weights is None):
            raise ValueError("Graph needs either edges or weights")
        if self.weights is not None:
            matrix = np.array(self.weights, dtype=float)
            if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
                raise ValueError(f"Graph: weights must be a square matrix, not {matrix.shape}")
            if not ((matrix >= 0) & (matrix <= 1)).all():
                raise ValueError("Graph: weights are chances, from 0 to 1")
            object.__setattr__(self, "weights", matrix)
        else:
            object.__setattr__(self, "edges", tuple(sorted(map(_checked_edge, self.edges))))

    def senders(self, n_islands: int, epoch: int, rng: np.random.Generator) -> Senders:
        if self.weights is not None:
            if len(self.weights) != n_islands:
                raise ValueError(
                    f"the weights are for {len(self.weights)} islands, not {n_islands}"
                )
            used = np.argwhere(rng.random(self.weights.shape) < self.weights).tolist()
        else:
            if any(max(edge[:2]) >= n_islands for edge in self.edges):
                raise ValueError(f"an edge names an island outside 0 to {n_islands - 1}")
            used = [edge[:2] for edge in self.edges if rng.random() < edge[2]]
        heard: list[set[int]] = [set() for _ in range(n_islands)]
        for sender, receiver in used:
            heard[receiver].add(sender)
        return [sorted(senders - {island}) for island, senders in enumerate(heard)]


def _checked_edge(edge: Any) -> tuple[int, int, float]:
    if not isinstance(edge, Sequence | np.ndarray) or len(edge) not in (2, 3):
        raise ValueError(f"Graph: an edge is (sender, receiver) and maybe a weight, not {edge!r}")
    for island in edge[:2]:
        check("Graph: an island's number", Index, island)
    weight = edge[2] if len(edge) == 3 else 1.0
    check("Graph: a weight", Share, weight)
    return int(edge[0]), int(edge[1]), float(weight)


TOPOLOGIES: dict[str, type[Topology]] = {
    "ring": Ring,
    "two-way-ring": TwoWayRing,
    "star": Star,
    "random": RandomTopology,
    "fully-connected": FullyConnected,
    "hypercube": Hypercube,
    "pairs": Pairs,
    "torus": Torus,
    "broadcast": Broadcast,
    "isolated": Isolated,
    "graph": Graph,
}


def as_topology(topology: Topology | str) -> Topology:
    if isinstance(topology, Topology):
        return topology
    check_name("topology", topology, TOPOLOGIES)
    return TOPOLOGIES[topology]()
