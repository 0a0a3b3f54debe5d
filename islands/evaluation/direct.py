"""Evaluation in this process, with retries and the `on_error` rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from math import nan
from time import monotonic
from typing import Any, Literal

import numpy as np

from ..algorithms.arrays import Array
from ..model.evaluated import Evaluated, failed, joined
from ..model.faults import Fault, describe_error
from ..model.messages import Request
from ..problems.measuring import (
    Measure,
    call_on_rows,
    measure_point,
    measure_rows,
    objectives_of,
    read_point,
    read_rows,
)
from ..problems.problem import Compiled, Problem
from ..problems.program import ProgramTimeout
from ..problems.readings import gathered
from .noise import NOISY, QUIET, Noise

REPLY_SECONDS = 0.05
"""A worker that was sent several rows starts no further one after this long."""

_PLAIN_VALUES = np.float64, float
_FLOAT = np.dtype(float)


@dataclass(frozen=True)
class FailurePolicy:
    """What is done about an evaluation that raises, crashes or hangs."""

    on_error: Literal["raise", "skip"] = "raise"
    retries: int = 0
    timeout: float | None = None
    norm: float = 1
    """Of the violations of several constraints."""


class DirectEvaluator:
    """Calls the objective and the constraints."""

    def __init__(self, problem: Problem, policy: FailurePolicy) -> None:
        self._problem, self._policy = problem, policy
        self._is_plain = not (problem.constraints or problem.objectives)
        self._built_in = None
        if self._is_plain and isinstance(problem.objective, Compiled):
            self._built_in = problem.objective.unwrapped()

    def __reduce__(self) -> tuple[Any, ...]:
        """A kernel that was pickled would be compiled again."""
        return DirectEvaluator, (self._problem, self._policy)

    def evaluate(
        self, rows: Array, first: int, batch: int | None, noise: Noise, deadline: float
    ) -> Evaluated:
        """Evaluate at least one row, and go on until the deadline."""
        started = monotonic()
        if built_in := self._built_in:
            evaluated = Evaluated(built_in(rows), _zeros(len(rows)))
        else:
            evaluated = self._with_noise(rows[:batch], first, noise, deadline)
        evaluated.seconds = monotonic() - started
        return evaluated

    def _with_noise(self, rows: Array, first: int, noise: Noise, deadline: float) -> Evaluated:
        vectorized = self._problem.vectorized
        if noise.kind == QUIET:
            if noise.strict:
                noise.enter()
            evaluated = self._batch(rows) if vectorized else self._points(rows, deadline)
            if not noise.strict or noise.stayed_quiet():
                return evaluated
        noise.before(first)
        evaluated = self._batch(rows) if vectorized else self._points(rows[:1], 0)
        noise.after(first)
        return evaluated

    def _points(self, rows: Array, deadline: float) -> Evaluated:
        problem, norm = self._problem, self._policy.norm
        objective, args, guarded = problem.objective, problem.args, problem.guards
        # This loop is most of what a cheap objective pays, hence the local names.
        plain = _PLAIN_VALUES if self._is_plain else ()
        values: list[float] = []
        measures: dict[int, Measure] = {}
        clock = monotonic
        result = Evaluated(rows, rows)
        points = problem.bounds.decode(rows)
        result.moments = moments = [clock()]
        for point in islice(points, len(rows)):  # an array's own end is a costly IndexError
            try:
                if guarded:
                    i = len(values)
                    measures[i], value = measure_point(problem, rows[i : i + 1], norm), nan
                else:
                    value = objective(point, *args) if args else objective(point)
                    if type(value) not in plain:
                        i = len(values)
                        measures[i], value = read_point(problem, value, rows[i : i + 1], norm), nan
            except (Exception, SystemExit) as error:
                measure = self._retry_point(rows, len(values), error, result)
                if result.fault:
                    break
                measures[len(values)], value = measure, nan
            values.append(value)
            moments.append(now := clock())
            if now > deadline:
                break
        result.values = np.fromiter(values, float, len(values))
        result.violations = (np.zeros if measures else _zeros)(len(values))
        if measures:
            fill_in(result, measures)
        return result

    def _retry_point(self, rows: Array, i: int, error: BaseException, result: Evaluated) -> Measure:
        for _ in range(self._policy.retries):
            try:
                return measure_point(self._problem, rows[i : i + 1], self._policy.norm)
            except (Exception, SystemExit) as again:
                error = again
        if self._policy.on_error == "skip" or isinstance(error, ProgramTimeout):
            result.reasons = {**(result.reasons or {}), i: describe_error(error)}
        else:
            result.fault = Fault.of(error, rows[i : i + 1])
        return Measure(nan, 0.0)

    def _batch(self, rows: Array) -> Evaluated:
        for _ in range(self._policy.retries + 1):
            try:
                return self._measure_batch(rows)
            except (Exception, SystemExit) as raised:
                error = raised
        if self._policy.on_error == "raise":
            return Evaluated(np.empty(0), np.empty(0), fault=Fault.of(error, rows))
        if len(rows) == 1:
            return failed(describe_error(error))
        return joined([self._batch(rows[i : i + 1]) for i in range(len(rows))])

    def _measure_batch(self, rows: Array) -> Evaluated:
        problem = self._problem
        if not self._is_plain:
            return Evaluated(**measure_rows(problem, rows, self._policy.norm)._asdict())
        returned = call_on_rows(problem, rows)
        if (
            type(returned) is np.ndarray
            and returned.dtype == _FLOAT
            and returned.shape == (len(rows),)
        ):
            return Evaluated(returned.copy(), _zeros(len(rows)))
        return Evaluated(**read_rows(problem, returned, rows, self._policy.norm)._asdict())


@lru_cache(maxsize=16)
def _zeros(count: int) -> Array:
    """Outcomes without violations share these, as a cheap generation takes only microseconds."""
    return np.zeros(count)


def fill_in(result: Evaluated, measures: Mapping[int, Measure]) -> None:
    """Put into the result what some of its rows came to."""
    for i, measure in measures.items():
        result.values[i] = nan if measure.value is None else measure.value
        result.violations[i] = measure.violation
    result.skipped = [i for i, measure in measures.items() if measure.value is None]
    result.extras = {i: measure.extras for i, measure in measures.items() if measure.extras}
    result.objective_limits = max(measure.objective_limits for measure in measures.values())
    readings = {i: measure.readings for i, measure in measures.items() if measure.readings}
    result.constraints, result.excess = gathered(readings, len(result.values))
    result.objectives = objectives_of(measures, len(result.values))


@dataclass(frozen=True)
class EvaluationService:
    """What an evaluation worker runs. It seeds the global generators for every evaluation."""

    evaluator: DirectEvaluator
    seed: int

    def __call__(self, request: Request | None) -> Evaluated | None:
        if request is None:
            return None
        noise, deadline = Noise(self.seed, request.island, NOISY), monotonic() + REPLY_SECONDS
        parts: list[Evaluated] = []
        while True:
            _, first, rows, batch = request
            parts.append(self.evaluator.evaluate(rows, first, batch, noise, deadline))
            request = request.after(len(parts[-1].values))
            if not len(request.rows) or parts[-1].fault or monotonic() > deadline:
                return joined(parts)
