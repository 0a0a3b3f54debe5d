"""The test functions of several objectives: ZDT, DTLZ and WFG. Each gives a column an objective.

They are those of Zitzler, Deb and Thiele (2000), of Deb, Thiele, Laumanns and Zitzler (2005), and
of Huband, Hingston, Barone and While (2006). In each, the first variables choose a *position* on a
shape, and the rest set a *distance* from the front.
"""

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.kernels import lean_kernel

ZDT5_HEAD, ZDT5_GROUP = 30, 5


def zdt(number: int, x: Array) -> Array:
    first, rest = x[:, 0], x[:, 1:]
    if number == 5:
        ones = x[:, ZDT5_HEAD:].reshape(len(x), -1, ZDT5_GROUP).sum(axis=2)
        first = 1.0 + x[:, :ZDT5_HEAD].sum(axis=1)
        return np.column_stack([first, np.where(ones < 5, 2 + ones, 1).sum(axis=1) / first])
    if number == 4:
        g = 1 + (10 + rest**2 - 10 * np.cos(4 * np.pi * rest)).sum(axis=1)
    elif number == 6:
        first = 1 - np.exp(-4 * first) * np.sin(6 * np.pi * first) ** 6
        g = 1 + 9 * rest.mean(axis=1) ** 0.25
    else:
        g = 1 + 9 / rest.shape[1] * rest.sum(axis=1)
    return zdt_shape(number, first, g)


def zdt_shape(number: int, first: Array, g: Array | float) -> Array:
    ratio = first / g
    h = 1 - ratio**2 if number in (2, 6) else 1 - np.sqrt(ratio)
    if number == 3:
        h -= ratio * np.sin(10 * np.pi * first)
    return np.column_stack([first, g * h])


def dtlz(number: int, x: Array, n_objectives: int) -> Array:
    position, rest = x[:, : n_objectives - 1], x[:, n_objectives - 1 :]
    if number in (1, 3):
        g = 100 * (1 + (rest - 0.5) ** 2 - np.cos(20 * np.pi * (rest - 0.5))).sum(axis=1)
    elif number == 6:
        g = (rest**0.1).sum(axis=1)
    elif number == 7:
        g = 9 * rest.mean(axis=1)
    else:
        g = ((rest - 0.5) ** 2).sum(axis=1)
    return dtlz_shape(number, position**100 if number == 4 else position, g[:, None])


def dtlz_shape(number: int, position: Array, g: Array) -> Array:
    """`g` is a column, which is 0 on the front."""
    if number == 1:
        return np.asarray(0.5 * (1 + g) * _products(position, 1 - position))
    if number == 7:
        waves = (position * (1 + np.sin(3 * np.pi * position))).sum(axis=1, keepdims=True)
        return np.hstack([position, (2 + g) * (position.shape[1] + 1) - waves])
    if number in (5, 6):
        position = np.hstack([position[:, :1], (0.5 + g * position[:, 1:]) / (1 + g)])
    angles = np.pi / 2 * position
    return np.asarray((1 + g) * _products(np.cos(angles), np.sin(angles)))


def _products(kept: Array, closing: Array) -> Array:
    """Objective j multiplies the first m - 1 - j columns of `kept` and the next of `closing`."""
    products = np.empty((len(kept), kept.shape[1] + 1))
    _write_products(np.ascontiguousarray(kept), np.ascontiguousarray(closing), products)
    return products


@lean_kernel
def _write_products(kept: Array, closing: Array, products: Array) -> None:
    for i in range(len(kept)):
        so_far = 1.0
        for j in range(kept.shape[1]):
            products[i, -1 - j] = so_far * closing[i, j]
            so_far *= kept[i, j]
        products[i, 0] = so_far


def wfg(number: int, x: Array, n_objectives: int, k: int) -> Array:
    y = _transformed(number, x / (2.0 * np.arange(1, x.shape[1] + 1)), k).clip(0, 1)
    groups = np.split(np.arange(y.shape[1]), np.arange(1, n_objectives) * (k // (n_objectives - 1)))
    reduced = []
    for group in groups:
        part = y[:, group[0] : group[-1] + 1]
        if number in (6, 9):
            reduced.append(_entangled(part))
        else:
            weights = group + 1.0 if number == 1 else np.ones(len(group))
            reduced.append((part * weights).sum(axis=1) / weights.sum())
    t = np.column_stack(reduced).clip(0, 1)
    return wfg_shape(number, t[:, :-1], t[:, -1:])


def wfg_shape(number: int, position: Array, distance: Array) -> Array:
    """`distance` is a column, which is 0 on the front."""
    angles, first = np.pi / 2 * position, position[:, 0]
    if number == 3:
        position = np.hstack([position[:, :1], distance * (position[:, 1:] - 0.5) + 0.5])
        h = _products(position, 1 - position)
    elif number > 3:
        h = _products(np.sin(angles), np.cos(angles))
    else:
        h = _products(1 - np.cos(angles), 1 - np.sin(angles))
        if number == 1:
            h[:, -1] = 1 - first + np.sin(10 * np.pi * first) / (10 * np.pi)
        else:
            h[:, -1] = 1 - first * np.cos(5 * np.pi * first) ** 2
    return np.asarray(distance + 2 * np.arange(1, h.shape[1] + 1) * h)


def _transformed(number: int, y: Array, k: int) -> Array:
    """All of a WFG function's transitions but the last, which reduces each group to a number."""
    if number == 4:
        return _multimodal(y, 30, 10)
    if number == 5:
        return _deceptive(y)
    if number in (7, 9):
        later = y[:, :0:-1].cumsum(axis=1)[:, ::-1] / np.arange(y.shape[1] - 1, 0, -1)
        count = k if number == 7 else y.shape[1] - 1
        y[:, :count] = _biased(y[:, :count], later[:, :count])
    if number == 8:
        earlier = y.cumsum(axis=1) / np.arange(1, y.shape[1] + 1)
        y[:, k:] = _biased(y[:, k:], earlier[:, k - 1 : -1])
    head, tail = y[:, :k], y[:, k:]
    if number == 9:
        return np.hstack([_deceptive(head), _multimodal(tail, 30, 95)])
    tail = np.where(tail > 0.35, (tail - 0.35) / 0.65, (0.35 - tail) / 0.35)
    if number == 1:
        flat = np.interp(tail, [0, 0.75, 0.85, 1], [0, 0.8, 0.8, 1])
        return np.asarray(np.hstack([head, flat]) ** 0.02)
    if number in (2, 3):
        tail = _entangled(tail.reshape(-1, 2)).reshape(len(y), -1)
    return np.hstack([head, tail])


def _biased(y: Array, by: Array) -> Array:
    return np.asarray(y ** np.interp(by, [0, 0.5, 1], [0.02, 1, 50]))


def _deceptive(y: Array) -> Array:
    return np.asarray(np.interp(y, [0, 0.349, 0.35, 0.351, 1], [0.05, 1, 0, 1, 0.05]))


def _multimodal(y: Array, minima: int, hills: float) -> Array:
    away = np.where(y > 0.35, (0.35 - y) / 1.3, (0.35 - y) / 0.7)
    waves = np.cos((4 * minima + 2) * np.pi * (0.5 - away))
    return np.asarray((1 + waves + 4 * hills * away**2) / (hills + 2))


def _entangled(y: Array) -> Array:
    """The non-separable reduction: a row's sum, and the gaps between all its pairs."""
    size, half = y.shape[1], (y.shape[1] + 1) // 2
    gaps = (np.sort(y, axis=1) * (2 * np.arange(size) - size + 1)).sum(axis=1)
    return np.asarray((y.sum(axis=1) + 2 * gaps) / (half * (1 + 2 * size - 2 * half)))
