"""Evaluation in this process, with retries and the `on_error` rule."""

from dataclasses import dataclass, field
from math import nan
from time import monotonic
from typing import Literal

import numpy as np

from ..algorithms.arrays import Array
from ..model.faults import Fault, describe_error
from ..problems.problem import Problem
from ..problems.program import ProgramTimeout
from .noise import NOISY, QUIET, Noise

_PLAIN_VALUES = np.float64, float


@dataclass(frozen=True)
class FailurePolicy:
    """What is done about an evaluation that raises, crashes or hangs."""

    on_error: Literal["raise", "skip"] = "raise"
    retries: int = 0
    timeout: float | None = None
    workers: int = 1
    norm: float = 1
    """Of the violations of several constraints."""


@dataclass
class Evaluated:
    """The outcome for the first `len(values)` of some rows."""

    values: Array
    violations: Array
    reasons: dict[int, str] = field(default_factory=dict)
    """Why a row failed, where more is known than that it has no value."""
    fault: Fault | None = None
    """What went wrong at the next row."""
    skipped: list[int] = field(default_factory=list)
    """The rows that `keep_feasible` kept from the objective. They have a violation alone."""


class DirectEvaluator:
    """Calls the objective and the constraints."""

    def __init__(self, problem: Problem, policy: FailurePolicy) -> None:
        self._problem, self._policy = problem, policy
        self._trusted = problem.is_built_in and not problem.constraints

    def evaluate(self, rows: Array, first: int, noise: Noise, deadline: float) -> Evaluated:
        """Evaluate at least one row, and go on until the deadline. `first` numbers the first."""
        if self._trusted:
            return Evaluated(self._problem.objective(rows), np.zeros(len(rows)))
        if noise.kind == QUIET:
            return self._batch(rows) if self._problem.vectorized else self._points(rows, deadline)
        noise.before(first)
        evaluated = self._batch(rows) if self._problem.vectorized else self._points(rows[:1], 0)
        noise.after(first)
        return evaluated

    def _points(self, rows: Array, deadline: float) -> Evaluated:
        problem = self._problem
        objective, args, guarded = problem.objective, problem.args, problem.guards
        # This loop is most of what a cheap objective pays, hence the local names.
        plain = () if problem.constraints else _PLAIN_VALUES
        values: list[float] = []
        clock = monotonic
        result = Evaluated(rows, np.zeros(len(rows)))
        for point in problem.bounds.decode(rows):
            try:
                if guarded:
                    value = self._measure(rows, len(values), result)
                else:
                    value = objective(point, *args) if args else objective(point)
                    if type(value) not in plain:
                        i = len(values)
                        value, result.violations[i] = problem.interpret(
                            value, rows[i : i + 1], self._policy.norm
                        )
            except (Exception, SystemExit) as error:
                value = self._retry_point(rows, len(values), error, result)
                if result.fault:
                    break
            values.append(value)
            if clock() > deadline:
                break
        result.values = np.fromiter(values, float, len(values))
        if len(values) < len(rows):
            result.violations = result.violations[: len(values)]
        return result

    def _measure(self, rows: Array, i: int, result: Evaluated) -> float:
        value, result.violations[i] = self._problem.measure(rows, i, self._policy.norm)
        if value is None:
            result.skipped.append(i)
        return nan if value is None else value

    def _retry_point(self, rows: Array, i: int, error: BaseException, result: Evaluated) -> float:
        for _ in range(self._policy.retries):
            try:
                return self._measure(rows, i, result)
            except (Exception, SystemExit) as again:
                error = again
        if self._policy.on_error == "skip" or isinstance(error, ProgramTimeout):
            result.reasons[i] = describe_error(error)
        else:
            result.fault = Fault.of(error, rows[i : i + 1])
        return nan

    def _batch(self, rows: Array) -> Evaluated:
        for _ in range(self._policy.retries + 1):
            try:
                values, violations, skipped = self._problem.measure_batch(rows, self._policy.norm)
                return Evaluated(values, violations, skipped=skipped)
            except (Exception, SystemExit) as raised:
                error = raised
        if self._policy.on_error == "raise":
            return Evaluated(np.empty(0), np.empty(0), fault=Fault.of(error, rows))
        if len(rows) == 1:
            return failed(describe_error(error))
        return joined([self._batch(rows[i : i + 1]) for i in range(len(rows))])


def failed(reason: str) -> Evaluated:
    return Evaluated(np.full(1, nan), np.zeros(1), {0: reason})


def joined(parts: list[Evaluated]) -> Evaluated:
    """Consecutive outcomes as one. Only the last may have a fault."""
    reasons: dict[int, str] = {}
    skipped: list[int] = []
    count = 0
    for part in parts:
        reasons.update({count + i: reason for i, reason in part.reasons.items()})
        skipped += [count + i for i in part.skipped]
        count += len(part.values)
    values = np.concatenate([np.empty(0), *(part.values for part in parts)])
    violations = np.concatenate([np.empty(0), *(part.violations for part in parts)])
    return Evaluated(values, violations, reasons, parts[-1].fault if parts else None, skipped)


@dataclass(frozen=True)
class EvaluationService:
    """What an evaluation worker runs."""

    evaluator: DirectEvaluator

    def __call__(self, job: tuple[Array, int, int, int] | None) -> Evaluated | None:
        if job is None:
            return None
        rows, first, seed, island = job
        return self.evaluator.evaluate(rows, first, Noise(seed, island, NOISY), 0)
