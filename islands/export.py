"""A result's tables as CSV, Parquet or JSON."""

import csv
import io
import json
import os
from pathlib import Path
from typing import Any

import pyarrow as pa

from .algorithms.parameters import unknown
from .result import Result, as_json
from .storage.files import parquet_bytes
from .storage.folders import LocalFolder

TABLES = ("best", "populations", "history", "migrations", "islands", "failures", "recoveries")
_SUFFIXES = (".csv", ".parquet", ".json", ".tour")


def export(result: Result, path: os.PathLike[str] | str, name: str) -> None:
    target = check_destination(path)
    if name not in TABLES:
        raise ValueError(unknown("table", name, TABLES))
    if target.suffix.lower() == ".tour":
        from .readers.tsplib import write_tour

        write_tour(target, result.x)
    elif name == "best" and target.suffix.lower() == ".json":
        _save(target, json.dumps(result.to_dict(), indent=1).encode())
    else:
        write_table(_best(result) if name == "best" else getattr(result, name), target)


def check_destination(path: os.PathLike[str] | str) -> Path:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path}: the name must end in one of {', '.join(_SUFFIXES)}")
    return Path(path)


def write_table(table: pa.Table, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        _save(path, csv_text([*zip(*_flat_columns(table), strict=True)]).encode("utf-8-sig"))
    elif path.suffix.lower() == ".json":
        _save(path, json.dumps(as_json(table.to_pylist())).encode())
    else:
        _save(path, parquet_bytes(table))


def csv_text(rows: list[Any]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_as_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _as_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r")
    )
    return f"'{value}" if risky else value


def _flat_columns(table: pa.Table) -> list[list[Any]]:
    """Each with its title first. A point becomes a column per variable."""
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        values = column.to_pylist()
        if pa.types.is_struct(column.type):
            keys = [field.name for field in column.type]
            clash = set(keys) & (set(table.column_names) - {name})
            titles = {key: f"{name}.{key}" if clash else key for key in keys}
        elif pa.types.is_fixed_size_list(column.type):
            titles = {j: f"{name}{j}" for j in range(column.type.list_size)}
        else:
            columns.append([name, *values])
            continue
        columns += [[title, *(v and v[key] for v in values)] for key, title in titles.items()]
    return columns


def _best(result: Result) -> pa.Table:
    table = result.islands.select(["x", "value", "violation"])
    scores = zip(table["value"].to_pylist(), table["violation"].to_pylist(), strict=True)
    found = [i for i, score in enumerate(scores) if score == (result.fun, result.violation)]
    return table.slice(found[0], 1) if found else table.slice(0, 0)


def _save(path: Path, content: Any) -> None:
    LocalFolder(path.parent).write(path.name, content)
