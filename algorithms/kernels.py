"""Compilation of numba kernels, once per machine.

numba's own disk cache misses edits to a callee in another file, and lets every process that
starts at the same moment compile the same function. This one does neither.
"""

import fcntl
import hashlib
import logging
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# A crash left the file damaged, or it names a class that an earlier release kept elsewhere.
_UNREADABLE = OSError, EOFError, pickle.UnpicklingError, ImportError, AttributeError


def kernel(function: Function) -> Function:
    """Compile a function at its first call and keep the machine code on disk.

    Division by zero gives inf or NaN, as in NumPy. There is no fast-math: the order of
    operations is the one written.
    """
    return _compiled(function)


def inline(function: Function) -> Function:
    """Compile a small function into the kernels that call it. Python can call it too."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    # No cache for a function without a source file, or on a machine with nowhere to write.
    if isinstance(dispatcher, Dispatcher) and os.path.isfile(function.__code__.co_filename):
        with suppress(RuntimeError, OSError):
            _attach_cache(dispatcher)
    return cast(Function, dispatcher)


class _TemporaryLocator(caching.UserWideCacheLocator):  # type: ignore[misc]
    """The last resort, when both the install and the home folder are read-only."""

    def get_cache_path(self) -> str:
        root = Path(tempfile.gettempdir(), f"islands-kernels-{os.getuid()}")
        root.mkdir(mode=0o700, exist_ok=True)
        if root.lstat().st_uid != os.getuid():
            raise PermissionError(f"{root} belongs to another user")
        return str(root / self.get_suitable_cache_subpath(self._py_file))


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), _sources_digest(self._py_func)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first load its whole compiler, which is half of an actor's start. Compiled
        # code needs only the symbols of its runtime and of its hashing.
        import_module("numba.cpython.hashing")
        rtsys.initialize(context)
        try:
            compiled = self._load_overload(signature, context)
        except _UNREADABLE:
            compiled = None
            with suppress(OSError):
                self.flush()
        if compiled is None:
            _announce_compilation()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next start
            super().save_overload(signature, compiled)


def _attach_cache(dispatcher: Any) -> None:
    dispatcher._cache = _Cache(dispatcher.py_func)
    function = dispatcher.py_func
    lock = Path(dispatcher._cache.cache_path, f"{function.__module__}.{function.__name__}.lock")
    compile_or_load = dispatcher.compile
    entered = False

    def compile_alone(signature: Any) -> Any:
        nonlocal entered
        if entered:  # a recursive kernel must not wait for itself
            return compile_or_load(signature)
        entered = True
        try:
            with _locked(lock):
                return compile_or_load(signature)
        finally:
            entered = False

    dispatcher.compile = compile_alone


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    descriptor = None
    with suppress(OSError):  # without locks, the worst case is to compile twice
        descriptor = os.open(path, os.O_CREAT | os.O_WRONLY, 0o666)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)


@cache
def _announce_compilation() -> None:
    logging.getLogger("islands").info("compiling kernels; this happens once on each machine")


@cache
def _sources_digest(function: Any) -> str:
    """A digest of every file that holds a compiled function which this one can reach."""
    reached, waiting = {function}, [function]
    while waiting:
        caller = waiting.pop()
        names = caller.__code__.co_names
        used = [caller.__globals__.get(name) for name in names]
        modules = [item for item in used if isinstance(item, ModuleType)]
        used += [vars(module).get(name) for module in modules for name in names]
        callees = {item.py_func for item in used if isinstance(item, Dispatcher)} - reached
        reached |= callees
        waiting += callees
    files = {Path(item.__code__.co_filename) for item in reached}
    return "".join(sorted(_file_digest(file) for file in files if file.is_file()))


@cache
def _file_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:16]
