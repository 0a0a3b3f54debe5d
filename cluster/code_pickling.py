"""Pickling the user's code for a worker, and naming what in it cannot be pickled."""

import ctypes
import functools
import inspect
import io
import marshal
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack
from types import CodeType, FunctionType, ModuleType
from typing import Any


def dump_code(value: Any) -> bytes:
    """The value, and after it the functions and classes of the user's script that it holds."""
    import cloudpickle

    homeless = list(_modules_without_a_home(cloudpickle.list_registry_pickle_by_value()))
    by_value = {"__main__", *(module.__name__ for module in homeless)}
    named: list[Any] = []

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, ctypes.CDLL):  # it would be pickled, and fail only in the worker
                raise TypeError("a ctypes library belongs to the process that loaded it")
            if isinstance(item, CodeType):  # cloudpickle would drop its file from tracebacks
                return marshal.loads, (marshal.dumps(item),)
            is_code = isinstance(item, FunctionType | type)
            if is_code and item.__module__ in by_value and item.__qualname__.isidentifier():
                named.append(item)
            return super().reducer_override(item)

    file = io.BytesIO()
    with ExitStack() as undo:
        for module in homeless:
            cloudpickle.register_pickle_by_value(module)
            undo.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(file).dump((value, named))  # the list is full by the time that its turn comes
    return file.getvalue()


def load_code(pickled: bytes, script: str | None) -> Any:
    """Also puts the script's code where plain pickle looks for it, as multiprocessing does."""
    value, named = pickle.loads(pickled)
    main = sys.modules["__main__"] = ModuleType("__main__")
    if script:
        main.__file__ = script
    for item in named:
        if item.__module__ not in sys.modules:
            sys.modules[item.__module__] = ModuleType(item.__module__)
            sys.modules[item.__module__].__file__ = f"{item.__module__}.py"  # it is the user's
        setattr(sys.modules[item.__module__], item.__qualname__, item)
    return value


def can_travel(value: Any) -> bool:
    try:
        dump_code(value)
    except Exception:
        return False
    return True


def culprit(value: Any, depth: int = 6) -> str | None:
    """The variable in the user's own code that holds what cannot be pickled, and its type."""
    for name, held in _variables(value).items() if depth else ():
        if held is not value and not can_travel(held):
            return culprit(held, depth - 1) or f"{name!r} ({type(held).__name__})"
    return None


def _variables(value: Any) -> dict[str, Any]:
    """What the value holds under names that the user chose. A library's insides are left shut."""
    if isinstance(value, functools.partial):
        return {"func": value.func, "args": value.args, **value.keywords}
    if inspect.ismethod(value):
        return {"self": value.__self__}
    if isinstance(value, FunctionType):
        codes = [value.__code__]
        for code in codes:
            codes += [each for each in code.co_consts if isinstance(each, CodeType)]
        used = [name for code in codes for name in code.co_names if name in value.__globals__]
        parameters = inspect.signature(value).parameters.items()
        defaults = {name: parameter.default for name, parameter in parameters}
        closure = inspect.getclosurevars(value).nonlocals
        return {**{name: value.__globals__[name] for name in used}, **closure, **defaults}
    module = sys.modules.get(type(value).__module__)
    is_users = module is sys.modules["__main__"] or is_users_module(module)
    return dict(getattr(value, "__dict__", {})) if is_users else {}


def is_users_module(module: Any) -> bool:
    """Whether it comes from a file that is neither Python's, nor installed, nor ours."""
    fields = vars(module) if isinstance(module, ModuleType) else {}
    file, name = fields.get("__file__"), str(fields.get("__name__"))
    return (
        bool(file)
        and not str(file).startswith(installed_folders())
        and name.split(".")[0] != "islands"
    )


@functools.cache
def installed_folders() -> tuple[str, ...]:
    """Where Python's own modules and installed packages lie."""
    paths = sysconfig.get_paths()
    packages = [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    return (paths["stdlib"], paths["platstdlib"], *packages)


def _modules_without_a_home(known: set[str]) -> Iterator[ModuleType]:
    """Those loaded straight from a file, which a worker could not import by their names."""
    for name, module in list(sys.modules.items()):
        if name in known or name == "__main__" or not is_users_module(module):
            continue
        top = name.partition(".")[0]
        finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
        if module.__name__ == name and not any(finder.find_spec(top, None) for finder in finders):
            yield module
