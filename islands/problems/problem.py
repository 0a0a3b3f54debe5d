"""An objective together with the space it is searched over."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.spaces import Box, Space
from ..algorithms.variables import Mixed
from .constraints import Constraint, Evaluation, as_constraints, read_numbers


class Compiled(ABC):
    """A built-in objective. It takes raw rows, leaves them as they are, and never raises."""

    @abstractmethod
    def __call__(self, rows: Array) -> Array: ...


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """What `minimize` takes in place of an objective and its bounds."""

    objective: Callable[..., Any]
    bounds: Space
    args: tuple[Any, ...]
    constraints: tuple[Constraint, ...]
    vectorized: bool
    name: str
    optimum: float | None
    """The best value there is, where it is known."""
    maximize: bool
    """Whether it is meant to be maximised; the command line and studies follow this."""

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
            args=args if isinstance(args, tuple) else (args,),
            constraints=as_constraints(constraints),
            vectorized=bool(vectorized) or isinstance(objective, Compiled),
            name=name or getattr(objective, "__name__", type(objective).__name__),
            optimum=optimum,
            maximize=maximize,
        )

    @property
    def space(self) -> Space:
        return self.bounds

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
        )

    def evaluate(self, rows: Any) -> Array:
        """The objective's values at one point or several. A tour counts cities from 0."""
        space = self.space
        if type(space) is Box:  # a function has values outside its bounds too
            rows = Box(*np.full((2, space.dimension), [[-8e307], [8e307]])).encode(rows)
        else:
            rows = space.encode(rows)
        if self.vectorized:
            return self.measure_batch(rows)[0]
        return np.array([self.measure(rows, i)[0] for i in range(len(rows))])

    def measure(self, rows: Array, i: int, norm: float = 1) -> tuple[float, float]:
        """The value and the violation of one row, by an objective that is not vectorized."""
        row = rows[i : i + 1]
        return self.interpret(self.objective(self.space.decode(row)[0], *self.args), row, norm)

    def interpret(self, returned: Any, row: Array, norm: float) -> tuple[float, float]:
        """The value and the violation of a row for which the objective gave `returned`."""
        if isinstance(returned, int | np.integer) and not self.constraints:
            return float(returned), 0.0
        excesses = [c.excess(self.space.decode(row)[0]) for c in self.constraints]
        if isinstance(returned, Evaluation):
            excesses.append(returned.excess())
            returned = returned.value
        value = read_numbers(returned, "the objective", "one number")
        if value.size != 1:
            raise TypeError(f"the objective returned shape {value.shape}; expected one number")
        return value.item(), float(_violations(excesses, 1, norm)[0])

    def measure_batch(self, rows: Array, norm: float = 1) -> tuple[Array, Array]:
        """The values and violations of rows, by a vectorized objective."""
        count = len(rows)
        points = rows if isinstance(self.objective, Compiled) else self.space.decode_batch(rows)
        returned = self.objective(points, *self.args)
        excesses = [constraint.excesses(self.space, rows) for constraint in self.constraints]
        if isinstance(returned, Evaluation):
            excesses.append(returned.excess(count))
            returned = returned.value
        expected = f"{count} numbers, one for each row"
        values = read_numbers(returned, "the objective", expected)
        if values.shape not in ((count,), (count, 1)):
            raise TypeError(f"the objective returned shape {values.shape}; expected {expected}")
        return values.ravel(), _violations(excesses, count, norm)


def _violations(excesses: list[Array], count: int, norm: float) -> Array:
    """The `norm`-norm of all that each point exceeds its constraints by."""
    if not excesses:
        return np.zeros(count)
    excess = np.maximum(np.hstack([part.reshape(count, -1) for part in excesses]), 0)
    with np.errstate(over="ignore", under="ignore"):
        # The maximum keeps a violation whose power underflows from passing as feasible.
        total = (excess**norm).sum(axis=1) ** (1 / norm)
        return np.asarray(np.maximum(total, excess.max(axis=1, initial=0)))


def as_space(bounds: Any) -> Space:
    if isinstance(bounds, Space):
        return bounds
    if isinstance(bounds, Mapping):
        return Mixed(bounds)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's Bounds
        return Box(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub))
    try:
        pairs = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or 2 not in pairs.shape:
        raise ValueError(
            "bounds must be a (low, high) pair for each variable, such as [(-5, 5)] * 10, "
            f"or a dict of named variables, not {bounds!r:.80}"
        )
    two_arrays = isinstance(bounds, tuple) and all(isinstance(b, np.ndarray) for b in bounds)
    return Box(*pairs) if len(pairs) == 2 and (two_arrays or pairs.shape[1] != 2) else Box(*pairs.T)
