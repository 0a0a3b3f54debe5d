"""An adapter's state, which holds only numbers, and the live optimiser that follows it.

A *leg* is one optimiser's life. The state holds what it was started with and a journal of all that
it was told since. The live optimiser only ever catches up with that journal: by one generation in
an undisturbed run, and from the beginning in a process that has just restored the island.
"""

import weakref
import zlib
from collections.abc import Callable

import numpy as np

from ..algorithms.arrays import Array
from ..algorithms.bounds import clamp
from ..algorithms.kernels import lean_kernel
from ..algorithms.spaces import Box
from ..algorithms.states import State
from ..evaluation.noise import globals_preserved
from .generators import PrivateGenerators
from .session import Session, Start


class JournalState(State):
    """The names of these fields are those in a run directory, so they cannot change."""

    __slots__ = ("live",)  # outside `vars`, and so never saved

    live: "Live | None"
    x: Array
    """The best distinct points that the island has evaluated or received."""
    scores: Array
    migrant_leads: bool
    """Whether the best of them is a migrant that came during this leg."""
    errors: int
    """The legs that an error in the library has ended."""
    leg_seed: int
    leg_budget: int
    leg_points: Array
    leg_values: Array
    """The values told, and then room for more."""
    leg_told: int
    leg_migrants: Array
    """A row for each: the number of values told before it came, its value, and its point."""
    leg_checksum: int
    """Of all the points asked for, by which a replay is known to be true."""


class Diverged(Exception):
    """The optimiser, given the same again, asked for other points."""


class Live:
    """A session, and how far it has come in the journal. Dropping this closes the session."""

    def __init__(self, open_session: Callable[[Start], Session], state: JournalState, box: Box):
        self._generators = PrivateGenerators(state.leg_seed)
        free = np.flatnonzero(box.lower < box.upper)  # most libraries refuse equal bounds
        bounds = np.column_stack([box.lower, box.upper])[free]
        if not len(free):
            free, bounds = np.arange(1), np.array([[-1.0, 1.0]]) * (1 + abs(box.lower[0]))
        self._free, self._told, self._received, self._waiting, self.checksum = free, 0, 0, 0, 0
        self._lower, self._upper = box.lower, box.upper
        start = Start(bounds, state.leg_seed, state.leg_budget, state.leg_points[:, free])
        with self._generators:
            self.session = open_session(start)
        self.close = weakref.finalize(self, _close, self.session, self._generators)

    def next_rows(self, state: JournalState) -> Array | None:
        """Catch up with the journal and ask. None means that the optimiser has stopped."""
        with self._generators:
            while self._told < state.leg_told:
                if not self._waiting and self._ask() is None:
                    raise Diverged
                self._tell(state)
            if self.checksum != state.leg_checksum:
                raise Diverged
            return self._ask()

    def _ask(self) -> Array | None:
        points = self.session.ask()
        if points is None:
            return None
        if points.shape[1:] != self._free.shape:
            raise ValueError(
                f"it asked for points of shape {points.shape[1:]}, not {self._free.shape}"
            )
        rows = np.empty((len(points), len(self._lower)))
        _place(points, self._free, self._lower, self._upper, rows)
        self._waiting, self.checksum = len(rows), zlib.crc32(rows.data, self.checksum)
        return rows

    def _tell(self, state: JournalState) -> None:
        first, self._told, self._waiting = self._told, self._told + self._waiting, 0
        if self._told > state.leg_told:
            raise Diverged
        self.session.tell(state.leg_values[first : self._told].copy())
        migrants = state.leg_migrants
        if self._received < len(migrants) and migrants[self._received, 0] <= self._told:
            end = int(np.searchsorted(migrants[:, 0], self._told, "right"))
            due, self._received = migrants[self._received : end], end
            due = due[due[:, 1].argsort(kind="stable")]
            if self.session.takes_migrants:
                self.session.receive(due[:, 2 + self._free], due[:, 1].copy())


@lean_kernel
def _place(points: Array, free: Array, lower: Array, upper: Array, rows: Array) -> None:
    """Give the free variables the points' values, within their bounds. NaN becomes the lower."""
    for i in range(len(rows)):
        for j in range(len(lower)):
            rows[i, j] = lower[j]
        for k, j in enumerate(free):
            rows[i, j] = clamp(points[i, k], lower[j], upper[j])


def _close(session: Session, generators: PrivateGenerators) -> None:
    with globals_preserved(), generators:  # its `finally` blocks may draw
        session.close()
