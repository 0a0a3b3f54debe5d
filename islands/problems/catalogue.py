"""From a name, a file or arrays to a Problem."""

import inspect
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import plugins
from ..algorithms.parameters import unknown
from ..algorithms.spaces import check_dimension
from ..algorithms.tours import Tours
from ..readers.cities import read_cities
from ..readers.table import read_table
from ..readers.text import FileError
from ..readers.tsplib import read_instance
from .functions import FUNCTIONS, TWELVE_CITIES
from .objectives import Formula, SquaredError, TourLength
from .problem import Problem, as_space
from .suites import from_suite

_SUITE = re.compile(r"(bbob|cec2017)-f(\d+)(?:-i([1-9]\d{0,6}))?")
_TSPLIB_SUFFIXES = (".tsp", ".atsp")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")


def get(name: str | os.PathLike[str], **options: Any) -> Problem:
    """The problem that a name stands for.

    - `rastrigin:30`, `bbob-f8:10`: built in. `bounds` may replace the usual ones.
    - `cities.tsp`, `cities.csv`: a tour. A table may be given a `metric`.
    - `data.csv` with `predict="y"`: see `regression`.
    - `model.py:loss`, `package.module:name`, or an entry point: a Problem, a class that makes one,
      or an objective, which needs `bounds` and takes Problem's other options.
    """
    text, path = os.fspath(name), Path(name)
    label, _, size = text.partition(":")
    if path.suffix.lower() in _TSPLIB_SUFFIXES:
        return _call(_from_tsplib, path, options)
    if path.suffix.lower() in _TABLE_SUFFIXES:
        return _call(regression if "predict" in options else _from_table, path, options)
    if label.lower() == "twelve-cities":
        return _call(_twelve_cities, size, options)
    if label.lower() in FUNCTIONS or _SUITE.fullmatch(label.lower()):
        return _call(_built_in, text.lower(), options)
    if size[:1].isalpha() or size[:1] == "_" or text in plugins.entry_points("problems"):
        return _from_object(plugins.find("problems", text), text, options)
    if path.suffix.lower() == ".py":
        raise ValueError(f"name the objective too, as in {text}:loss")
    if path.is_file():
        known = ", ".join(_TSPLIB_SUFFIXES + _TABLE_SUFFIXES)
        raise FileError(path, f"a problem's file must end in one of {known}")
    raise ValueError(unknown("problem", label, [*names(), *plugins.entry_points("problems")]))


def names() -> list[str]:
    return [*FUNCTIONS, "twelve-cities", "bbob-f1", "cec2017-f1"]


def tsp(
    coordinates: Any = None, *, matrix: Any = None, metric: str = "EUCLIDEAN", name: str = "tsp"
) -> Problem:
    """The shortest tour through points, or by a matrix of distances `matrix[from][to]`."""
    if (coordinates is None) == (matrix is None):
        raise ValueError("tsp needs either coordinates or a matrix")
    tours = Tours(coordinates, metric.upper()) if matrix is None else Tours(matrix, "EXPLICIT")
    return Problem(TourLength(tours), tours, name=name)


def regression(data: Any, predict: str, **grammar: Any) -> Problem:
    """The formula that best gives column `predict` from the other numeric columns.

    `data` is a CSV file with a header, or a dict of columns. `grammar` goes to `Expressions`.
    """
    from ..algorithms.symbolic.expressions import Expressions

    is_file = isinstance(data, str | os.PathLike)
    columns = _read_columns(Path(data)) if is_file else {str(key): data[key] for key in data}
    matches = [name for name in columns if name.lower() == predict.lower()]
    if predict not in columns and len(matches) != 1:
        raise ValueError(unknown("numeric column", predict, columns))
    target = np.array(columns.pop(predict if predict in columns else matches[0]), dtype=float)
    space = Expressions(**{"variables": tuple(columns), **grammar})
    for name in space.variables:
        if name not in columns:
            raise ValueError(unknown("numeric column", name, columns))
    inputs = np.array([columns[name] for name in space.variables], dtype=float)
    if inputs.shape[1:] != target.shape or not np.isfinite([*inputs, target]).all():
        raise ValueError("the columns must be finite numbers, and all of one length")
    return Problem(SquaredError(space, inputs, target), space, name=f"formula for {predict}")


def _read_columns(path: Path) -> dict[str, Any]:
    table = read_table(path)
    if table.header is None:
        raise FileError(path, "the columns need a header with their names", table.lines[0])
    numeric = [j for j in table.numeric_columns() if table.header[j].lower() not in ("", "id")]
    titles = [table.header[j] for j in numeric]
    if len(set(titles)) < len(titles):
        raise FileError(path, f"two columns are named {max(titles, key=titles.count)!r}")
    return dict(zip(titles, table.numbers(numeric).T, strict=True))


def _call(build: Callable[..., Problem], source: Any, options: dict[str, Any]) -> Problem:
    valid = list(inspect.signature(build).parameters)[1:]
    for option in options:
        if option not in valid and build is not regression:
            raise ValueError(f"{source} takes no {option}")
    return build(source, **options)


def _from_tsplib(path: Path) -> Problem:
    tours = read_instance(path)
    return Problem(TourLength(tours), tours, name=path.stem)


def _from_table(path: Path, metric: str | None = None) -> Problem:
    tours = read_cities(path, metric and metric.upper())
    return Problem(TourLength(tours), tours, name=path.stem)


def _twelve_cities(size: str) -> Problem:
    return replace(tsp(TWELVE_CITIES), name="twelve-cities", optimum=3.307667)


def _built_in(text: str, bounds: Any = None) -> Problem:
    label, _, size = text.partition(":")
    entry = FUNCTIONS.get(label)
    fixed = entry.dimension if entry else None
    if not (size.isdecimal() and len(size) < 20) and (size or not fixed):
        raise ValueError(f"give {label} a dimension, as in {label}:{fixed or 10}")
    dimension = int(size or fixed or 0)
    if fixed not in (None, dimension):
        raise ValueError(f"{label} has {fixed} dimensions, not {dimension}")
    check_dimension(dimension, f"the dimension of {label}", 2 if label == "rosenbrock" else 1)
    if suite := _SUITE.fullmatch(label):
        instance = int(suite[3]) if suite[3] else None
        problem = from_suite(suite[1], int(suite[2]), dimension, instance)
    else:
        entry = FUNCTIONS[label]
        problem = Problem(
            Formula(label),
            np.broadcast_to(entry.bounds, (dimension, 2)),
            constraints=[Formula(label, "constraints")] if entry.constraints else [],
            name=label if fixed else f"{label}:{dimension}",
            optimum=entry.optimum.get(dimension)
            if isinstance(entry.optimum, dict)
            else entry.optimum,
            maximize=entry.maximize,
        )
    if bounds is None:
        return problem
    one_pair = isinstance(bounds, list | tuple) and len(bounds) == 2 and np.isscalar(bounds[0])
    space = as_space([bounds] * dimension if one_pair else bounds)
    if type(space) is not type(problem.space) or space.dimension != dimension:
        raise ValueError(f"{text} needs one (low, high) pair, or {dimension} of them")
    return replace(problem, bounds=space)


def _from_object(found: Any, name: str, options: dict[str, Any]) -> Problem:
    if isinstance(found, type):
        found = found()
    if isinstance(found, Problem):
        if options:
            raise ValueError(f"{name} is a whole problem, and takes no {next(iter(options))}")
        return found
    if options.get("bounds") is None:
        raise ValueError(f"{name} needs bounds")
    return Problem(found, **options)
