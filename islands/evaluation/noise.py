"""Seeding `numpy.random` and `random` for objectives that draw from them.

Seeding costs more than a cheap objective does. So an island seeds its first evaluation and looks:
if that drew numbers, it seeds every evaluation, and where one runs cannot matter. If not, it
carries the generators' state from slice to slice, for the objective that draws only now and then.

Where workers may evaluate, a carried state would tie a value to the process that made it. There
the island is *strict*: if a batch turns out to have drawn numbers, it evaluates that batch again,
and from then on seeds every evaluation as a worker does.
"""

# ruff: noqa: NPY002

import math
import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..algorithms.arrays import Array

UNKNOWN, QUIET, NOISY = range(3)
_WORDS = 624  # of a Mersenne twister; its position follows them
_CARRIED = -1  # in place of an evaluation's number


def _seed_globals(seed: int, island: int, evaluation: int) -> None:
    random.seed((seed << 32 | island) << 64 | evaluation + 1)
    if evaluation == _CARRIED:  # one word is far quicker, and enough for one stream an island
        np.random.seed(random.getrandbits(32))
    else:
        np.random.seed(np.frombuffer(random.randbytes(16), np.uint32))


def _draw() -> tuple[int, int]:
    """One word from each generator: far quicker than comparing their states."""
    return random.getrandbits(32), int(np.random.mtrand.get_bit_generator().random_raw())


@lru_cache(maxsize=20_000)
def _first_draw(seed: int, island: int, evaluation: int) -> tuple[int, int]:
    _seed_globals(seed, island, evaluation)
    return _draw()


@contextmanager
def globals_preserved() -> Iterator[None]:
    python, numpy = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)


@dataclass
class Noise:
    """One island's use of the global generators."""

    seed: int
    island: int
    kind: int = UNKNOWN
    words: Array | None = None
    """The carried state; None while it is still the one first seeded."""
    strict: bool = False

    def before(self, evaluation: int) -> None:
        """Call before each evaluation, and `after` after it, unless `kind` is QUIET."""
        _seed_globals(self.seed, self.island, evaluation)

    def after(self, evaluation: int) -> None:
        if self.kind == UNKNOWN:
            untouched = _draw() == _first_draw(self.seed, self.island, evaluation)
            self.kind = QUIET if untouched else NOISY
            self.enter()

    def enter(self) -> None:
        """Call as a slice begins, and `leave` as it ends."""
        if self.kind != QUIET:
            return
        if self.words is None:
            _first_draw(self.seed, self.island, _CARRIED)  # now, while it can disturb nothing
            _seed_globals(self.seed, self.island, _CARRIED)
        else:
            _restore(self.words)

    def leave(self) -> None:
        if self.kind == QUIET and not self.strict and not self._untouched():
            self.words = _state_before_last_draw()

    def stayed_quiet(self) -> bool:
        """Whether nothing was drawn since `enter`. If something was, the kind becomes NOISY."""
        self.kind = QUIET if self._untouched() else NOISY
        return self.kind == QUIET

    def _untouched(self) -> bool:
        return _draw() == _first_draw(self.seed, self.island, _CARRIED)


def _state_before_last_draw() -> Array:
    _, (*python, python_position), python_spare = random.getstate()
    numpy: Any = np.random.get_state()
    _, key, position, has_spare, spare = numpy
    rest = python_position - 1, position - 1, has_spare, spare
    return np.array([*python, *key, *rest, math.nan if python_spare is None else python_spare])


def _restore(words: Array) -> None:
    python, key = words[: 2 * _WORDS].astype(np.uint32).reshape(2, _WORDS)
    python_position, position, has_spare, spare, python_spare = words[2 * _WORDS :].tolist()
    gauss = None if math.isnan(python_spare) else python_spare
    random.setstate((random.Random.VERSION, (*python.tolist(), int(python_position)), gauss))
    np.random.set_state(("MT19937", key, int(position), int(has_spare), spare))
