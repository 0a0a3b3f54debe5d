"""The search distribution of CMA-ES, and how it learns from a ranked generation.

This is the active CMA-ES with diagonal decoding of Akimoto and Hansen (2020), checked against
Akimoto's `ddcma.py`. The numbers are those of the matching steps in Hansen's tutorial (2016), as
the `cmaes` package and other implementations cite them. The tutorial has no scales, and other rates
for C. With z standard normal, D diagonal and C a correlation matrix:

    sample      x = m + D sqrt(C) z                   sigma is kept inside D
    mean        m += D sqrt(C) <z>                    <z> = sum of w_i z_i, w_i > 0     (41), (42)
    paths       p = (1 - c) p + sqrt(c (2 - c) mu_eff) step     for sigma, C and D      (43), (45)
    sigma       D *= exp(c_s / d_s (|p_s| / E|z| - 1))                                  (44)
    shape       Z += c_1 (q q' - I) + c_mu sum w_i (z_i z_i' - I)    q = sqrt(C)^-1 p_c (47)
    scales      D *= exp(diag(Z) / (2 beta)), with its own faster rates and path
    lazily      C = sqrt(C) (I + Z) sqrt(C), and Z = 0

The worse half has negative weights, and its z are scaled to the length sqrt(n) (46). beta grows
with the condition of C. The diagonal form keeps C = I.

Departures: C is decomposed once the learning rates since the last time add up to 0.2, where
`ddcma.py` waits only for 1 / 10n. Neither sigma nor a scale grows by more than a factor e in one
update, and no deviation may exceed a third of its variable's range. A good sample that was mirrored
at a bound is learnt from as if its image had been injected. That keeps the mean in the box, where a
narrow valley is straight; among mirror images it would zigzag, at twice the cost in evaluations.
"""

import math

import numpy as np

from ..arrays import Array
from ..contract import Search
from ..kernels import inline, kernel, lean_kernel
from ..populations import PopulationState
from ..ranking import copy_row
from ..spaces import Box
from ..streams import fill_normal
from .folding import fold, middle, mirror

MAX_CONDITION = 1e14
_MAX_DEVIATION = 1 / 3
_MIN_DEVIATION = 1e-100
_MAX_FULL_DIMENSION = 200
_STALE = 0.2
_SIGMA, _SHAPE, _SCALES = range(3)
_MEAN_Z, _DIAGONAL = range(2)


class GaussianState(PopulationState):
    """The distribution, over the n free variables in the coordinates of `folding`."""

    free: Array
    """The indices of the variables whose bounds differ."""
    mean: Array
    """m."""
    deviations: Array
    """The diagonal of D, times sigma."""
    root: Array
    """sqrt(C). In the diagonal form it is empty, as are the next two."""
    inverse_root: Array
    pending: Array
    """Z, the change of C since it was last decomposed."""
    staleness: float
    """The sum of the learning rates that went into Z."""
    condition: float
    """The condition number of C."""
    paths: Array
    """The evolution paths: a row each for sigma, shape and scales."""
    path_variances: Array
    """The variance that each path would have under random selection; it starts at 0."""
    weights: Array
    """For sigma, shape and scales, a weight for each rank. The last two rows include c_mu."""
    rates: Array
    """For the same three, the path's rate c and the rank-one rate; for sigma, c_s / d_s."""
    z: Array
    """The normal vectors behind the rows last asked for."""
    mirrored_z: Array
    """The z that lead to the same rows without crossing a bound."""


def default_size(dimension: int) -> int:
    return 4 + int(3 * math.log(dimension))  # (48)


def reset(
    state: GaussianState, mean: Array, deviations: Array, size: int, diagonal: bool | None
) -> None:
    """Put an uncorrelated distribution for generations of `size` into the state."""
    n = len(mean)
    if diagonal is None:
        diagonal = n > _MAX_FULL_DIMENSION
    side = 0 if diagonal else n
    state.mean, state.deviations = mean, deviations
    state.root, state.inverse_root = np.eye(side), np.eye(side)
    state.pending, state.staleness, state.condition = np.zeros((side, side)), 0.0, 1.0
    state.paths, state.path_variances = np.zeros((3, n)), np.zeros(3)
    state.z, state.mirrored_z = np.zeros((size, n)), np.zeros((size, n))
    _set_rates(state, n, size)


def _set_rates(state: GaussianState, n: int, size: int) -> None:
    raw = np.log((size + 1) / 2 / np.arange(1, size + 1))  # (49)
    good, bad = np.maximum(raw, 0), np.minimum(raw, 0)
    good, bad = good / good.sum(), bad / -bad.sum()
    mass, bad_mass = 1 / (good @ good), 1 / (bad @ bad)
    c_sigma = (mass + 2) / (n + mass + 5)  # (55)
    d_sigma = 1 + c_sigma + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1)
    weights, rates = [good], [(c_sigma, c_sigma / d_sigma)]
    for freedom in (n * (n + 1) / 2, n):
        c_one = 1 / (2 * (freedom / n + 1) * (n + 1) ** 0.75 + mass / 2)
        c_mu = min(1 - c_one, c_one * (mass + 1 / mass - 2 + size / (2 * size + 10)))
        negative = min(1 + c_one / c_mu, 1 + 2 * bad_mass / (mass + 2))  # (50), (51)
        weights.append(c_mu * (good + negative * bad))  # (53)
        rates.append((math.sqrt(mass * c_one) / 2, c_one))
    state.weights, state.rates = np.array(weights), np.array(rates)


def sample(state: GaussianState, search: Search[Box]) -> Array:
    """A generation of rows. Their z stay in the state."""
    space = search.space
    return _sample(
        search.stream,
        state.z,
        state.mirrored_z,
        state.mean,
        state.deviations,
        state.root,
        state.inverse_root,
        state.free,
        space.lower,
        space.upper,
    )


def limited_steps(state: GaussianState, coordinates: Array) -> Array:
    """The z that lead to foreign points, cut to a length that a sample may have (Hansen, 2011)."""
    z = (coordinates - state.mean) / state.deviations
    if len(state.root):
        z = z @ state.inverse_root
    limit = _longest_step(len(state.mean))
    return np.asarray(z * (limit / np.maximum(np.linalg.norm(z, axis=1, keepdims=True), limit)))


def move(state: GaussianState, mean: Array, factor: float) -> None:
    """Move and scale the distribution. It keeps its shape and forgets where it was heading."""
    state.mean = mean
    state.deviations = np.clip(state.deviations * factor, _MIN_DEVIATION, _MAX_DEVIATION)
    state.paths[:] = state.path_variances[:] = 0


def learn(state: GaussianState, ranked: Array) -> None:
    """Update the distribution from `state.z`, whose indices `ranked` lists from best to worst."""
    state.staleness += _learn(
        (state.z, state.mirrored_z, ranked),
        (state.mean, state.deviations, state.root, state.inverse_root, state.condition),
        (state.paths, state.path_variances, state.pending),
        state.weights,
        state.rates,
    )
    if state.staleness >= _STALE:
        _decompose(state)


def _decompose(state: GaussianState) -> None:
    change, root = state.pending, state.root
    # Negative weights may take at most 3/4 of any variance. The sum of the eigenvalues' fourth
    # powers is a cheap first test.
    square = change @ change
    if np.vdot(square, square) > 0.74**4:
        change *= 0.75 / max(0.75, -np.linalg.eigvalsh(change)[0])
    matrix = root @ (change @ root + root)
    _move_scales_out(matrix, state.deviations, state.paths)
    values, vectors = np.linalg.eigh(matrix)
    lengths, stretched, shrunk = np.empty(len(values)), np.empty(root.shape), np.empty(root.shape)
    _scale_axes(values, vectors, lengths, stretched, shrunk)
    state.root, state.inverse_root = stretched @ vectors.T, shrunk @ vectors.T
    state.condition, state.staleness = float(lengths[-1] / lengths[0]) ** 2, 0.0
    change.fill(0)


@kernel
def _move_scales_out(covariance: Array, deviations: Array, paths: Array) -> None:
    """Leave a correlation matrix, and give its variances to D."""
    scales = np.empty(len(covariance))
    for j in range(len(scales)):
        scales[j] = np.sqrt(covariance[j, j])
        deviations[j] *= scales[j]
        paths[_SHAPE, j] /= scales[j]
        paths[_SCALES, j] /= scales[j]
    for i in range(len(scales)):
        for j in range(len(scales)):
            covariance[i, j] = covariance[i, j] / scales[j] / scales[i]


@lean_kernel
def _scale_axes(
    values: Array, vectors: Array, lengths: Array, stretched: Array, shrunk: Array
) -> None:
    """Write the length of each eigenvector's axis, and the vectors times and over that length."""
    for j in range(len(values)):
        lengths[j] = np.sqrt(np.maximum(values[j], values[-1] / (2 * MAX_CONDITION)))
    for i in range(len(values)):
        for j in range(len(values)):
            stretched[i, j], shrunk[i, j] = vectors[i, j] * lengths[j], vectors[i, j] / lengths[j]


@inline
def _longest_step(n: int) -> float:
    return math.sqrt(n) + 2 * n / (n + 2)


@kernel
def _add_rows(matrix: Array, factors: Array, total: Array) -> None:
    """Add each row times its factor, in order. Four at a time, to load and store `total` less."""
    for block in range(len(matrix) // 4):
        k = 4 * block
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for j in range(len(total)):
            first_two = total[j] + a * matrix[k, j] + b * matrix[k + 1, j]
            total[j] = first_two + c * matrix[k + 2, j] + d * matrix[k + 3, j]
    for k in range(len(matrix) // 4 * 4, len(matrix)):
        factor = factors[k]
        for j in range(len(total)):
            total[j] += factor * matrix[k, j]


@inline
def _multiply(matrix: Array, vectors: Array, i: int, product: Array) -> None:
    """`product = vectors[i] @ matrix`, where an empty matrix stands for the identity."""
    for j in range(len(product)):
        product[j] = 0.0 if len(matrix) else vectors[i, j]
    _add_rows(matrix, vectors[i], product)


@kernel
def _sample(
    stream: Array,
    z: Array,
    mirrored_z: Array,
    mean: Array,
    deviations: Array,
    root: Array,
    inverse_root: Array,
    free: Array,
    lower: Array,
    upper: Array,
) -> Array:
    size, n = z.shape
    rows, step = np.empty((size, len(lower))), np.empty(n)
    widths, lows, highs = np.empty(n), np.empty(n), np.empty(n)
    for j in range(n):
        widths[j] = upper[free[j]] - lower[free[j]]
        lows[j], highs[j] = middle(lower[free[j]], upper[free[j]])
    fill_normal(stream, z.reshape(size * n))
    for i in range(size):
        _multiply(root, z, i, step)
        for j in range(len(lower)):
            rows[i, j] = lower[j]
        copy_row(z, i, mirrored_z, i)
        mirrored = False
        for j in range(n):
            k, coordinate = free[j], mean[j] + deviations[j] * step[j]
            value = coordinate * widths[j]
            if lows[j] < value < highs[j]:
                rows[i, k] = value
                continue
            image = mirror(coordinate, lower[k], upper[k])
            rows[i, k] = fold(image, lower[k], upper[k])
            if image != coordinate:
                mirrored, step[j] = True, (image - mean[j]) / deviations[j]
        if mirrored:
            for j in range(n):
                mirrored_z[i, j] = step[j]
            _multiply(inverse_root, mirrored_z, i, step)
            squared = 0.0
            for j in range(n):
                squared += step[j] ** 2
            cut = min(1.0, _longest_step(n) / math.sqrt(squared))
            for j in range(n):
                mirrored_z[i, j] = cut * step[j]
    return rows


@kernel
def _learn(
    generation: tuple[Array, Array, Array],
    distribution: tuple[Array, Array, Array, Array, float],
    history: tuple[Array, Array, Array],
    weights: Array,
    rates: Array,
) -> float:
    """All the updates in one call. Returns the sum of the learning rates that went into Z."""
    z, mirrored_z, ranked = generation
    mean, deviations, root, inverse_root, condition = distribution
    paths, path_variances, pending = history
    n = len(mean)
    sums, step = _rank_mu_update(z, mirrored_z, ranked, weights, pending), np.empty(n)
    squared_weights, shape_total, staleness = 0.0, 0.0, rates[_SHAPE, 1]
    for rank in range(len(z)):
        squared_weights += weights[_SIGMA, rank] ** 2  # 1 / mu_eff
        shape_total += weights[_SHAPE, rank]
        staleness += max(weights[_SHAPE, rank], 0.0)

    _multiply(root, sums, _MEAN_Z, step)  # (41)
    length = _update_paths(paths, path_variances, rates, sums, step, squared_weights)
    for j in range(n):
        mean[j] += deviations[j] * step[j]  # (42)

    _multiply(inverse_root, paths, _SHAPE, step)
    for k in range(len(pending)):  # (47): the rank-one term, and the decay of both terms
        for j in range(n):
            pending[k, j] += rates[_SHAPE, 1] * step[k] * step[j]
        pending[k, k] -= shape_total + rates[_SHAPE, 1] * path_variances[_SHAPE]

    expected = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))  # E|z|
    excess = length / expected - math.sqrt(path_variances[_SIGMA])
    growth = math.exp(min(1.0, rates[_SIGMA, 1] * excess))  # (44)
    beta = max(1.0, math.sqrt(condition) - 1)
    _multiply(inverse_root, paths, _SCALES, step)
    for j in range(n):
        change = sums[_DIAGONAL, j] + rates[_SCALES, 1] * (step[j] ** 2 - path_variances[_SCALES])
        factor = math.exp(min(1.0, change / (2 * beta)))
        deviations[j] = max(_MIN_DEVIATION, min(deviations[j] * factor * growth, _MAX_DEVIATION))
        paths[_SHAPE, j] /= factor
        paths[_SCALES, j] /= factor
    return float(staleness) if len(pending) else 0.0


@inline
def _rank_mu_update(
    z: Array, mirrored_z: Array, ranked: Array, weights: Array, pending: Array
) -> Array:
    """Add the samples' term of (47) to Z. Returns <z>, and their term for the scales."""
    size, n = z.shape
    sums, in_order, factors = np.empty((2, n)), np.empty((size, n)), np.empty((len(pending), size))
    for j in range(n):
        sums[_MEAN_Z, j] = sums[_DIAGONAL, j] = 0.0
    for rank in range(size):
        i, stretch = ranked[rank], 1.0
        if weights[_SHAPE, rank] < 0:
            squared = 1e-300
            for j in range(n):
                squared += z[i, j] ** 2
            stretch = n / squared  # (46)
        else:
            copy_row(mirrored_z, i, z, i)
        weight, scales_weight = weights[_SIGMA, rank], weights[_SCALES, rank]
        for j in range(n):
            sums[_MEAN_Z, j] += weight * z[i, j]
            sums[_DIAGONAL, j] += scales_weight * (stretch * z[i, j] ** 2 - 1)
        if len(pending):
            copy_row(z, i, in_order, rank)
        for k in range(len(pending)):
            factors[k, rank] = weights[_SHAPE, rank] * stretch * z[i, k]
    for k in range(len(pending)):
        _add_rows(in_order, factors[k], pending[k])
    return sums


@inline
def _update_paths(
    paths: Array, variances: Array, rates: Array, sums: Array, step: Array, squared_weights: float
) -> float:
    """Cumulate <z> for sigma (43), and `step` for shape and scales (45). Returns |p_s|."""
    n, squared, steady = len(step), 0.0, True
    for path in range(3):
        rate = rates[path, 0]
        gain = rate * (2 - rate) if steady else 0.0
        variances[path] = (1 - rate) ** 2 * variances[path] + gain
        gain = math.sqrt(gain / squared_weights)
        for j in range(n):
            paths[path, j] *= 1 - rate
            paths[path, j] += gain * (sums[_MEAN_Z, j] if path == _SIGMA else step[j])
        if path == _SIGMA:
            for j in range(n):
                squared += paths[path, j] ** 2
            steady = squared < variances[path] * n * (2 + 4 / (n + 1))  # h_sigma
    return math.sqrt(squared)
