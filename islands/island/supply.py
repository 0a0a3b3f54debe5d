"""Where an island's values come from during one slice."""

from typing import Protocol

from ..algorithms.arrays import Array
from ..evaluation.noise import Noise
from ..model.evaluated import Evaluated, joined
from ..model.messages import IslandTask, Request
from ..model.replay import stretches


class Evaluator(Protocol):
    def evaluate(
        self, rows: Array, first: int, batch: int | None, noise: Noise, deadline: float
    ) -> Evaluated:
        """The first three arguments are those of a `Request`."""


class Supply:
    """Gives the task's answer first, then what the journal has, and evaluates the rest.

    With no evaluator, it gives no value for the rest, and makes a `request` for them.
    """

    def __init__(self, task: IslandTask, evaluator: Evaluator | None) -> None:
        self._island, self._evaluator = task.island, evaluator
        self._answer, self._replay = task.evaluated, task.replay
        self.request: Request | None = None
        self._given, self._given_seconds = 0, 0.0

    def source(self) -> Evaluator:
        """What the island should call: itself, unless it has nothing to add to the evaluator."""
        return self if self._answer or self._replay or not self._evaluator else self._evaluator

    def own_work(self, evaluations: int, seconds: float) -> tuple[int, float]:
        """The evaluator's part of all the values of the slice, and of their seconds."""
        own = evaluations - self._given
        return own, seconds - self._given_seconds if own else 0.0

    def evaluate(
        self, rows: Array, first: int, batch: int | None, noise: Noise, deadline: float
    ) -> Evaluated:
        if answer := self._answer:
            self._answer = None
            return self._give(answer)
        request = Request(self._island, first, rows, batch)
        if self._evaluator is None:
            self.request = request
            return joined([])
        if self._replay:
            request, finished = next(stretches(request, self._replay))
            for each in finished:
                if each.noise and not noise.strict:
                    noise.kind, noise.words = each.noise
                    noise.enter()
            if finished:
                return self._give(joined([each.evaluated for each in finished]))
        return self._evaluator.evaluate(request.rows, first, batch, noise, deadline)

    def _give(self, known: Evaluated) -> Evaluated:
        self._given += len(known.values)
        self._given_seconds += known.seconds
        return known
