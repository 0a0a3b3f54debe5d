"""Random numbers for kernels: xoshiro256++ (Blackman and Vigna) on four uint64 words.

A stream is an ordinary array, so it is saved like one, and a kernel takes it far faster than it
takes a `numpy.random.Generator`.
"""

import math

import numpy as np

from .arrays import Array
from .kernels import inline, kernel

_PATTERN_OF_2_TO_52 = np.float64(2.0**52).view(np.uint64)  # its last bit stands for 1


def new_stream(seed: np.random.SeedSequence) -> Array:
    return seed.generate_state(4, np.uint64)


@inline
def _rotate(word: np.uint64, by: int) -> np.uint64:
    return (word << np.uint64(by)) | (word >> np.uint64(64 - by))


@inline
def _step(a: np.uint64, b: np.uint64, c: np.uint64, d: np.uint64) -> tuple[np.uint64, ...]:
    """64 random bits, and the stream's next four words."""
    result = _rotate(a + d, 23) + a
    c ^= a
    d ^= b
    return result, a ^ d, b ^ c, c ^ (b << np.uint64(17)), _rotate(d, 45)


@inline
def bits(stream: Array) -> np.uint64:
    """64 random bits."""
    result, a, b, c, d = _step(stream[0], stream[1], stream[2], stream[3])
    stream[0], stream[1], stream[2], stream[3] = a, b, c, d
    return result


@inline
def fill_bits(stream: Array, words: Array) -> None:
    """As `bits` for each word, but the stream stays in registers meanwhile."""
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    for k in range(len(words)):
        words[k], a, b, c, d = _step(a, b, c, d)
    stream[0], stream[1], stream[2], stream[3] = a, b, c, d


@inline
def as_float(number: np.uint64) -> float:
    """For a number below 2^52. Unlike `float`, it is quick in vector registers."""
    return float(np.uint64(number | _PATTERN_OF_2_TO_52).view(np.float64)) - 2.0**52


@inline
def _share(word: np.uint64) -> float:
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@inline
def uniform(stream: Array) -> float:
    """A number in [0, 1)."""
    return _share(bits(stream))


@inline
def below(stream: Array, limit: int) -> int:
    """An integer in [0, limit)."""
    return int(uniform(stream) * limit)


@inline
def other_than(stream: Array, limit: int, taken: int) -> int:
    """An integer in [0, limit) that is not `taken`."""
    drawn = below(stream, limit - 1)
    return drawn + (drawn >= taken)


@inline
def normal(stream: Array) -> float:
    """A standard normal number, by Marsaglia's polar method."""
    while True:
        u, v = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        radius = u * u + v * v
        if 0 < radius < 1:
            return u * math.sqrt(-2 * math.log(radius) / radius)


@kernel
def fill_normal(stream: Array, numbers: Array) -> None:
    """As `normal` for each number, in passes that have no branch to mispredict."""
    radii, logarithms, count = np.empty(len(numbers)), np.empty(len(numbers)), 0
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    while count < len(numbers):
        first, a, b, c, d = _step(a, b, c, d)
        second, a, b, c, d = _step(a, b, c, d)
        u, v = 2 * _share(first) - 1, 2 * _share(second) - 1
        radius = u * u + v * v
        numbers[np.uint64(count)], radii[np.uint64(count)] = u, radius
        count += (radius > 0) & (radius < 1)
    stream[0], stream[1], stream[2], stream[3] = a, b, c, d
    for k in range(count):
        logarithms[k] = math.log(radii[k])
    for k in range(count):
        numbers[k] *= math.sqrt(-2 * logarithms[k] / radii[k])


@inline
def cauchy(stream: Array) -> float:
    """A standard Cauchy number."""
    return math.tan(math.pi * (uniform(stream) - 0.5))


@inline
def shuffle(stream: Array, items: Array) -> None:
    for last in range(len(items) - 1, 0, -1):
        other = below(stream, last + 1)
        items[last], items[other] = items[other], items[last]
