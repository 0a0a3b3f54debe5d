"""Problems and steps that the tests of the adaptive algorithms share."""

import numpy as np
from driver import scores_of


def centred(rows):
    return rows - np.linspace(-3.1, 2.3, rows.shape[1])


def rotation(dimension):
    return np.linalg.qr(np.random.default_rng(1).normal(size=(dimension, dimension)))[0]


def ellipsoid(rows, rotated=True):
    """Its curvatures span a factor of a million."""
    n = rows.shape[1]
    z = centred(rows) @ rotation(n) if rotated else centred(rows)
    return z**2 @ 1e6 ** np.linspace(0, 1, n)


def rastrigin(rows):
    z = centred(rows)
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def wide_and_narrow(rows):
    """A bowl of depth 1 at -2, and a well of depth 0 at 4 that a search will not find alone."""
    return np.minimum(1 + ((rows + 2) ** 2).sum(axis=1), 1e3 * ((rows - 4) ** 2).sum(axis=1))


def send(driver, row, value=None, slot=0):
    rows = np.array([row], float)
    scores = scores_of(driver.objective(rows) if value is None else [value])
    driver.algorithm.receive(driver.state, driver.search, rows, scores, np.array([slot]))


def step_until(driver, condition, limit=5000):
    for _ in range(limit):
        if condition(driver.step().state):
            return driver
    raise AssertionError(f"not within {limit} generations")


def best_held(driver):
    rows, scores = driver.algorithm.population(driver.state)
    return rows[scores[:, 0].argmin()], scores[:, 0].min()
