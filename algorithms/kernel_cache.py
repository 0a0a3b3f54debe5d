"""The disk cache of compiled kernels.

numba's own misses edits to a callee in another file, lets every process that starts at the same
moment compile the same function, and can pair a new index with old machine code. Here a file is
named after all that went into it and appears whole, so there is no index to disagree with it.
"""

import hashlib
import inspect
import logging
import os
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.runtime import rtsys

# A crash left the file damaged, it names a class that has moved, or numba has changed.
_UNUSABLE = OSError, EOFError, pickle.PickleError, ImportError, AttributeError, TypeError
_file_digests: dict[Any, str] = {}
"""For each kernel, its file as it was when it was imported. It may have been edited since."""


class _TemporaryLocator(caching.UserWideCacheLocator):  # type: ignore[misc]
    """The last resort, when both the install and the home folder are read-only."""

    def get_cache_path(self) -> str:
        user = os.getuid() if hasattr(os, "getuid") else 0
        root = Path(tempfile.gettempdir(), f"islands-kernels-{user}")
        root.mkdir(mode=0o700, exist_ok=True)
        if root.lstat().st_uid != user:
            raise PermissionError(f"{root} belongs to another user")
        return str(root / self.get_suitable_cache_subpath(self._py_file))


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)


class _Cache(caching.NullCache):  # type: ignore[misc]
    """One kernel's machine code: a file for each signature."""

    def __init__(self, function: Any) -> None:
        self._function, self._storage = function, _Storage(function)
        self._folder = Path(self._storage.locator.get_cache_path())
        self._stem = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        self.lock_file = self._folder / f"{self._stem}.lock"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(*_UNUSABLE):
            # numba would first load its whole compiler, which is half of an actor's start.
            # Compiled code needs only the symbols of its runtime and of its hashing.
            import_module("numba.cpython.hashing")
            rtsys.initialize(context)
            saved_for, code = pickle.loads(self._file(signature, context.codegen()).read_bytes())
            if saved_for == signature:
                return self._storage.rebuild(context, code)
        _announce_compilation()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(*_UNUSABLE):  # a full disk costs only the next start
            if self._storage.check_cachable(compiled):
                file = self._file(signature, compiled.codegen)
                _write_whole(file, serialize.dumps((signature, self._storage.reduce(compiled))))
                for other in self._folder.glob(f"{self._stem}.*.kernel"):
                    if _sources_digest(self._function) not in other.name:
                        other.unlink()

    def _file(self, signature: Any, codegen: Any) -> Path:
        target = signature, codegen.magic_tuple(), numba.__version__, self._storage.filename_base
        variant = _digest(repr(target).encode())
        return self._folder / f"{self._stem}.{_sources_digest(self._function)}.{variant}.kernel"


def attach_cache(dispatcher: Any) -> None:
    """Keep the kernel on disk, and let one process compile it while the others wait."""
    function, compile_or_load = dispatcher.py_func, dispatcher.compile
    file = Path(function.__code__.co_filename)
    _file_digests[function] = _file_digest(file, file.stat().st_mtime_ns)
    kept = dispatcher._cache = _Cache(function)
    entered = False

    def compile_alone(signature: Any) -> Any:
        from filelock import FileLock

        nonlocal entered
        if entered:  # a recursive kernel must not wait for itself
            return compile_or_load(signature)
        entered = True
        try:
            with ExitStack() as stack:
                with suppress(OSError):  # without locks, the worst case is to compile twice
                    lock = FileLock(kept.lock_file, poll_interval=0.005, fallback_to_soft=False)
                    stack.enter_context(lock)
                return compile_or_load(signature)
        finally:
            entered = False

    dispatcher.compile = compile_alone


def _write_whole(file: Path, content: bytes) -> None:
    partial = file.with_suffix(f".{os.getpid()}")
    try:
        partial.write_bytes(content)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


@cache
def _announce_compilation() -> None:
    logging.getLogger("islands").info("compiling kernels; this happens once on each machine")


@cache
def _sources_digest(function: Any) -> str:
    """A digest of the compiled functions that this one can reach, and the constants they use."""
    reached, parts = [function], set()
    for caller in reached:
        parts.add(_file_digests.get(caller) or inspect.getsource(caller))
        for name, value in _names_used(caller):
            if isinstance(value, np.ndarray):
                parts.add(f"{name}={value.dtype}{value.shape}{_digest(value.tobytes())}")
            elif isinstance(value, int | float | str | tuple | np.generic):
                parts.add(f"{name}={value!r}")
            elif numba.extending.is_jitted(value) and value.py_func not in reached:
                reached.append(value.py_func)
    return _digest("\n".join(sorted(parts)).encode())


def _names_used(function: Any) -> Iterator[tuple[str, Any]]:
    """Its globals, its closure, and its attributes of modules, also in comprehensions."""
    codes = [function.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    names = {name for code in codes for name in code.co_names}
    used = [(name, function.__globals__.get(name)) for name in names]
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    for name, value in [*used, *zip(function.__code__.co_freevars, cells, strict=True)]:
        yield name, value
        if isinstance(value, ModuleType):
            yield from ((f"{name}.{each}", vars(value).get(each)) for each in names)


@cache
def _file_digest(file: Path, modified: int) -> str:
    return _digest(file.read_bytes())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
