"""Gaussian mutation and its self-adaptation, with Bandaru and Deb's (2016) equation numbers.

A step size is a share of its variable's width. `steps` has a row for each individual, and one
column or one for each variable.
"""

from typing import Annotated

import numpy as np
from annotated_types import Gt, Le

from ..arrays import Array
from ..contract import Search
from ..spaces import Box

Step = Annotated[float, Gt(0), Le(1)]


def perturb(search: Search[Box], x: Array, steps: Array) -> Array:
    """Mutants of the rows, clipped to the bounds: (15) and (18)."""
    noise = search.rng.standard_normal(x.shape)
    return search.space.clip(x + steps * noise * search.space.width)


def log_normal(rng: np.random.Generator, steps: Array, dimension: int) -> Array:
    """Mutants of the step sizes: (17) for one column, (19) for one a variable."""
    exponents = rng.standard_normal((len(steps), 1)) / np.sqrt(2 * dimension)
    if steps.shape[1] > 1:
        exponents = exponents + rng.standard_normal(steps.shape) / np.sqrt(2 * np.sqrt(dimension))
    mutants: Array = steps * np.exp(exponents)
    return mutants
