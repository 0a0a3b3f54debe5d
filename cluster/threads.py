"""One BLAS thread per worker: more would oversubscribe the cores and change the last bits."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def wanted_threads() -> int:
    """What the user's environment asks for, or else one."""
    values = (os.environ.get(name, "") for name in _VARIABLES)
    return next((int(value) for value in values if value.isdigit() and int(value)), 1)


@contextmanager
def limited_threads(count: int) -> Iterator[None]:
    """Limit the libraries that are loaded already, and those that load later."""
    with environment(dict.fromkeys(_VARIABLES, str(count))):  # noqa: SIM117
        with _controller(len(sys.modules)).limit(limits=count):
            yield


@contextmanager
def environment(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@lru_cache(maxsize=1)
def _controller(modules_loaded: int) -> Any:
    """Finding the libraries takes milliseconds, so look again only after an import."""
    name = "KMP_DUPLICATE_LIB_OK"  # the import would leave it set
    with environment({name: os.environ.get(name, "True")}):
        from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
