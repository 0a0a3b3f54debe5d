"""Measures of a population, taken at the end of every epoch."""

import math

import numpy as np

from .arrays import Array
from .kernels import kernel


@kernel
def spread(rows: Array, lower: Array, upper: Array) -> float:
    """The root-mean-square deviation of the rows, as a share of that of uniform points."""
    count, dimension = rows.shape
    scale, sums, squares = np.empty(dimension), np.empty(dimension), np.empty(dimension)
    free = 0
    for j in range(dimension):
        scale[j] = 1 / (upper[j] - lower[j]) if upper[j] > lower[j] else 0.0
        sums[j] = squares[j] = 0.0
        free += upper[j] > lower[j]
    for i in range(count):
        for j in range(dimension):
            offset = (rows[i, j] - rows[0, j]) * scale[j]
            sums[j] += offset
            squares[j] += offset * offset
    variance = 0.0
    for j in range(dimension):
        variance += squares[j] / count - (sums[j] / count) ** 2
    return math.sqrt(12 * max(variance, 0.0) / max(free, 1))


@kernel
def foreign_edges(tours: Array) -> float:
    """The share of the other tours' edges that the first tour lacks, in either direction."""
    count, size = tours.shape
    following = np.empty(size, np.int32)
    for k in range(size):
        following[tours[0, k - 1]] = tours[0, k]
    foreign = 0
    for i in range(1, count):
        for k in range(size):
            a, b = tours[i, k - 1], tours[i, k]
            foreign += following[a] != b and following[b] != a
    return foreign / max((count - 1) * size, 1)
