"""Seeding `numpy.random` and `random` for objectives that draw from them.

Seeding costs more than a cheap objective does. So an island seeds its first evaluation and looks:
if that drew numbers, it seeds every evaluation, and where one runs cannot matter. If not, it
carries the generators' state from slice to slice, for the objective that draws only now and then.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..algorithms.arrays import Array

UNKNOWN, QUIET, NOISY = range(3)
_WORDS = 625  # the Mersenne twister's 624, and its position

_Globals = tuple[Any, Any]


def seed_globals(seed: int, island: int, evaluation: int) -> None:
    random.seed(f"{seed} {island} {evaluation}")
    np.random.seed([random.getrandbits(32) for _ in range(4)])  # noqa: NPY002


def _capture() -> _Globals:
    return random.getstate(), np.random.get_state()  # noqa: NPY002


def _restore(saved: _Globals) -> None:
    random.setstate(saved[0])
    np.random.set_state(saved[1])  # noqa: NPY002


def _same(first: _Globals, second: _Globals) -> bool:
    a, b = first[1], second[1]
    return bool(first[0] == second[0] and a[2:] == b[2:] and a[1].tobytes() == b[1].tobytes())


@contextmanager
def globals_preserved() -> Iterator[None]:
    saved = _capture()
    try:
        yield
    finally:
        _restore(saved)


@dataclass
class Noise:
    """One island's use of the global generators."""

    seed: int
    island: int
    kind: int = UNKNOWN
    words: Array | None = None
    """The carried state; None while it is still the one first seeded."""

    def __post_init__(self) -> None:
        self._carried: _Globals | None = None

    def before(self, evaluation: int) -> None:
        """Call before each evaluation, unless `kind` is QUIET."""
        seed_globals(self.seed, self.island, evaluation)
        if self.kind == UNKNOWN:
            self._carried = _capture()

    def after(self) -> None:
        if self.kind == UNKNOWN and self._carried:
            self.kind = QUIET if _same(self._carried, _capture()) else NOISY
            self._carried = None
            self.enter()

    def enter(self) -> None:
        if self.kind != QUIET:
            return
        if self._carried:
            _restore(self._carried)
        elif self.words is None:
            seed_globals(self.seed, self.island, -1)
            self._carried = _capture()
        else:
            self._carried = _unpack(self.words)
            _restore(self._carried)

    def leave(self) -> None:
        if self.kind == QUIET and self._carried and not _same(self._carried, now := _capture()):
            self._carried, self.words = now, _pack(now)


def _pack(saved: _Globals) -> Array:
    (_, python, spare), (_, key, *rest) = saved
    return np.array([*python, *key, *rest, np.nan if spare is None else spare])


def _unpack(words: Array) -> _Globals:
    python, key = words[:_WORDS].astype(np.int64), words[_WORDS : 2 * _WORDS - 1].astype(np.uint32)
    position, has_spare, spare, python_spare = words[2 * _WORDS - 1 :].tolist()
    return (
        (
            random.Random.VERSION,
            tuple(python.tolist()),
            None if np.isnan(python_spare) else python_spare,
        ),
        ("MT19937", key, int(position), int(has_spare), spare),
    )
