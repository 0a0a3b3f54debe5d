"""An objective together with the space it is searched over."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.spaces import Box, Space
from .bounds import as_space
from .constraints import Constraint, as_constraints
from .goals import Goals, as_goals, as_reference_point
from .measuring import measure_point, measure_rows, objectives_of, read_point


class Compiled(ABC):
    """A built-in objective. It takes raw rows, leaves them as they are, and never raises."""

    @abstractmethod
    def __call__(self, rows: Array) -> Array: ...

    def unwrapped(self) -> Callable[[Array], Array]:
        """The same with fewer calls in between. It may be a kernel, so do not pickle it."""
        return self.__call__


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """An objective with its space and constraints, which `minimize` takes in place of them.

    Args:
        objective, bounds, args, constraints, vectorized: As for `minimize`.
        n_objectives, objectives, reference_point: Likewise, for several objectives.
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
    objectives: Goals | None
    reference_point: tuple[float, ...] | None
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
        n_objectives: int | None = None,
        objectives: Any = None,
        reference_point: Any = None,
    ) -> None:
        if not callable(objective):
            raise ValueError(f"the objective must be a function, not {objective!r:.80}")
        goals = as_goals(n_objectives, objectives)
        vars(self).update(
            objective=objective,
            bounds=as_space(bounds),
            args=_as_arguments(objective, args),
            constraints=as_constraints(constraints),
            vectorized=bool(vectorized) or isinstance(objective, Compiled),
            name=name or getattr(objective, "__name__", type(objective).__name__),
            optimum=optimum,
            maximize=maximize,
            objectives=goals,
            reference_point=as_reference_point(reference_point, goals),
        )

    @property
    def n_objectives(self) -> int:
        return len(self.objectives) if self.objectives else 1

    @property
    def space(self) -> Space:
        return self.bounds

    @cached_property
    def guards(self) -> tuple[Constraint, ...]:
        """The constraints that are checked before the objective is called."""
        return tuple(each for each in self.constraints if np.any(each.keep_feasible))

    @cached_property
    def takes_raw_rows(self) -> bool:
        """Whether the objective is one of the built-in ones, which need no decoded points."""
        return isinstance(self.objective, Compiled)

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
        n_objectives: int | None = None,
        objectives: Any = None,
        reference_point: Any = None,
    ) -> "Problem":
        """A copy with further constraints, and with whatever else is given."""
        added = as_constraints(constraints)
        if isinstance(self.objective, Compiled) and not vectorized:  # the user expects points
            added = tuple(replace(each, one_at_a_time=True) for each in added)
        is_settled = self.objectives or isinstance(self.objective, Compiled)
        asked = len(as_goals(n_objectives, objectives) or ()) or n_objectives
        if is_settled and asked not in (None, self.n_objectives):
            has = f"{self.n_objectives} objective{'s' * (self.n_objectives > 1)}"
            raise ValueError(f"{self.name} has {has}, not {asked}")
        return Problem(
            self.objective,
            self.bounds,
            args=self.args if isinstance(args, tuple) and not args else args,
            constraints=self.constraints + added,
            vectorized=self.vectorized or vectorized,
            name=self.name,
            optimum=self.optimum,
            maximize=self.maximize if maximize is None else maximize,
            n_objectives=n_objectives,
            objectives=self.objectives if objectives is None else objectives,
            reference_point=self.reference_point if reference_point is None else reference_point,
        ).read_from(self.origin)

    def read_from(self, origin: str) -> "Problem":
        """Note which part of a file this is, for the run's opening line."""
        vars(self)["origin"] = origin
        return self

    def evaluate(self, rows: Any) -> Array:
        """The objective's values at one point or several. A tour counts cities from 0.

        With several objectives, there is a row for each point.
        """
        space = self.space
        if type(space) is Box:  # a function has values outside its bounds too
            rows = Box(*np.full((2, space.dimension), [[-8e307], [8e307]])).encode(rows)
        else:
            rows = space.encode(rows)
        if self.vectorized:
            return self.measure_batch(rows)[0]
        measures = [measure_point(self, row[None], 1) for row in rows]
        if self.objectives:
            return self._filled(objectives_of(dict(enumerate(measures)), len(rows)), len(rows))
        return np.array([measure.value for measure in measures], float)

    def measure(self, rows: Array, i: int, norm: float = 1) -> tuple[float | None, float]:
        """The value and the violation of one row, by an objective that is not vectorized.

        The value is None if a constraint with `keep_feasible` kept the row from the objective.
        """
        return measure_point(self, rows[i : i + 1], norm)[:2]

    def interpret(self, returned: Any, row: Array, norm: float) -> tuple[float, float]:
        """The value and the violation of a row for which the objective gave `returned`."""
        value, violation, *_ = read_point(self, returned, row, norm)
        assert value is not None
        return value, violation

    def measure_batch(self, rows: Array, norm: float = 1) -> tuple[Array, Array]:
        """The values and violations of rows, by a vectorized objective."""
        found = measure_rows(self, rows, norm)
        values = self._filled(found.objectives, len(rows)) if self.objectives else found.values
        return values, found.violations

    def _filled(self, objectives: Array | None, count: int) -> Array:
        return np.full((count, self.n_objectives), np.nan) if objectives is None else objectives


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
