"""The algorithm contract, kept on behalf of an optimiser that knows nothing of it.

Only `ask`, and a trial before the run, touch the optimiser. The other methods work on the journal
and on the best points seen, so a checkpoint is written and read without the library.
"""

import copy
import logging
import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.contract import Algorithm, Search
from ..algorithms.kernels import lean_kernel
from ..algorithms.parameters import Count
from ..algorithms.ranking import COST, copy_row, order, same_row, score, unscored
from ..algorithms.spaces import Box
from ..algorithms.streams import new_stream
from ..evaluation.noise import globals_preserved
from .replay import Diverged, JournalState, Live
from .session import Session, Start
from .values import as_value

_KEPT = 20
_LEAST_BUDGET = 100  # of a later leg, since some libraries cannot plan for a handful
_MIGRANT_NUMBERS = 4  # in the journal, for each evaluation of `replay_limit`
_TRIAL_BUDGET = 10_000


class _Traits(NamedTuple):
    generation_size: int
    takes_migrants: bool


@dataclass(frozen=True, init=False)
class Adapter(Algorithm):
    """A subclass says how to open a session. Any further keyword goes into `parameters`."""

    optimizer: Any
    parameters: dict[str, Any]
    replay_limit: Count

    state_type = JournalState
    _asks_with_new_rows = True
    trial_evaluations: ClassVar[int] = 0
    """How many made-up values `check` tells, for a library that objects only once it runs."""
    survives_errors: ClassVar[bool] = False
    """Whether an error in mid-run ends only the leg. One in the user's own code ends the run."""

    def __new__(cls, *_: Any, **__: Any) -> Self:
        return object.__new__(cls)

    def __init__(
        self,
        optimizer: Any,
        parameters: Mapping[str, Any] | None = None,
        *,
        replay_limit: int = 250_000,
        **more: Any,
    ) -> None:
        if not isinstance(parameters, Mapping | None):
            raise ValueError(f"parameters must be keywords or a dict, not {parameters!r:.80}")
        optimizer, parameters = self._resolved(optimizer, {**(parameters or {}), **more})
        vars(self).update(optimizer=optimizer, replay_limit=replay_limit)
        vars(self).update(parameters=dict(sorted(parameters.items())))
        self.__post_init__()

    @abstractmethod
    def _resolved(self, optimizer: Any, parameters: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """Both as they are to be recorded, or a ValueError."""

    @abstractmethod
    def _open(self, start: Start, parameters: dict[str, Any]) -> Session:
        """A new optimiser, which has asked for nothing yet."""

    def check(self, space: Box) -> None:
        self._traits(space)

    def generation_size(self, space: Box) -> int:
        return self._traits(space).generation_size

    def ignores_migrants(self, space: Box) -> bool:
        return not self._traits(space).takes_migrants

    def _traits(self, space: Box) -> _Traits:
        known: dict[bytes, _Traits] = vars(self).setdefault("_known_traits", {})
        if (key := space.lower.tobytes() + space.upper.tobytes()) not in known:
            try:
                known[key] = self._trial(space)
            except Exception as error:
                raise ValueError(f"{self.name} cannot run: {_one_line(error)}") from error
        return known[key]

    @globals_preserved()
    def _trial(self, space: Box) -> _Traits:
        """A few generations on made-up values, so that any objection comes before the run."""
        stream, starts = new_stream(np.random.SeedSequence(0)), np.empty((0, space.dimension))
        search = Search(space, np.random.default_rng(0), stream, _TRIAL_BUDGET, starts)
        state, traits = self.init(search), None
        while (rows := self._next_rows(state, space)) is not None:
            assert state.live
            traits = _Traits(len(rows), state.live.session.takes_migrants)
            if state.leg_told > self.trial_evaluations:  # the first generation is often unusual
                break
            values = search.rng.random(len(rows))
            self.tell(state, search, rows, score(values, np.zeros(len(rows))))
        if traits is None:
            raise ValueError("it stops before it asks for any point")
        return traits

    def init(self, search: Search[Box]) -> JournalState:
        state = JournalState(x=np.empty((0, search.space.dimension)), scores=unscored(0), errors=0)
        self._begin_leg(state, search, search.starts)
        state.leg_budget = min(search.horizon, self.replay_limit)
        if search.seed is not None:
            state.leg_seed = search.seed % 2**32
        return state

    def _begin_leg(self, state: JournalState, search: Search[Box], points: Array) -> None:
        left = max(search.horizon - search.evaluations, _LEAST_BUDGET)
        state.live, state.migrant_leads = None, False
        state.leg_seed = int(search.rng.integers(1, 2**31))
        state.leg_budget, state.leg_points = min(left, self.replay_limit), points.copy()
        state.leg_values, state.leg_told, state.leg_checksum = np.zeros(0), 0, 0
        state.leg_migrants = np.empty((0, 2 + search.space.dimension))

    def _next_leg(self, state: JournalState, search: Search[Box], goes_on: bool) -> None:
        """Begin at the best points, or else afresh: one that has converged would stay there."""
        best = order(state.scores)[: None if goes_on else 0]
        best = best[state.scores[best, COST] < np.inf]
        self._begin_leg(state, search, state.x[best])
        _journal_migrants(state, state.x[best], state.scores[best])

    def ask(self, state: JournalState, search: Search[Box]) -> Array:
        if max(state.leg_told, state.leg_migrants.size // _MIGRANT_NUMBERS) >= self.replay_limit:
            self._next_leg(state, search, goes_on=True)
        try:
            rows = self._next_rows(state, search.space)
            goes_on = state.migrant_leads or state.leg_told >= state.leg_budget
        except Diverged:
            rows, goes_on = None, True
            logging.getLogger("islands").warning(
                f"{self.name} did not repeat its steps, so it goes on from its best points, and "
                "the result may differ from an uninterrupted one. Has its code changed, or does it "
                "read a clock or the system's entropy?"
            )
        except Exception as error:
            if not (self.survives_errors and state.leg_told):
                raise
            rows, goes_on, state.errors = None, False, state.errors + 1
            if math.log10(state.errors).is_integer():
                logging.getLogger("islands").warning(
                    f"{self.name} starts afresh after error number {state.errors} of its library: "
                    + _one_line(error)
                )
        if rows is None:
            self._next_leg(state, search, goes_on)
            rows = self._next_rows(state, search.space)
        if rows is None:
            raise ValueError(f"{self.name} stops before it asks for any point")
        return rows

    def _next_rows(self, state: JournalState, space: Box) -> Array | None:
        # A parameter may be an object with a memory, which islands must not share.
        live = getattr(state, "live", None) or Live(
            lambda start: self._open(start, copy.deepcopy(self.parameters)), state, space
        )
        state.live = None  # so that an error leaves nothing half done
        try:
            rows = live.next_rows(state)
        except BaseException:
            live.close()  # the traceback would keep its thread
            raise
        state.live, state.leg_checksum = live, live.checksum
        return rows

    def tell(self, state: JournalState, search: Search[Box], rows: Array, scores: Array) -> None:
        first, state.leg_told = state.leg_told, state.leg_told + len(rows)
        if state.leg_told > len(state.leg_values):
            room = max(state.leg_told, min(first * 5 // 4 + 64, self.replay_limit))
            state.leg_values = np.append(state.leg_values[:first], np.zeros(room - first))
        for i, each in enumerate(scores.tolist(), first):
            state.leg_values[i] = as_value(each)
        if _keep_best(state, rows, scores):
            state.migrant_leads = False

    def receive(
        self, state: JournalState, search: Search[Box], rows: Array, scores: Array, slots: Array
    ) -> None:
        """The slots are not the library's, so each library chooses whom its migrants replace."""
        _journal_migrants(state, rows, scores)
        if _keep_best(state, rows, scores):
            state.migrant_leads = True


def _journal_migrants(state: JournalState, rows: Array, scores: Array) -> None:
    values = [as_value(each) for each in scores.tolist()]
    entries = np.column_stack([np.full(len(rows), state.leg_told), values, rows])
    state.leg_migrants = np.vstack([state.leg_migrants, entries])


def _keep_best(state: JournalState, rows: Array, scores: Array) -> bool:
    """Returns whether one of the rows is better than all before."""
    if (count := len(state.x)) == _KEPT:
        return _admit(state.x, state.scores, count, rows, scores)[1]
    x, held = np.empty((_KEPT, rows.shape[1])), unscored(_KEPT)
    x[:count], held[:count] = state.x, state.scores
    count, leads = _admit(x, held, count, rows, scores)
    state.x, state.scores = x[:count].copy(), held[:count].copy()
    return leads


@lean_kernel
def _admit(x: Array, held: Array, count: int, rows: Array, scores: Array) -> tuple[int, bool]:
    """New rows follow the first `count` or replace the worst. Gives the count, and if one leads."""
    leads = False
    for i in range(len(rows)):
        cost, least, worst, is_tied = scores[i, COST], np.inf, 0, False
        for k in range(count):
            least, is_tied = min(least, held[k, COST]), is_tied or held[k, COST] == cost
            worst = k if held[k, COST] > held[worst, COST] else worst
        if count == len(x) and cost >= held[worst, COST]:
            continue
        is_known = False
        for k in range(count if is_tied else 0):
            is_known = is_known or same_row(rows, i, x, k)
        if not is_known:
            slot = count if count < len(x) else worst
            copy_row(rows, i, x, slot)
            copy_row(scores, i, held, slot)
            count, leads = max(count, slot + 1), leads or cost < least
    return count, leads


def _one_line(error: Exception) -> str:
    text = str(error).rpartition("\nwhat: ")[2]  # pagmo begins with its C++ source
    kind = "" if type(error) is ValueError else f"{type(error).__name__}: "
    return f"{kind}{' '.join(text.split()):.300}"
