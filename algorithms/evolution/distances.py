"""How far apart individuals are, from 0 (alike) to 1, whatever the space and its units."""

import numpy as np

from ..arrays import Array
from ..bounds import box_shares
from ..spaces import Bits, Box, Space
from ..tours import Tours


def distances(space: Space, first: Array, second: Array) -> Array:
    """A matrix with a row for each of `first` and a column for each of `second`.

    Real vectors: the root-mean-square difference of the free variables, as shares of their widths.
    Tours: the share of edges that differ. Other rows: the share of places that differ.
    """
    if isinstance(space, Bits):  # as a product: far faster, and exact in any order of summing
        agreement = (2.0 * first - 1) @ (2.0 * second - 1).T
        return np.asarray((space.size - agreement) / (2 * space.size))

    from scipy.spatial.distance import cdist

    if isinstance(space, Box):
        free = max(int(np.count_nonzero(space.width)), 1)
        return np.asarray(cdist(box_shares(space, first), box_shares(space, second)) / free**0.5)
    if not isinstance(space, Tours):
        return np.asarray(cdist(first, second, "hamming"))
    following = _successors(first)
    apart = cdist(following, _successors(second), "hamming")
    if space.symmetric:  # an edge counts as shared in either direction
        apart -= 1 - cdist(following, _successors(second[:, ::-1]), "hamming")
    return np.asarray(np.rint(apart * space.dimension) / space.dimension)  # whole edges


def _successors(tours: Array) -> Array:
    following = np.empty_like(tours)
    np.put_along_axis(following, tours, np.roll(tours, -1, axis=1), axis=1)
    return following
