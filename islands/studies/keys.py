"""The key under which a study remembers a cell's runs."""

import inspect
import json
from contextlib import suppress
from typing import Any

from ..model.options import ExecutionOptions
from ..model.plan import Limits, Plan
from ..storage.files import digest
from ..storage.serialization import describe
from ..storage.upgrades import object_as_in_1


def cell_key(plan: Plan, limits: Limits, execution: ExecutionOptions) -> str:
    """It changes with anything that decides the results."""
    problem = plan.problem
    described = describe((plan, limits, execution.on_error, execution.evaluation_timeout), {})
    code = [problem.objective, *(constraint.function for constraint in problem.constraints)]
    identity = json.dumps(
        [_without_paths(object_as_in_1(described)), [_source(each) for each in code]]
    )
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
    return text + json.dumps(
        _without_paths(object_as_in_1(describe((function.__defaults__, *held), {})))
    )
