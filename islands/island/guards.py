"""Holding users' own algorithms to the contract, with a message where they break it."""

from typing import Any

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.contract import Algorithm
from ..algorithms.spaces import Space
from ..algorithms.states import BaseState, fields, parts


def settle_state(algorithm: Algorithm, state: Any) -> None:
    """Refuse what cannot be saved, and part arrays that share memory, as saving them would."""
    seen: set[int] = set()
    for part in parts(state):
        if not isinstance(part, BaseState):
            kind = type(part).__name__
            raise ValueError(f"{algorithm.name}: init must return a State, not {kind}")
        _settle_part(algorithm, part, seen)


def _settle_part(algorithm: Algorithm, part: BaseState, seen: set[int]) -> None:
    for name, value in fields(part).items():
        numeric = isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufc"
        if not numeric and not isinstance(value, bool | int | float):
            kind = f"{value.dtype} array" if isinstance(value, np.ndarray) else type(value).__name__
            raise ValueError(
                f"{algorithm.name}: state.{name} ({kind}) cannot be saved; "
                "a State holds only numeric NumPy arrays and numbers"
            )
        if isinstance(value, np.ndarray):
            if value.base is not None or id(value) in seen:
                vars(part)[name] = value.copy()
            seen.add(id(value))


def check_rows(algorithm: Algorithm, space: Space, rows: Any) -> None:
    shape = np.shape(rows)
    if len(shape) != 2 or not shape[0] or shape[1] != space.dimension:
        raise ValueError(
            f"{algorithm.name}: ask must return shape (n, {space.dimension}), not {shape}"
        )
    inside: Array = space.contains(np.asarray(rows))
    if not inside.all():
        raise ValueError(
            f"{algorithm.name}: ask returned a point outside the space: {rows[inside.argmin()]}"
        )
