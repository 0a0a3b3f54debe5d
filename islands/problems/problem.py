"""An objective together with the space it is searched over."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.spaces import Box, Space
from .bounds import as_space
from .constraints import Constraint, Evaluation, as_constraints
from .returns import read_numbers

_NONE: Mapping[Constraint, Array] = MappingProxyType({})


class Measures(NamedTuple):
    """What a batch of rows came to."""

    values: Array
    violations: Array
    skipped: list[int]
    """The rows that `keep_feasible` kept from the objective."""


class Compiled(ABC):
    """A built-in objective. It takes raw rows, leaves them as they are, and never raises."""

    @abstractmethod
    def __call__(self, rows: Array) -> Array: ...


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """An objective with its space and constraints, which `minimize` takes in place of them.

    Args:
        objective, bounds, args, constraints, vectorized: As for `minimize`.
        name: What progress, reports and studies call it.
        optimum: The best value there is, where it is known.
        maximize: Whether it is meant to be maximised. The command line and studies follow this.
    """

    objective: Callable[..., Any]
    bounds: Space
    args: tuple[Any, ...]
    constraints: tuple[Constraint, ...]
    vectorized: bool
    name: str
    optimum: float | None
    maximize: bool
    origin: str = field(default="", init=False, repr=False)

    def __init__(
        self,
        objective: Callable[..., Any],
        bounds: Any,
        *,
        args: Any = (),
        constraints: Any = (),
        vectorized: bool = False,
        name: str | None = None,
        optimum: float | None = None,
        maximize: bool = False,
    ) -> None:
        if not callable(objective):
            raise ValueError(f"the objective must be a function, not {objective!r:.80}")
        vars(self).update(
            objective=objective,
            bounds=as_space(bounds),
            args=_as_arguments(objective, args),
            constraints=as_constraints(constraints),
            vectorized=bool(vectorized) or isinstance(objective, Compiled),
            name=name or getattr(objective, "__name__", type(objective).__name__),
            optimum=optimum,
            maximize=maximize,
        )

    @property
    def space(self) -> Space:
        return self.bounds

    @cached_property
    def guards(self) -> tuple[Constraint, ...]:
        """The constraints that are checked before the objective is called."""
        return tuple(each for each in self.constraints if np.any(each.keep_feasible))

    @property
    def is_built_in(self) -> bool:
        """Whether evaluating it runs none of the user's code."""
        functions = (self.objective, *(each.function for each in self.constraints))
        return all(isinstance(function, Compiled) for function in functions)

    def extended(
        self,
        args: Any = (),
        constraints: Any = (),
        vectorized: bool = False,
        maximize: bool | None = None,
    ) -> "Problem":
        """A copy with further constraints, and with whatever else is given."""
        added = as_constraints(constraints)
        if isinstance(self.objective, Compiled) and not vectorized:  # the user expects points
            added = tuple(replace(each, one_at_a_time=True) for each in added)
        return Problem(
            self.objective,
            self.bounds,
            args=self.args if isinstance(args, tuple) and not args else args,
            constraints=self.constraints + added,
            vectorized=self.vectorized or vectorized,
            name=self.name,
            optimum=self.optimum,
            maximize=self.maximize if maximize is None else maximize,
        ).read_from(self.origin)

    def read_from(self, origin: str) -> "Problem":
        """Note which part of a file this is, for the run's opening line."""
        vars(self)["origin"] = origin
        return self

    def evaluate(self, rows: Any) -> Array:
        """The objective's values at one point or several. A tour counts cities from 0."""
        space = self.space
        if type(space) is Box:  # a function has values outside its bounds too
            rows = Box(*np.full((2, space.dimension), [[-8e307], [8e307]])).encode(rows)
        else:
            rows = space.encode(rows)
        if self.vectorized:
            return self.measure_batch(rows)[0]
        return np.array([self.measure(rows, i)[0] for i in range(len(rows))], float)

    def measure(self, rows: Array, i: int, norm: float = 1) -> tuple[float | None, float]:
        """The value and the violation of one row, by an objective that is not vectorized.

        The value is None if a constraint with `keep_feasible` kept the row from the objective.
        """
        row, known = rows[i : i + 1], {}
        for constraint in self.guards:
            excess = known[constraint] = constraint.excess(self.space.decode(row)[0])
            if _breaches(constraint, excess).any():
                return None, float(_violations([*known.values()], 1, norm)[0])
        returned = self.objective(self.space.decode(row)[0], *self.args)
        return self.interpret(returned, row, norm, known)

    def interpret(
        self, returned: Any, row: Array, norm: float, known: Mapping[Constraint, Array] = _NONE
    ) -> tuple[float, float]:
        """The value and the violation of a row for which the objective gave `returned`."""
        if type(returned) in (int, np.int64) and not self.constraints:
            return float(returned), 0.0
        excesses = [
            known[c] if c in known else c.excess(self.space.decode(row)[0])
            for c in self.constraints
        ]
        if isinstance(returned, Evaluation):
            excesses.append(returned.excess())
            returned = returned.value
        value = read_numbers(returned, "the objective", "one number")
        if value.size != 1:
            raise TypeError(f"the objective returned shape {value.shape}; expected one number")
        return value.item(), float(_violations(excesses, 1, norm)[0])

    def measure_batch(self, rows: Array, norm: float = 1) -> tuple[Array, Array]:
        """The values and violations of rows, by a vectorized objective."""
        return self.measure_allowed(rows, norm)[:2]

    def measure_allowed(self, rows: Array, norm: float) -> Measures:
        """The same, with the rows that `keep_feasible` kept from the objective."""
        if not self.guards:
            return Measures(*self._measure_all(rows, norm, {}), [])
        values, violations = np.full(len(rows), np.nan), np.zeros(len(rows))
        allowed, known = np.arange(len(rows)), {}
        for constraint in self.guards:
            if len(allowed):
                known[constraint] = constraint.excesses(self.space, rows[allowed])
                violations[allowed] = _violations([*known.values()], len(allowed), norm)
                kept = ~_breaches(constraint, known[constraint])
                allowed, known = allowed[kept], {c: excess[kept] for c, excess in known.items()}
        if len(allowed):
            values[allowed], violations[allowed] = self._measure_all(rows[allowed], norm, known)
        return Measures(values, violations, np.setdiff1d(np.arange(len(rows)), allowed).tolist())

    def _measure_all(
        self, rows: Array, norm: float, known: Mapping[Constraint, Array]
    ) -> tuple[Array, Array]:
        count = len(rows)
        points = rows if isinstance(self.objective, Compiled) else self.space.decode_batch(rows)
        returned = self.objective(points, *self.args)
        excesses = [
            known[c] if c in known else c.excesses(self.space, rows) for c in self.constraints
        ]
        if isinstance(returned, Evaluation):
            excesses.append(returned.excess(count))
            returned = returned.value
        expected = f"{count} numbers, one for each row"
        values = read_numbers(returned, "the objective", expected)
        if values.shape not in ((count,), (count, 1)):
            raise TypeError(f"the objective returned shape {values.shape}; expected {expected}")
        return values.ravel(), _violations(excesses, count, norm)


def _as_arguments(objective: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """A list is one argument, unless only its items fit the objective, as they would in SciPy."""
    if isinstance(args, tuple):
        return args
    several = isinstance(args, list) or (isinstance(args, np.ndarray) and args.ndim > 0)
    return (
        tuple(args)
        if several and not _fits(objective, 1) and _fits(objective, len(args))
        else (args,)
    )


def _fits(objective: Callable[..., Any], count: int) -> bool:
    try:
        inspect.signature(objective).bind(None, *[None] * count)
    except (TypeError, ValueError):
        return False
    return True


def _breaches(constraint: Constraint, excess: Array) -> Array:
    """For each point, whether it misses a value that must be kept feasible."""
    return np.asarray((~(excess <= 0) & constraint.keep_feasible).any(axis=1))


def _violations(excesses: list[Array], count: int, norm: float) -> Array:
    """The `norm`-norm of all that each point exceeds its constraints by."""
    if not excesses:
        return np.zeros(count)
    excess = np.maximum(np.hstack([part.reshape(count, -1) for part in excesses]), 0)
    with np.errstate(over="ignore", under="ignore"):
        # The maximum keeps a violation whose power underflows from passing as feasible.
        total = (excess**norm).sum(axis=1) ** (1 / norm)
        return np.asarray(np.maximum(total, excess.max(axis=1, initial=0)))
