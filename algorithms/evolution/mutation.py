"""Mutation of single genes, in place. A *site* is a gene's index in the flattened rows.

Polynomial mutation (Deb and Goyal, 1996), in its bounded form, is recalled, not checked against
the text.
"""

import math

import numpy as np

from ..arrays import Array
from ..kernels import inline, kernel
from ..spaces import Bits, Space
from ..streams import below, other_than, uniform
from ..tours import Tours

_INVERT, _SHIFT, _SWAP = range(3)


@kernel
def draw_sites(stream: Array, genes: int, rate: float) -> Array:
    """Each of `genes` sites with probability `rate`. It draws the gaps, as most genes stay."""
    sites, count = np.empty(genes, np.int64), 0
    scale = 1 / math.log1p(-min(rate, 1.0))
    site = -1.0
    while rate > 0:
        site += 1 + np.floor(math.log(1 - uniform(stream)) * scale)
        if not site < genes:
            break
        sites[count] = int(site)
        count += 1
    return sites[:count]


@kernel
def polynomial(
    stream: Array, rows: Array, sites: Array, index: float, lower: Array, upper: Array
) -> None:
    """Move up or down by a share d of the width, with density ~ (1 - d)^index up to the bound."""
    for site in sites:
        i, j = divmod(site, rows.shape[1])
        width = upper[j] - lower[j]
        if width > 0:
            up = below(stream, 2)
            room = abs((upper[j] if up else lower[j]) - rows[i, j]) / width
            beyond = (1 - room) ** (index + 1)
            share = 1 - (beyond + uniform(stream) * (1 - beyond)) ** (1 / (index + 1))
            rows[i, j] = min(max(rows[i, j] + (2 * up - 1) * share * width, lower[j]), upper[j])


def mutate_discrete(space: Space, stream: Array, rows: Array, sites: Array) -> None:
    """Flip bits, or rearrange orderings between each site and another place in its row."""
    if isinstance(space, Bits):
        rows.reshape(-1)[sites] ^= 1
    else:
        # An inversion changes only two edges of a symmetric tour: no other move is as gentle.
        only_invert = isinstance(space, Tours) and space.symmetric
        _rearrange(stream, rows, sites, only_invert)


@inline
def _swap(rows: Array, i: int, a: int, b: int) -> None:
    rows[i, a], rows[i, b] = rows[i, b], rows[i, a]


@kernel
def _rearrange(stream: Array, rows: Array, sites: Array, only_invert: bool) -> None:
    size = rows.shape[1]
    for site in sites:
        i, a = divmod(site, size)
        b = other_than(stream, size, a)
        step = 1 if b > a else -1
        move = _INVERT if only_invert else below(stream, 3)
        if move == _SHIFT:
            for j in range(a, b, step):
                _swap(rows, i, j, j + step)
        else:
            for k in range(1 if move == _SWAP else (abs(b - a) + 1) // 2):
                _swap(rows, i, a + step * k, b - step * k)
