"""Choosing points by the hypervolume that each alone dominates, its *contribution*.

Points are normalised, and volumes reach to `REFERENCE` in every objective. They are exact for two
and three objectives. Beyond that they are summed over rays from the reference point: a ray along
w that runs for a length t inside the dominated region stands for a volume in proportion to t^m.
"""

import heapq

import numpy as np

from ..arrays import Array
from ..kernels import inline, kernel
from .directions import scattered

REFERENCE = 1.1
_RAYS_PER_POINT = 10


def pruned(points: Array, size: int) -> Array:
    """The indices left when the least contributor is dropped until `size` remain.

    Of two that contribute alike, the earlier is dropped.
    """
    if points.shape[1] > 3:
        rays = _rays(points.shape[1], _RAYS_PER_POINT * size)
        margins = np.ascontiguousarray((REFERENCE - points).T)
        return np.flatnonzero(_prune_by_rays(margins, rays, size))
    solid, order = by_height(points)
    return np.sort(order[_prune(solid, size)])


def gathered(points: Array, size: int, n_rays: int) -> Array:
    """The indices of `size` points, each of which adds the most along rays to those before it."""
    margins = (REFERENCE - points).astype(np.float32)
    rays = np.ascontiguousarray(_rays(points.shape[1], n_rays).T, np.float32)
    lengths = np.array([(margin[:, None] * rays).min(axis=0) for margin in margins])
    volumes = (lengths / lengths.max()) ** points.shape[1]
    covered, chosen = np.zeros(n_rays, np.float32), list[int]()
    bounds = sorted(zip((-volumes.sum(axis=1)).tolist(), range(len(points)), strict=True))
    while len(chosen) < size:  # gains only shrink, so an old one is a bound
        i = heapq.heappop(bounds)[1]
        entry = -float(np.maximum(volumes[i] - covered, 0).sum()), i
        if bounds and bounds[0] < entry:
            heapq.heappush(bounds, entry)
        else:
            chosen.append(i)
            covered = np.maximum(covered, volumes[i])
    return np.array(chosen)


def _rays(n_objectives: int, count: int) -> Array:
    """The reciprocals of their directions."""
    return np.asarray(1 / np.maximum(scattered(n_objectives, count), 1e-9))


def by_height(points: Array) -> tuple[Array, Array]:
    """The points in three dimensions, sorted by the third, and where each came from."""
    solid = np.zeros((len(points), 3))
    solid[:, : points.shape[1]] = points
    order = solid[:, 2].argsort(kind="stable")
    return solid[order], order


@kernel
def contribution(points: Array, members: Array, new: int, absent: int, stairs: Array) -> float:
    """The volume that point `new` adds to the members, of which `absent` is left out.

    A plane sweeps up through the members. `stairs` holds the corners, from left to right, of the
    part of it that only the new point dominates.
    """
    x, y, height = points[new, 0], points[new, 1], points[new, 2]
    right = top = REFERENCE
    for i in members:
        if points[i, 2] > height:
            break
        if i != absent:
            right = min(right, points[i, 0] if points[i, 1] <= y else right)
            top = min(top, points[i, 1] if points[i, 0] <= x else top)
    if right <= x or top <= y or height >= REFERENCE:
        return 0.0
    stairs[0, 0], stairs[0, 1], stairs[1, 0], stairs[1, 1] = x, top, right, y
    count, area, volume = 2, (right - x) * (top - y), 0.0
    for i in members:
        if points[i, 0] >= right or points[i, 1] >= top or i == absent:
            continue
        if points[i, 2] >= REFERENCE:
            break
        volume += area * max(points[i, 2] - height, 0.0)
        height = max(height, points[i, 2])
        count = _add_corner(stairs, count, max(points[i, 0], x), max(points[i, 1], y))
        if count == 1:
            return float(volume)
        right, top, area = stairs[count - 1, 0], stairs[0, 1], 0.0
        for k in range(count - 1):
            area += (stairs[k + 1, 0] - stairs[k, 0]) * (stairs[k, 1] - y)
    return float(volume + area * (REFERENCE - height))


@inline
def _add_corner(stairs: Array, count: int, x: float, y: float) -> int:
    """Put a corner among the first `count`, drop those it hides, and give the new count."""
    for k in range(count):
        if stairs[k, 0] <= x and stairs[k, 1] <= y:
            return count
    kept = 0
    for k in range(count):
        if stairs[k, 0] < x or stairs[k, 1] < y:
            stairs[kept, 0], stairs[kept, 1] = stairs[k, 0], stairs[k, 1]
            kept += 1
    k = kept
    while k > 0 and stairs[k - 1, 0] > x:
        stairs[k, 0], stairs[k, 1] = stairs[k - 1, 0], stairs[k - 1, 1]
        k -= 1
    stairs[k, 0], stairs[k, 1] = x, y
    return kept + 1


@kernel
def _prune(points: Array, size: int) -> Array:
    """Contributions only grow as others leave, so only the least is ever worked out again."""
    count = len(points)
    members, bounds, fresh = np.empty(count, np.int64), np.empty(count), np.empty(count, np.int64)
    stairs = np.empty((count + 3, 2))
    for i in range(count):
        members[i] = i
    for i in range(count):
        bounds[i], fresh[i] = contribution(points, members, i, i, stairs), count
    while count > size:
        least = 0
        for k in range(1, count):
            if bounds[k] < bounds[least]:
                least = k
        i = members[least]
        if fresh[i] != count:
            bounds[least], fresh[i] = contribution(points, members[:count], i, i, stairs), count
            continue
        count -= 1
        for k in range(least, count):
            members[k], bounds[k] = members[k + 1], bounds[k + 1]
    return members[:count]


@kernel
def _prune_by_rays(margins: Array, rays: Array, size: int) -> Array:
    """Whether each point stays. On a ray, the furthest point gains what it has over the second.

    `margins` has a row for each objective: how far each point is from the reference.
    """
    n_objectives, count = margins.shape
    alive, lengths, gains = np.empty(count, np.bool_), np.empty(count), np.empty(count)
    leaders, leads = np.empty((len(rays), 2), np.int64), np.empty(len(rays))
    for i in range(count):
        alive[i] = True
    for ray in range(len(rays)):
        leaders[ray, 0] = leaders[ray, 1] = -1
    dropped = -1
    for _ in range(count - size):
        for i in range(count):
            gains[i] = 0.0 if alive[i] else np.inf
        for ray in range(len(rays)):
            if leaders[ray, 0] == dropped or leaders[ray, 1] == dropped:
                for i in range(count):
                    lengths[i] = np.inf if alive[i] else -np.inf
                for j in range(n_objectives):
                    for i in range(count):
                        lengths[i] = min(lengths[i], margins[j, i] * rays[ray, j])
                first, second, longest, next_longest = 0, 0, -np.inf, -np.inf
                for i in range(count):
                    if lengths[i] > longest:
                        first, second, longest, next_longest = i, first, lengths[i], longest
                    elif lengths[i] > next_longest:
                        second, next_longest = i, lengths[i]
                leaders[ray, 0], leaders[ray, 1] = first, second
                leads[ray] = (
                    max(longest, 0.0) ** n_objectives - max(next_longest, 0.0) ** n_objectives
                )
            gains[leaders[ray, 0]] += leads[ray]
        dropped = 0
        for i in range(count):
            if gains[i] < gains[dropped]:
                dropped = i
        alive[dropped] = False
    return alive
