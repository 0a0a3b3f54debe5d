"""Named columns of numbers from a table, for a regression."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..algorithms.arrays import Array
from .cells import read_grid
from .table import as_table, check_count, without_count
from .text import FileError

_ROW_NAMES = ("", "id", "#", "unnamed: 0")


class Columns(NamedTuple):
    target: Array
    inputs: dict[str, Array]
    origin: str
    """In words: the column that is predicted, and those that are left out."""


def read_columns(
    path: Path, predict: str, variables: Sequence[str] | None, sheet: str | None
) -> Columns:
    """Only the columns that are used are checked. By default, those are all that hold numbers."""
    grid, count = without_count(read_grid(path, sheet))
    table = as_table(grid).titled_with(predict)
    check_count(path, count, len(table.rows))
    target, header = table.column(predict), table.header or []
    if variables is None:
        numeric = (header[j] for j in table.numeric_columns() if j != target)
        variables = [title for title in numeric if title.lower() not in _ROW_NAMES]
    used = [*map(table.column, variables)]
    if target in used:
        raise FileError(path, f"{header[target]!r} cannot be predicted from itself")
    if not used:
        raise FileError(path, f"there is no column of numbers to predict {header[target]!r} from")
    *inputs, values = table.numbers([*used, target]).T
    origin = f"column {header[target]!r}" + (f" of sheet {grid.sheet!r}" if grid.sheet else "")
    if unused := [title for j, title in enumerate(header) if title and j not in (*used, target)]:
        origin += f" (left out: {', '.join(unused):.200})"
    return Columns(values, dict(zip(variables, inputs, strict=True)), origin)
