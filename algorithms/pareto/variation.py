"""The kernels of `SMSMix`, whose header sets out the ways in which it makes a child."""

import numpy as np

from ..arrays import Array
from ..bounds import clamp
from ..kernels import kernel
from ..streams import below, normal, other_than, uniform

CROSS, LOCAL, SPARSE, JUMP, ONWARD, BLEND, HOP, SCAN = range(8)
_MOST_RIVALS = 20
_BLENDED = 6


@kernel
def near_mates(stream: Array, places: Array, parents: Array) -> Array:
    """Two different rows for each parent: the nearest of from 2 to 20 drawn at random."""
    mates = np.empty((len(parents), 2), np.int64)
    for i in range(len(parents)):
        parent, least, second_least = parents[i], np.inf, np.inf
        mates[i, 0] = mates[i, 1] = parent
        for _ in range(int(2 * (_MOST_RIVALS / 2) ** uniform(stream))):
            rival, squared = other_than(stream, len(places), parent), 0.0
            for j in range(places.shape[1]):
                squared += (places[rival, j] - places[parent, j]) ** 2
            if squared < least:
                mates[i, 0], mates[i, 1], least, second_least = rival, mates[i, 0], squared, least
            elif squared < second_least and rival != mates[i, 0]:
                mates[i, 1], second_least = rival, squared
    return mates


@kernel
def vary(
    stream: Array,
    x: Array,
    past: Array,
    parents: Array,
    mates: Array,
    ways: Array,
    lower: Array,
    upper: Array,
    clipping: float,
    children: Array,
) -> None:
    """Write the children. Those of CROSS come in made, and are only kept off the bounds.

    A child that reaches a bound stays on it with the chance `clipping`, or else goes halfway.
    """
    size, dimension = x.shape
    blended = np.empty(_BLENDED, np.int64)
    for i in range(len(parents)):
        way, parent, one = ways[i], parents[i], below(stream, dimension)
        scale, first = 0.2 + 0.7 * uniform(stream), below(stream, 2)
        a, b, c = parent, mates[i, first], mates[i, 1 - first]
        if way == BLEND:
            for k in range(_BLENDED):
                blended[k] = below(stream, size)
        if way in (SPARSE, BLEND):
            a, b = below(stream, size), below(stream, size)
            c = other_than(stream, size, b)
        elif way == ONWARD:
            scale, b, c = 0.3 * 5 ** uniform(stream), below(stream, size), below(stream, len(past))
        rate, clips = 0.3 * uniform(stream), uniform(stream) < clipping
        for j in range(dimension):
            value = children[i, j] if way == CROSS else x[parent, j]
            if way == LOCAL or (way == SPARSE and (j == one or uniform(stream) < rate)):
                value = x[a, j] + scale * (x[b, j] - x[c, j])
            elif way == ONWARD:
                value += scale * (x[b, j] - past[c, j])
            elif way == BLEND:
                value = (scale - 0.2) * (x[b, j] - x[c, j])
                for k in range(_BLENDED):
                    value += x[blended[k], j] / _BLENDED
            elif way == JUMP and j == one:
                share = 0.3 * normal(stream) * 1000 ** -(uniform(stream) ** 2)
                value += share * (upper[j] - lower[j])
            value = clamp(value, lower[j], upper[j])
            if not clips and (value == lower[j] or value == upper[j]):
                value = x[parent, j] + 0.5 * (value - x[parent, j])
            children[i, j] = value


@kernel
def hop(
    stream: Array,
    x: Array,
    elders: Array,
    parents: Array,
    ways: Array,
    lower: Array,
    upper: Array,
    children: Array,
) -> None:
    """Write the children of HOP, which come in as their parents."""
    size, dimension = x.shape
    for i in range(len(parents)):
        if ways[i] != HOP:
            continue
        mate, one = other_than(stream, size, parents[i]), below(stream, dimension)
        if uniform(stream) < 0.5:
            rate = 0.6 * uniform(stream)
            for j in range(dimension):
                if j == one or uniform(stream) < rate:
                    children[i, j] = x[mate, j]
        else:
            step = x[mate, one] - elders[below(stream, len(elders)), one]
            value = children[i, one] + (step if uniform(stream) < 0.5 else -step)
            children[i, one] = clamp(value, lower[one], upper[one])


@kernel
def leads(points: Array, old: int) -> Array:
    """For each row from `old` on, how much worse it could be before an earlier row dominated it."""
    result = np.empty(len(points) - old)
    for i in range(old, len(points)):
        least = np.inf
        for k in range(old):
            lead = 0.0
            for j in range(points.shape[1]):
                lead = max(lead, points[k, j] - points[i, j])
            least = min(least, lead)
        result[i - old] = least
    return result
