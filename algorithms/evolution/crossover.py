"""Crossover of real vectors, strings and orderings.

`children` comes in as copies of an even number of parents. Each operator pairs neighbouring rows
and, with probability `rate`, crosses a pair in place.

SBX (Deb and Agrawal, 1995) is checked against Deb's NSGA-II code, and order crossover (Davis, 1985)
against DEAP's version.

Departure: SBX clips a child to the bounds, so it can land on one. Deb's code cuts the distribution
off at the bounds instead.
"""

import math
from functools import lru_cache

import numpy as np

from ..arrays import Array
from ..kernels import inline, kernel
from ..streams import below, bits, fill_bits, uniform

_INTERVALS = 2048


@inline
def _toss_coins(stream: Array, dimension: int, heads: Array) -> int:
    """List in `heads` the coordinates that win a fair toss, and count them; without a branch."""
    count = np.uint64(0)  # unsigned, so that no index is checked for a sign
    for start in range(0, dimension, 64):
        word = bits(stream)
        for j in range(start, min(start + 64, dimension)):
            heads[count] = j
            count += word & np.uint64(1)
            word >>= np.uint64(1)
    return int(np.int64(count))


@lru_cache(maxsize=16)
def root_table(exponent: float) -> Array:
    """u^exponent at evenly spaced u from 0 to 1."""
    return np.array([(k / _INTERVALS) ** exponent for k in range(_INTERVALS + 1)])


@inline
def _root(u: float, exponent: float, roots: Array) -> float:
    """u^exponent to within 2e-5, for u in (0, 1). A call to `pow` would double the cost of SBX."""
    k = np.uint32(u * _INTERVALS)  # unsigned, so that no index is checked for a sign
    if k < _INTERVALS // 64:  # too steep to interpolate
        return math.pow(u, exponent)
    return float(roots[k] + (u * _INTERVALS - k) * (roots[k + 1] - roots[k]))


@inline
def _spreads(words: Array, exponent: float, roots: Array) -> Array:
    """A signed beta for each word, whose top 53 bits are u and then a bit each for two choices."""
    betas = np.empty(len(words))
    for k in range(len(words)):
        u = np.int64(words[k] >> np.uint64(13)) * 2.0**-51 + 2.0**-52
        betas[k] = _root(u, exponent, roots)
    for k in range(len(words)):  # apart, so that the divisions can use vector registers
        choices = np.int64(words[k] >> np.uint64(11))
        beta = 1 / betas[k] if choices & 1 else betas[k]
        betas[k] = -beta if choices & 2 else beta
    return betas


@kernel
def simulated_binary(
    stream: Array,
    children: Array,
    rate: float,
    exponent: float,
    roots: Array,
    lower: Array,
    upper: Array,
) -> None:
    """SBX: in about half the coordinates, the children lie at mean ± beta (a - b) / 2.

    beta is u^exponent for a uniform u, or as often its inverse. The exponent is 1 / (index + 1),
    and `roots` is its `root_table`. Either child may get either sign, and is clipped to the bounds.
    """
    dimension, count = children.shape[1], 0
    most = children.size // 2
    words, crossed = np.empty(most, np.uint64), np.empty(most, np.uint64)
    ends = np.empty(len(children) // 2, np.uint64)  # of each pair's part of those two
    for pair in range(len(ends)):
        if uniform(stream) < rate:
            heads = _toss_coins(stream, dimension, crossed[count:])
            fill_bits(stream, words[count : count + heads])
            count += heads
        ends[pair] = count
    betas, start = _spreads(words[:count], exponent, roots), np.uint64(0)
    for pair in range(len(ends)):
        i = 2 * pair
        for k in range(start, ends[pair]):
            j = crossed[k]
            half = 0.5 * (children[i + 1, j] - children[i, j])
            mean = children[i, j] + half
            children[i, j] = min(max(mean - betas[k] * half, lower[j]), upper[j])
            children[i + 1, j] = min(max(mean + betas[k] * half, lower[j]), upper[j])
        start = ends[pair]


@kernel
def exchange_segments(stream: Array, children: Array, rate: float, points: int) -> None:
    """Cut at `points` distinct places and swap every other segment; 0 is uniform crossover."""
    genes = children.shape[1]
    for i in range(0, len(children), 2):
        if uniform(stream) >= rate:
            continue
        swapping, cuts_left = False, points
        for j in range(1, genes):
            draw = uniform(stream)
            cut = draw * (genes - j) < cuts_left if points else draw < 0.5
            swapping ^= cut
            cuts_left -= cut
            first, second = children[i + swapping, j], children[i + 1 - swapping, j]
            children[i, j], children[i + 1, j] = first, second


@kernel
def order_crossover(stream: Array, children: Array, rate: float) -> None:
    """A child keeps a stretch of one parent, and the other items follow in the other's order."""
    size = children.shape[1]
    parents, kept_by = np.empty((2, size), np.int64), np.empty(size, np.int64)
    for item in range(size):
        kept_by[item] = -1
    for i in range(0, len(children), 2):
        if uniform(stream) >= rate:
            continue
        for j in range(size):
            parents[0, j], parents[1, j] = children[i, j], children[i + 1, j]
        a, b = below(stream, size), below(stream, size)
        start, stop = min(a, b), max(a, b) + 1
        for child in range(i, i + 2):
            for j in range(start, stop):
                kept_by[children[child, j]] = child
            free = stop - size  # negative indices run to the end, and then on from the start
            for j in range(stop - size, stop):
                item = parents[i + 1 - child, j]
                if kept_by[item] != child:
                    children[child, free] = item
                    free += 1
