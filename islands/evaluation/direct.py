"""Evaluation in this process, with retries and the `on_error` rule."""

from dataclasses import dataclass
from math import nan
from time import monotonic
from typing import Literal

import numpy as np

from ..algorithms.arrays import Array
from ..model.faults import Fault, describe_error
from ..model.messages import Evaluated, Request
from ..problems.problem import Problem
from ..problems.program import ProgramTimeout
from .noise import NOISY, QUIET, Noise

REPLY_SECONDS = 0.05
"""A worker that was sent several rows starts no further one after this long."""

_PLAIN_VALUES = np.float64, float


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
        self._trusted = problem.is_built_in and not problem.constraints
        self._no_violations = np.zeros(0)  # shared, as a cheap generation takes only microseconds

    def evaluate(
        self, rows: Array, first: int, batch: int | None, noise: Noise, deadline: float
    ) -> Evaluated:
        """Evaluate at least one row, and go on until the deadline."""
        started = monotonic()
        if self._trusted:
            if len(rows) != len(self._no_violations):
                self._no_violations = np.zeros(len(rows))
            evaluated = Evaluated(self._problem.objective(rows), self._no_violations)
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
            result.skipped = [*result.skipped, i]
        return nan if value is None else value

    def _retry_point(self, rows: Array, i: int, error: BaseException, result: Evaluated) -> float:
        for _ in range(self._policy.retries):
            try:
                return self._measure(rows, i, result)
            except (Exception, SystemExit) as again:
                error = again
        if self._policy.on_error == "skip" or isinstance(error, ProgramTimeout):
            result.reasons = {**(result.reasons or {}), i: describe_error(error)}
        else:
            result.fault = Fault.of(error, rows[i : i + 1])
        return nan

    def _batch(self, rows: Array) -> Evaluated:
        for _ in range(self._policy.retries + 1):
            try:
                values, violations, skipped = self._problem.measure_allowed(rows, self._policy.norm)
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
    if len(parts) == 1:
        return parts[0]
    reasons: dict[int, str] = {}
    skipped: list[int] = []
    count = 0
    for part in parts:
        reasons.update({count + i: reason for i, reason in (part.reasons or {}).items()})
        skipped += [count + i for i in part.skipped]
        count += len(part.values)
    values = np.concatenate([np.empty(0), *(part.values for part in parts)])
    violations = np.concatenate([np.empty(0), *(part.violations for part in parts)])
    fault = parts[-1].fault if parts else None
    return Evaluated(values, violations, reasons, fault, skipped, sum(p.seconds for p in parts))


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
