"""TOML as people write it."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .. import plugins
from ..algorithms.parameters import unknown
from ..readers.text import FileError, read_text

_FOLDED_VALUES = ("on_error", "backend", "penalty", "keep", "mode", "input")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path).replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FileError(path, f"this is not valid TOML: {error}") from None


def table(given: Any, what: str, valid: Iterable[str] | None = None) -> dict[str, Any]:
    """A table with its keys as Python spells them: `Max-Time` is `max_time`."""
    if not isinstance(given, Mapping):
        raise ValueError(f"{what} must be a table of keys and values, not {given!r:.80}")
    folded: dict[str, Any] = {}
    for key, value in given.items():
        name = key.strip().lower().replace("-", "_")
        if valid is not None and name not in valid:
            raise ValueError(unknown(f"{what} key", key, valid))
        if name in folded:
            raise ValueError(f"{what} has {name} twice")
        folded[name] = value.lower() if name in _FOLDED_VALUES and isinstance(value, str) else value
    return folded


def as_function(reference: Any) -> Any:
    return plugins.import_object(reference) if isinstance(reference, str) else reference
