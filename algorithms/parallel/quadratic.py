"""Quadratic models of evaluated points, fitted by least squares."""

from functools import cache

import numpy as np

from ..arrays import Array

_RIDGE = 1e-10
_FARTHEST = 10.0


def full_size(n: int) -> int:
    """The coefficients of a quadratic in `n` variables."""
    return (n + 1) * (n + 2) // 2


def diagonal_size(n: int) -> int:
    """The coefficients of one without products of different variables."""
    return 2 * n + 1


@cache
def _pairs(n: int) -> tuple[Array, ...]:
    return np.triu_indices(n, 1)


def _terms(z: Array, size: int) -> Array:
    """For each point: 1, each z_i, each z_i^2, and each z_i z_j if `size` leaves room for them."""
    n = z.shape[1]
    parts = [np.ones((len(z), 1)), z, z * z]
    if size > diagonal_size(n):
        first, second = _pairs(n)
        parts.append(z[:, first] * z[:, second])
    return np.hstack(parts)


def fit(z: Array, values: Array, weights: Array, size: int) -> Array:
    """The `size` coefficients with the least sum of squared weighted errors."""
    design = _terms(z, size) * weights[:, None]
    normal = design.T @ design
    normal[np.diag_indices(size)] += _RIDGE * normal.diagonal() + _RIDGE**2
    return np.linalg.solve(normal, (values * weights) @ design)


def derivatives(coefficients: Array, n: int) -> tuple[Array, Array]:
    """The gradient at 0 and the Hessian."""
    half = np.diag(coefficients[n + 1 : 2 * n + 1])
    if len(coefficients) > diagonal_size(n):
        half[_pairs(n)] = coefficients[2 * n + 1 :]
    return coefficients[1 : n + 1], half + half.T


def predict(coefficients: Array, z: Array) -> Array:
    """The value at each point."""
    gradient, hessian = derivatives(coefficients, z.shape[1])
    return np.asarray(coefficients[0] + ((z @ hessian / 2 + gradient) * z).sum(axis=1))


def lowest_point(coefficients: Array, n: int) -> Array:
    """The minimum, within 10 along each axis. A curvature below 0 counts by its size."""
    gradient, hessian = derivatives(coefficients, n)
    curvatures, axes = np.linalg.eigh(hessian)
    slopes = gradient @ axes
    least = np.abs(slopes) / _FARTHEST + 1e-300
    return np.asarray(-axes @ (slopes / np.maximum(np.abs(curvatures), least)))
