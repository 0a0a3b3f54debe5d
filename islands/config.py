"""Run files: TOML, turned into the arguments of `minimize`."""

import re
import sys
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import names, plugins, problems, topologies
from .algorithms.parameters import unknown
from .algorithms.spaces import Bits, Permutations, check_dimension
from .algorithms.variables import Boolean, Categorical, Integer, Real
from .options import GROUPS, names_in
from .problems import Problem, Program
from .problems.constraints import Equality
from .readers.text import FileError, read_text
from .topologies import Channel, Migration
from .topologies.policies import REPLACEMENTS, SELECTIONS

PROBLEM_KEYS = [
    "problem", "program", "bounds", "dimension", "variables", "bits", "permutations", "args",
    "constraints", "vectorized", "maximize", "metric", "predict", "grammar",
]  # fmt: skip
_SPACE_KEYS = ("bounds", "variables", "bits", "permutations")
_GRAMMAR_KEYS = ("variables", "functions", "constants", "max_length", "adfs")
_UNITS = {"generations", "evaluations"}
_VARIABLES = {"real": Real, "integer": Integer, "categorical": Categorical, "boolean": Boolean}
_POLICIES = {
    "tournament": topologies.Tournament,
    "copies": topologies.Copies,
    "mutated-copies": topologies.MutatedCopies,
    "deposit": topologies.Deposit,
}
_FOLDED_VALUES = ("on_error", "backend", "penalty", "keep", "mode", "input")
_FILE_NAME = re.compile(r".*\.(py:[\w.]+|tsp|atsp|csv|tsv|txt|dat)", re.IGNORECASE)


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


def read_run_file(path: Path) -> dict[str, Any]:
    """Its keys, with every path made independent of the working directory."""
    document = read_toml(path)
    try:
        return anchored(table(document, "run file", [*PROBLEM_KEYS, *names_in(*GROUPS)]), path)
    except ValueError as error:
        raise FileError(path, str(error)) from None


def anchored(keys: dict[str, Any], file: Path) -> dict[str, Any]:
    folder = file.absolute().parent
    if str(folder) not in sys.path:
        sys.path.append(str(folder))

    def locate(text: str) -> str:
        return str(folder / Path(text.replace("\\", "/")).expanduser())

    def anchor(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: anchor(item) for key, item in value.items()}
        if isinstance(value, list):
            return [anchor(item) for item in value]
        return locate(value) if isinstance(value, str) and _FILE_NAME.fullmatch(value) else value

    verbatim = ("args", "variables", "program", "predict", "grammar", "x0", "run_dir", "name")
    result = {key: value if key in verbatim else anchor(value) for key, value in keys.items()}
    for key in ("run_dir", "x0"):
        value = keys.get(key)
        is_formula = key == "x0" and "predict" in keys
        if isinstance(value, str) and "://" not in value and not is_formula:
            result[key] = locate(value)
    if "program" in keys:
        program = table(keys["program"], "program")
        result["program"] = {**program, "folder": locate(str(program.get("folder", ".")))}
    return result


def overridden(keys: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """A flag replaces its key, and the keys that would contradict it."""
    rivals = {"strategy": ["topology", "migration"], "topology": ["strategy"]}
    rivals |= {key: [*_SPACE_KEYS] for key in _SPACE_KEYS}
    dropped = {rival for flag in flags for rival in rivals.get(flag, [])}
    merged = {key: value for key, value in keys.items() if key not in dropped} | flags
    if "migration" in flags and "migration" in keys and "migration" not in dropped:
        units = _UNITS if flags["migration"].keys() & _UNITS else set()
        kept = {k: v for k, v in table(keys["migration"], "migration").items() if k not in units}
        merged["migration"] = kept | flags["migration"]
    return merged


def as_problem(keys: dict[str, Any]) -> Problem:
    """From those of the keys that are in PROBLEM_KEYS."""
    if ("problem" in keys) == ("program" in keys):
        raise ValueError("give either a problem or a program")
    space = _space(keys)
    if "program" in keys:
        program = names.build(Program, keys["program"])
        problem = Problem(program, space, name=Path(program.command[0]).name)
    elif isinstance(keys["problem"], str):
        options: dict[str, Any] = {key: keys[key] for key in ("metric", "predict") if key in keys}
        options |= table(keys.get("grammar", {}), "grammar", _GRAMMAR_KEYS)
        problem = problems.get(
            keys["problem"], **options, **{} if space is None else {"bounds": space}
        )
    else:
        raise ValueError(f"problem must be a name or a file, not {keys['problem']!r:.80}")
    for flag in ("vectorized", "maximize"):
        if not isinstance(keys.get(flag, False), bool):
            raise ValueError(f"{flag} must be true or false, not {keys[flag]!r:.80}")
    return problem.extended(
        args=tuple(_listed(keys.get("args", []))),
        constraints=[_constraint(each) for each in _listed(keys.get("constraints", []))],
        vectorized=keys.get("vectorized", False),
        maximize=keys.get("maximize"),
    )


def as_options(keys: dict[str, Any]) -> dict[str, Any]:
    """The other keys, as `minimize` takes them."""
    options = {key: value for key, value in keys.items() if key not in PROBLEM_KEYS}
    for key, convert in _CONVERTERS.items():
        if key in options:
            options[key] = convert(options[key])
    return options


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _space(keys: dict[str, Any]) -> Any:
    given = [key for key in _SPACE_KEYS if key in keys]
    if len(given) > 1:
        raise ValueError(f"give {given[0]} or {given[1]}, not both")
    if "dimension" in keys:
        size, bounds = keys["dimension"], keys.get("bounds")
        if not isinstance(bounds, list) or len(bounds) != 2 or isinstance(bounds[0], list):
            raise ValueError("dimension goes with one pair of bounds, which it repeats")
        check_dimension(size, "dimension")
        return [bounds] * size
    if "variables" in keys:
        if not isinstance(keys["variables"], Mapping):
            raise ValueError("variables must be a table, with a key for each variable")
        return {name: _variable(name, each) for name, each in keys["variables"].items()}
    if given in (["bits"], ["permutations"]):
        return Bits(keys["bits"]) if "bits" in keys else Permutations(keys["permutations"])
    return keys.get("bounds")


def _variable(name: str, given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    fields = table(given, f"variable {name!r}")
    kind = str(fields.pop("type", "categorical" if "choices" in fields else "real")).lower()
    try:
        if kind not in _VARIABLES:
            raise ValueError(unknown("type", kind, _VARIABLES))
        return names.build(_VARIABLES[kind], fields)
    except ValueError as error:
        raise ValueError(f"variable {name!r}: {error}") from None


def _function(reference: Any) -> Any:
    return plugins.import_object(reference) if isinstance(reference, str) else reference


def _constraint(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return _function(given)
    keys = table(
        given, "constraint", ("equality", "tolerance", "function", "matrix", "lower", "upper")
    )
    if "equality" in keys:
        return names.build(Equality, {"function": _function(keys.pop("equality")), **keys})
    limits = {"lb": keys.get("lower", -np.inf), "ub": keys.get("upper", np.inf)}
    if ("matrix" in keys) == ("function" in keys) or not keys.keys() & {"lower", "upper"}:
        raise ValueError("a constraint needs equality, or a function or matrix with lower or upper")
    if "matrix" in keys:
        return SimpleNamespace(A=np.array(keys["matrix"], dtype=float), **limits)
    return SimpleNamespace(fun=_function(keys["function"]), **limits)


def _named(given: Any) -> Any:
    if isinstance(given, list):
        return [_named(each) for each in given]
    if not isinstance(given, Mapping):
        return given
    keys = table(given, "a table of parameters")
    return {key: _named(value) if key == "algorithm" else value for key, value in keys.items()}


def _policy(given: Any, plain: Mapping[str, Any]) -> Any:
    if not isinstance(given, str | Mapping):
        return given
    parameters = table(given, "policy") if isinstance(given, Mapping) else {"name": given}
    name = str(parameters.pop("name", ""))
    if ":" in name:
        return names.build(plugins.import_object(name), parameters)
    name = name.lower().replace("_", "-")
    if name in plain and not parameters:
        return name
    if name not in _POLICIES:
        raise ValueError(unknown("policy", name, [*plain, *_POLICIES]))
    return names.build(_POLICIES[name], parameters)


def _migration(given: Any) -> Any:
    if isinstance(given, Migration):
        return given
    keys = table(given, "migration")
    for key, plain in (("select", SELECTIONS), ("replace", REPLACEMENTS)):
        if key in keys:
            keys[key] = _policy(keys[key], plain)
    return names.build(Migration, keys)


def _strategy(given: Any) -> Any:
    if not isinstance(given, list) or not all(isinstance(each, Mapping) for each in given):
        return _named(given)
    channels = [table(each, "channel") for each in given]
    return [
        Channel(names.as_topology(_named(each.pop("topology", "ring"))), _migration(each))
        for each in channels
    ]


_CONVERTERS: dict[str, Any] = {
    "algorithm": _named,
    "topology": _named,
    "penalty": _named,
    "migration": _migration,
    "strategy": _strategy,
    "callback": _function,
}
