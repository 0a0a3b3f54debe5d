"""A function that owns its loop as an island.

It runs on a thread of its own, which sleeps inside the objective until the island has the value.
The two threads take turns and never run together, so nothing depends on timing. A greenlet would
switch faster, but compiled libraries keep state for each thread: two of pygmo's algorithms that
take turns as greenlets abort the process.
"""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..algorithms.arrays import Array
from .callables import CallableAdapter
from .session import Session, Start, parameters_of
from .turns import Turns, wake_without_haste

_CLOSING_SECONDS = 1.0
_MOST_REFUSALS = 100


class Loop(CallableAdapter):
    """Any function that runs its own loop and calls an objective.

    Example: `Loop(scipy.optimize.dual_annealing)`. The objective takes one point and returns its
    value, to be minimised, or takes a matrix of points, which workers then evaluate together, and
    returns an array. If the function returns before the budget is spent, it is called again.

    Args:
        optimizer: The function, or its name as `file.py:name`. Its first argument is the objective.
            It is also given those of `bounds`, `seed`, `rng`, `x0`, `budget` and `migrants` that it
            has as parameters. `migrants()` returns the points that have arrived since it was last
            called, best first, and their values.
        parameters: Its other arguments, which may also be given as keywords.
        replay_limit: The evaluations after which a new call goes on from the best points. It bounds
            the size of a checkpoint and the time that a resume takes.
    """

    def _open(self, start: Start, parameters: dict[str, Any]) -> Session:
        function = partial(self.optimizer, **start.wanted_by(self.optimizer) | parameters)
        if "migrants" in parameters_of(self.optimizer):
            return LoopSession(lambda f, migrants: function(f, migrants=migrants), start, True)
        return LoopSession(lambda f, migrants: function(f), start, False)


class _Closed(BaseException):
    """Unwinds the loop, past its `except Exception`."""


Objective = Callable[[Any], Any]
Migrants = Callable[[], tuple[Array, Array]]


class LoopSession(Session):
    def __init__(
        self, loop: Callable[[Objective, Migrants], Any], start: Start, takes_migrants: bool
    ) -> None:
        self.takes_migrants = takes_migrants
        self._thread = threading.Thread(None, self._run, "islands-loop", (loop,), daemon=True)
        self._turns: Turns[Array | None, Array | BaseException | None] = Turns()
        self._native_id = self._ident = 0
        self._values: Array | None = None
        self._arrived = self._nobody = np.empty((0, len(start.bounds))), np.empty(0)
        self._refusals = 0

    def ask(self) -> Array | None:
        if self._values is None:
            self._thread.start()
            question = self._turns.replies.get()
        else:
            question = self._turns.send(self._values, self._native_id)
        if isinstance(question, BaseException):
            raise question
        return question

    def tell(self, values: Array) -> None:
        self._values = values

    def receive(self, points: Array, values: Array) -> None:
        points, values = np.vstack([self._arrived[0], points]), np.append(self._arrived[1], values)
        best_first = values.argsort(kind="stable")
        self._arrived = points[best_first], values[best_first]

    def close(self) -> None:
        self._turns.post(None)
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join(_CLOSING_SECONDS)

    def _run(self, loop: Callable[[Objective, Migrants], Any]) -> None:
        self._native_id, self._ident = threading.get_native_id(), threading.get_ident()
        wake_without_haste()
        try:
            with np.errstate(all="ignore"):
                loop(self._objective, self._migrants)
        except (_Closed, SystemExit):  # a script may end with `sys.exit`
            pass
        except BaseException as error:
            self._turns.replies.put(error)
        self._turns.replies.put(None)

    def _objective(self, x: Any) -> Any:
        if threading.get_ident() != self._ident:
            raise ValueError(
                "the objective cannot be called from several threads; give it a matrix of points"
            )
        points = np.array(x, float, order="C")
        if points.ndim == 2 and not len(points):
            return np.empty(0)
        if not self._refusals:
            values = self._turns.reply(points if points.ndim > 1 else points.reshape(1, -1))
            if values is not None:
                return values if points.ndim == 2 else values.item()
        self._refusals += 1
        if self._refusals > _MOST_REFUSALS:  # it catches everything, and would spin for ever
            threading.Event().wait()
        raise _Closed

    def _migrants(self) -> tuple[Array, Array]:
        arrived, self._arrived = self._arrived, self._nobody
        return arrived
