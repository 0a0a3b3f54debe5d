"""Private copies of the global generators of NumPy and `random`, for code that draws from them.

They are swapped in for every generation, which may be a single point, and the functions that get
and set their states are too slow for that. So the words of `random`'s twister are exchanged where
they lie in memory, and NumPy is given another bit generator. That drops the spare of a pair of
NumPy's normal deviates. The private side's is put back; the caller's matters only outside a run.

The source from which NumPy seeds a generator that is given no seed is exchanged too, since some of
pymoo's algorithms make such generators as they go.
"""

# ruff: noqa: NPY002

import ctypes
import random
import struct
from functools import cache
from typing import Any

import numpy as np
from numpy.random import mtrand

_TWISTER = struct.Struct("625I")  # its 624 words, and its position among them
_SEEDING = vars(np.random.bit_generator)
_TRUE_ENTROPY = _SEEDING.get("randbits")
_SHARED: Any = random.getstate.__self__  # type: ignore[attr-defined]
"""The object whose methods are the functions of `random`."""


class PrivateGenerators:
    """Inside `with`, the global generators are this object's, and go on from where they were."""

    def __init__(self, seed: int) -> None:
        self._twister = np.random.MT19937(0)
        np.random.RandomState(self._twister).seed(seed)  # as `np.random.seed` would
        self._numpy = _memory(self._twister.ctypes.state_address, _TWISTER.size)[-8:]
        """Its last word and its position, of which any draw changes one."""
        self._numpy_seen = b""
        self._with_spare: Any = None
        self._python = _shared_twister()
        self._aside: tuple[bytes, Any, Any] = _packed(random.Random(seed)), None, self._twister
        self._entropy = random.Random(f"entropy {seed}").getrandbits

    def __enter__(self) -> None:
        _SEEDING["randbits"] = self._entropy
        self._swap()
        if self._with_spare:
            np.random.set_state(self._with_spare)

    def __exit__(self, *_: object) -> None:
        _SEEDING["randbits"] = _TRUE_ENTROPY
        words = self._numpy.tobytes()
        if self._with_spare or words != self._numpy_seen:
            state: Any = np.random.get_state(legacy=False)
            self._numpy_seen, self._with_spare = words, state if state["has_gauss"] else None
        self._swap()

    def _swap(self) -> None:
        words, spare, bits = self._aside
        self._aside = self._python.tobytes(), _SHARED.gauss_next, mtrand.get_bit_generator()
        self._python[:], _SHARED.gauss_next = words, spare
        mtrand.set_bit_generator(bits)


def _packed(generator: random.Random) -> bytes:
    *words, position = generator.getstate()[1]
    return _TWISTER.pack(position, *words)


@cache
def _shared_twister() -> memoryview:
    """It is found by its content, so a Python that keeps it otherwise is never written to."""
    sample = random.Random(0)
    offset = _memory(id(sample), random.Random.__basicsize__).tobytes().find(_packed(sample))
    if offset < 0 or not isinstance(_SHARED, random.Random):
        raise ValueError("adapters cannot find the state of `random` in this version of Python")
    return _memory(id(_SHARED) + offset, _TWISTER.size)


def _memory(address: int, size: int) -> memoryview:
    return memoryview((ctypes.c_char * size).from_address(address)).cast("B")
