"""The key under which a study remembers a cell's runs."""

import inspect
import json
from contextlib import suppress
from typing import Any

from ..options import Settings
from ..plan import Limits, Plan
from ..storage.description import describe
from ..storage.files import digest


def cell_key(plan: Plan, limits: Limits, settings: Settings) -> str:
    """It changes with anything that decides the results."""
    problem = plan.problem
    described = describe((plan, limits, settings.on_error, settings.evaluation_timeout), {})
    code = [problem.objective, *(constraint.function for constraint in problem.constraints)]
    identity = json.dumps([_without_paths(described), [_source(each) for each in code]])
    return digest(identity.encode())[:24]


def _without_paths(described: Any) -> Any:
    """So that a study can move to another folder without being run again."""
    if isinstance(described, dict):
        return {k: _without_paths(v) for k, v in described.items() if k not in ("file", "module")}
    return list(map(_without_paths, described)) if isinstance(described, list) else described


def _source(function: Any) -> str:
    """The text of a user's function and the data it closes over: editing them reruns its cells."""
    if not inspect.isfunction(function):
        return ""
    text = function.__code__.co_code.hex()
    with suppress(OSError):
        text = inspect.getsource(function)
    held = [cell.cell_contents for cell in function.__closure__ or ()]
    return text + json.dumps(_without_paths(describe((function.__defaults__, *held), {})))
