"""The CEC 2017 and BBOB suites, through minionpy and ioh."""

from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from ..algorithms.arrays import Array
from .problem import Compiled, Problem

_CEC_DIMENSIONS = (10, 30, 50, 100)
_MAX_BBOB_DIMENSION = 1000


def _library(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        raise ValueError(f"this suite needs {name}: install islands with [suites]") from None


@lru_cache(maxsize=4)
def _load(suite: str, function: int, dimension: int, instance: int) -> Any:
    if suite == "bbob":
        return _library("ioh").get_problem(function, instance, dimension)
    return _library("minionpy").CEC2017Functions(function, dimension)


@dataclass(frozen=True)
class SuiteFunction(Compiled):
    suite: str
    function: int
    dimension: int
    instance: int = 1

    def __call__(self, rows: Array) -> Array:
        function = _load(self.suite, self.function, self.dimension, self.instance)
        return np.array(function(rows.tolist()), dtype=float)


def from_suite(suite: str, function: int, dimension: int, instance: int | None) -> Problem:
    functions = 24 if suite == "bbob" else 30
    if not 1 <= function <= functions:
        raise ValueError(f"{suite} has the functions f1 to f{functions}, not f{function}")
    objective = SuiteFunction(suite, function, dimension, instance or 1)
    name = f"{suite}-f{function}{f'-i{instance}' if instance else ''}:{dimension}"
    if suite == "bbob":
        if not 2 <= dimension <= _MAX_BBOB_DIMENSION:
            raise ValueError(f"bbob has 2 to {_MAX_BBOB_DIMENSION} dimensions, not {dimension}")
        optimum = _load(suite, function, dimension, instance or 1).optimum.y
        return Problem(objective, [(-5, 5)] * dimension, name=name, optimum=optimum)
    if dimension not in _CEC_DIMENSIONS or instance:
        raise ValueError(f"cec2017 has one instance, in {_CEC_DIMENSIONS} dimensions, not {name}")
    _library("minionpy")
    return Problem(objective, [(-100, 100)] * dimension, name=name, optimum=100.0 * function)
