"""Cities from a table: their coordinates, or a matrix of the distances between them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..algorithms.tours import Tours
from .table import Table, read_table
from .text import FileError, looks_numeric

_AXES = {
    "x": "x", "y": "y", "z": "z", "easting": "x", "northing": "y",
    "lat": "lat", "latitude": "lat", "lon": "lon", "lng": "lon", "long": "lon", "longitude": "lon",
}  # fmt: skip
_LABELS = {"", "id", "no", "nr", "n", "index", "number", "node", "city", "name", "stop", "label"}
_NO_DISTANCE = {"", "-", "x", "inf", "nan", "na", "n/a"}


def read_cities(path: Path, metric: str | None = None) -> Tours:
    table = read_table(path)
    if axes := _named_axes(table):
        columns, usual = axes
    elif metric in (None, "EXPLICIT") and (square := _as_matrix(table)):
        table, columns, usual = square, list(range(len(square.rows))), "EXPLICIT"
    else:
        columns, usual = _unnamed_axes(table), "EUCLIDEAN"
    data = table.numbers(columns)
    try:
        return Tours(data, metric or usual)
    except ValueError as error:
        raise FileError(path, str(error)) from None


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*", "", title).lower()) or [""]


def _named_axes(table: Table) -> tuple[list[int], str] | None:
    found: dict[str, list[int]] = {}
    for j, title in enumerate(table.header or []):
        for axis in {_AXES[word] for word in _words(title) if word in _AXES}:
            found.setdefault(axis, []).append(j)
    for axes, metric in (("x y z", "EUCLIDEAN"), ("x y", "EUCLIDEAN"), ("lat lon", "SPHERE")):
        if set(axes.split()) <= found.keys() and not _as_matrix(table, least=4):
            if twice := [axis for axis in axes.split() if len(found[axis]) > 1]:
                raise FileError(table.path, f"more than one column may be {twice[0]!r}")
            return [found[axis][0] for axis in axes.split()], metric
    return None


def _as_matrix(table: Table, least: int = 3) -> Table | None:
    """The square of distances, without its labels, if that is what the table holds."""
    rows, lines = table.rows, table.lines
    corner, labels = rows[0][0], [row[0] for row in rows[1:]]
    by_both = not looks_numeric(corner) and rows[0][1:] == labels
    by_top = len(rows) == len(rows[0]) + 1 > 4 and all(r[i] == "0" for i, r in enumerate(rows[1:]))
    if table.header is None and (by_both or by_top):
        rows, lines = rows[1:], lines[1:]  # the cities are labelled with numbers
    size, width = len(rows), len(rows[0])
    if size < least or not size <= width <= size + 2:
        return None
    square = [row[width - size :] for row in rows]
    down, across = [row[0] for row in rows], (table.header or [])[width - size :]
    if len(set(down)) == size and set(down) == set(across):  # their orders may differ
        position = {label: j for j, label in enumerate(across)}
        square = [[row[position[label]] for label in down] for row in square]
    diagonal = {row[i].lower() for i, row in enumerate(square)}
    if size <= 4 and len(diagonal) > 1:  # so few cities with coordinates can look square
        return None
    for i, row in enumerate(square):
        if not looks_numeric(row[i]) and row[i].lower() not in _NO_DISTANCE:
            raise FileError(table.path, f"{row[i]!r:.40} is not a number", lines[i])
        row[i] = "0"
    return replace(table, rows=square, lines=lines)


def _unnamed_axes(table: Table) -> list[int]:
    columns = table.numeric_columns()
    if table.header:
        columns = [j for j in columns if _words(table.header[j])[-1] not in _LABELS]
    if len(columns) > 2:
        first = table.numbers(columns[:1])[:, 0]
        if first.min() in (0, 1) and (np.diff(np.sort(first)) == 1).all():
            columns = columns[1:]
        elif table.header or (not (first % 1).any() and len(set(first)) == len(first)):
            columns = []  # ids, or a third axis?
    if len(columns) not in (2, 3):
        raise FileError(
            table.path,
            "cannot tell which columns are coordinates; name them x and y (and z) or lat and lon "
            "in a header, or give a square matrix of distances",
            table.lines[0],
        )
    return columns
