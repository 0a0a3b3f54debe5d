"""Search spaces. Algorithms see every point as one row of a two-dimensional array."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from .arrays import Array

MAX_DIMENSION = 1_000_000


class Space(ABC):
    """The points that can be tried, and how a row stands for one."""

    dtype: ClassVar[type[np.generic]]
    """The type of a row's elements."""
    kind: ClassVar[str]
    """What it holds, in the plural, for messages."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The length of a row."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Random rows."""

    @abstractmethod
    def contains(self, rows: Array) -> Array:
        """For each row, whether it is a point of this space."""

    def decode(self, rows: Array) -> Any:
        """A sequence of the points as an objective receives them, sharing no memory with rows."""
        return rows.copy()

    def decode_batch(self, rows: Array) -> Any:
        """The points as a vectorized objective receives them."""
        return self.decode(rows)

    def encode(self, points: Any) -> Array:
        """Rows for one point or several, as a user writes them."""
        try:
            rows = np.atleast_2d(np.asarray(points, dtype=float))
        except (TypeError, ValueError):
            raise ValueError(f"a point must be {self.dimension} numbers") from None
        if rows.ndim != 2 or rows.shape[1] != self.dimension:
            raise ValueError(f"a point must be {self.dimension} numbers, not shape {rows.shape}")
        outside = np.flatnonzero(~self.contains(rows))
        if len(outside):
            raise ValueError(
                f"point {outside[0]} is not among the {self.kind} being searched: "
                f"{self.why_outside(rows[outside[0]])}"
            )
        return np.ascontiguousarray(rows, dtype=self.dtype)

    def why_outside(self, row: Array) -> str:
        """What is wrong with a row that the space does not contain."""
        return f"it is {row.tolist()!r:.80}"

    def column(self, rows: Array) -> Array | list[str] | dict[str, Any]:
        """The points for a table: a matrix, a text each, or one sequence per named variable."""
        return rows

    def diversity(self, rows: Array) -> float:
        """How much the rows differ, from 0 (all alike) to about 1 (as random points do)."""
        return float((rows != rows[0]).mean())


def check_dimension(size: Any, what: str, least: int = 1) -> None:
    if not isinstance(size, int | np.integer) or not least <= size <= MAX_DIMENSION:
        raise ValueError(f"{what} must be from {least} to {MAX_DIMENSION:,}, not {size!r}")


@dataclass(frozen=True, eq=False)
class Box(Space):
    """Real vectors between the finite bounds `lower` and `upper`, which may be equal."""

    lower: Array
    upper: Array

    dtype = np.float64
    kind = "real vectors"

    def __post_init__(self) -> None:
        lower, upper = np.array(self.lower, dtype=float), np.array(self.upper, dtype=float)
        if lower.ndim != 1 or lower.shape != upper.shape:
            raise ValueError("bounds need one lower and one upper value for each variable")
        check_dimension(len(lower), "the number of variables")
        with np.errstate(over="ignore", invalid="ignore"):
            faults = {"must be finite": ~np.isfinite(upper - lower), "are reversed": lower > upper}
        for fault, where in faults.items():
            if where.any():
                i = where.argmax()
                raise ValueError(f"the bounds of variable {i} {fault}: ({lower[i]}, {upper[i]})")
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @property
    def width(self) -> Array:
        return self.upper - self.lower

    def clip(self, rows: Array) -> Array:
        clipped: Array = np.minimum(np.maximum(rows, self.lower), self.upper)
        return clipped

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self.clip(self.lower + rng.random((count, self.dimension)) * self.width)

    def contains(self, rows: Array) -> Array:
        return np.asarray(((rows >= self.lower) & (rows <= self.upper)).all(axis=1))

    def why_outside(self, row: Array) -> str:
        i = int(((row >= self.lower) & (row <= self.upper)).argmin())
        return f"variable {i} must be from {self.lower[i]} to {self.upper[i]}, not {row[i]}"

    def diversity(self, rows: Array) -> float:
        return _spread()(rows, self.lower, self.upper)


@cache
def _spread() -> Callable[[Array, Array, Array], float]:
    """Loaded late, as it needs numba, and once, as an import takes as long as the kernel."""
    from .measures import spread

    return spread


@dataclass(frozen=True)
class Bits(Space):
    """Strings of `size` zeros and ones."""

    size: int

    dtype = np.uint8
    kind = "bit strings"

    def __post_init__(self) -> None:
        check_dimension(self.size, "the number of bits")

    @property
    def dimension(self) -> int:
        return self.size

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return rng.integers(0, 2, (count, self.size), dtype=np.uint8)

    def contains(self, rows: Array) -> Array:
        return np.asarray(((rows == 0) | (rows == 1)).all(axis=1))

    def why_outside(self, row: Array) -> str:
        i = int(((row == 0) | (row == 1)).argmin())
        return f"bit {i} must be 0 or 1, not {row[i]:g}"

    def decode(self, rows: Array) -> Any:
        return rows.astype(np.int64)  # in uint8, an objective's `-x.sum()` would wrap around

    def diversity(self, rows: Array) -> float:
        ones = rows.mean(axis=0)
        return float((4 * ones * (1 - ones)).mean())


class Orderings(Space):
    """Spaces whose rows hold each of 0 to `dimension - 1` once: permutations and tours."""

    dtype = np.int32
    kind = "permutations"

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return rng.permuted(np.tile(np.arange(self.dimension, dtype=np.int32), (count, 1)), axis=1)

    def contains(self, rows: Array) -> Array:
        return np.asarray((np.sort(rows, axis=1) == np.arange(self.dimension)).all(axis=1))

    def why_outside(self, row: Array) -> str:
        missing = np.setdiff1d(np.arange(self.dimension), row)[0]
        return f"it must hold each of 0 to {self.dimension - 1} once, and lacks {missing}"

    def decode(self, rows: Array) -> Any:
        return rows.astype(np.int64)


@dataclass(frozen=True)
class Permutations(Orderings):
    """The orders of `size` items, counted from 0."""

    size: int

    def __post_init__(self) -> None:
        check_dimension(self.size, "the number of items", least=2)

    @property
    def dimension(self) -> int:
        return self.size
