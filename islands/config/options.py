"""The other keys of a run file, as the options of `minimize`."""

from collections.abc import Mapping
from typing import Any

from .. import plugins, topologies
from ..algorithms.parameters import unknown
from ..planning import names
from ..topologies import Channel, Migration
from ..topologies.policies import REPLACEMENTS, SELECTIONS
from .problem import PROBLEM_KEYS
from .tables import as_function, table

_POLICIES = {
    "tournament": topologies.Tournament,
    "copies": topologies.Copies,
    "mutated-copies": topologies.MutatedCopies,
    "deposit": topologies.Deposit,
}


def as_options(keys: dict[str, Any]) -> dict[str, Any]:
    """The other keys, as `minimize` takes them."""
    options = {key: value for key, value in keys.items() if key not in PROBLEM_KEYS}
    for key, convert in _CONVERTERS.items():
        if key in options:
            options[key] = convert(options[key])
    return options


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
    "callback": as_function,
}
