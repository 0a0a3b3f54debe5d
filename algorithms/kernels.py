"""Compilation of numba kernels, once per machine."""

import logging
import os
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function at its first call and keep the machine code on disk.

    Division by zero gives inf or NaN, as in NumPy. There is no fast-math: the order of
    operations is the one written.
    """
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes no array and returns none, so that numba need not count references.

    That takes a third off the cost of a call, which matters where a generation takes microseconds.
    """
    return _compiled(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a small function into the kernels that call it. Python can call it too."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    if dispatcher is not function and os.path.isfile(function.__code__.co_filename):
        try:
            from .kernel_cache import attach_cache

            attach_cache(dispatcher)
        except (RuntimeError, OSError):  # there is nowhere to write
            pass
        except (ImportError, AttributeError, TypeError):  # the cache uses numba's private names
            _announce_no_cache()
    return cast(Function, dispatcher)


@cache
def _announce_no_cache() -> None:
    logging.getLogger("islands").warning(
        f"kernels cannot be cached with numba {numba.__version__}, so each process compiles them"
    )
