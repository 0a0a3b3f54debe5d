"""Round trips through cities, and the distances of TSPLIB95 (Reinelt), with its rounding."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array
from .kernels import inline, kernel
from .measures import foreign_edges
from .parameters import unknown
from .spaces import Orderings, check_dimension

MAX_MATRIX_CITIES = 20_000

EXPLICIT, EUCLIDEAN, EUC, CEIL, ATT, GEO, MAN, MAX, XRAY1, XRAY2, SPHERE = range(11)

# Name: code, and coordinates per city. Two are not TSPLIB's, and are not rounded: EUCLIDEAN, and
# SPHERE, the kilometres over the Earth between latitudes and longitudes in decimal degrees.
METRICS = {
    "EXPLICIT": (EXPLICIT, ()),
    "EUCLIDEAN": (EUCLIDEAN, (2, 3)),
    "SPHERE": (SPHERE, (2,)),
    "EUC_2D": (EUC, (2,)),
    "EUC_3D": (EUC, (3,)),
    "CEIL_2D": (CEIL, (2,)),
    "ATT": (ATT, (2,)),
    "GEO": (GEO, (2,)),
    "MAN_2D": (MAN, (2,)),
    "MAN_3D": (MAN, (3,)),
    "MAX_2D": (MAX, (2,)),
    "MAX_3D": (MAX, (3,)),
    "XRAY1": (XRAY1, (3,)),
    "XRAY2": (XRAY2, (3,)),
}


@dataclass(frozen=True, eq=False)
class Tours(Orderings):
    """Closed tours through cities, which are counted from 0.

    Args:
        data: A row for each city: its coordinates, or with "EXPLICIT" its distances to the others.
        metric: "EUCLIDEAN", "SPHERE", "EXPLICIT", or another of TSPLIB's weight types.
    """

    data: Array
    metric: str = "EUCLIDEAN"

    kind = "tours"

    def __post_init__(self) -> None:
        if self.metric not in METRICS:
            raise ValueError(unknown("metric", self.metric, METRICS))
        shape = np.shape(self.data)
        if len(shape) != 2:
            raise ValueError(f"a tour problem needs one row per city, not shape {shape}")
        check_dimension(shape[0], "the number of cities", least=3)
        if self.code == EXPLICIT and shape[0] > MAX_MATRIX_CITIES:
            raise ValueError(f"a distance matrix may have at most {MAX_MATRIX_CITIES:,} cities")
        widths = METRICS[self.metric][1] or (shape[0],)
        if shape[1] not in widths:
            needed = " or ".join(map(str, widths))
            raise ValueError(f"{self.metric} needs {needed} numbers per city, not {shape[1]}")
        data = np.array(self.data, dtype=float, order="C")
        if self.code == EXPLICIT:
            np.fill_diagonal(data, 0)  # files put any large number there
        faulty = ~(data >= 0) if self.code == EXPLICIT else ~np.isfinite(data)
        if self.code == SPHERE:
            faulty |= np.abs(data) > (90, 360)
        if faulty.any():
            row, column = np.argwhere(faulty)[0]
            raise ValueError(f"row {row}, column {column} cannot be {data[row, column]}")
        object.__setattr__(self, "data", data)

    @property
    def dimension(self) -> int:
        return len(self.data)

    @property
    def code(self) -> int:
        """The first argument of `distance`."""
        return METRICS[self.metric][0]

    @cached_property
    def table(self) -> Array:
        """The second argument of `distance`: the matrix, or three coordinates per city."""
        if self.missing_roads:  # each counts as longer than any tour that needs none
            roads = np.isfinite(self.data)
            return np.where(roads, self.data, self.dimension * self.data[roads].max() + 1)
        if self.code == EXPLICIT:
            return self.data
        table = np.zeros((self.dimension, 3))
        table[:, : self.data.shape[1]] = self.data
        if self.code == GEO:  # degrees.minutes, with the specification's value of pi
            degrees = np.trunc(table)
            return 3.141592 * (degrees + 5 * (table - degrees) / 3) / 180
        return np.radians(table) if self.code == SPHERE else table

    @cached_property
    def missing_roads(self) -> int:
        """How many distances are infinite."""
        return int(np.isinf(self.data).sum())

    @cached_property
    def symmetric(self) -> bool:
        return self.code != EXPLICIT or bool((self.data == self.data.T).all())

    def lengths(self, tours: Array) -> Array:
        return _lengths(self.code, self.table, tours)

    def diversity(self, rows: Array) -> float:
        return foreign_edges(rows)


@inline
def distance(code: int, table: Array, a: int, b: int) -> float:
    """From city `a` to city `b`."""
    if code == EXPLICIT:
        return float(table[a, b])
    dx, dy, dz = table[a, 0] - table[b, 0], table[a, 1] - table[b, 1], table[a, 2] - table[b, 2]
    if code <= ATT:
        squared = dx * dx + dy * dy + dz * dz
        if code == EUC:
            return float(np.floor(math.sqrt(squared) + 0.5))
        if code == EUCLIDEAN:
            return math.sqrt(squared)
        return float(np.ceil(math.sqrt(squared / 10 if code == ATT else squared)))
    return _rarer_distance(code, abs(dx), abs(dy), abs(dz), table[a, 0] + table[b, 0])


@kernel
def _rarer_distance(code: int, dx: float, dy: float, dz: float, latitudes: float) -> float:
    if code == GEO:
        q1, q2, q3 = math.cos(dy), math.cos(dx), math.cos(latitudes)
        cosine = max(-1.0, min(1.0, 0.5 * ((1 + q1) * q2 - (1 - q1) * q3)))
        return float(np.floor(6378.388 * math.acos(cosine) + 1))
    if code == SPHERE:
        cosines = 0.5 * (math.cos(dx) + math.cos(latitudes))
        haversine = math.sin(dx / 2) ** 2 + cosines * math.sin(dy / 2) ** 2
        return 2 * 6371.0088 * math.asin(math.sqrt(max(0.0, min(1.0, haversine))))
    if code == MAN:
        exact = dx + dy + dz
    elif code == MAX:
        exact = max(dx, dy, dz)
    else:  # three motors turn at once, the first on a full circle
        turn = min(dx, abs(dx - 360))
        slowest = max(turn, dy, dz) if code == XRAY1 else max(turn / 1.25, dy / 1.5, dz / 1.15)
        exact = 100 * slowest
    return float(np.floor(exact + 0.5))


@kernel
def _lengths(code: int, table: Array, tours: Array) -> Array:
    lengths = np.empty(len(tours))
    for i in range(len(tours)):
        total = 0.0
        for k in range(tours.shape[1]):
            total += distance(code, table, tours[i, k - 1], tours[i, k])
        lengths[i] = total
    return lengths
