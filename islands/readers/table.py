"""Tables of numbers in CSV, as spreadsheets and people write them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..algorithms.arrays import Array
from .text import FileError, looks_numeric, read_numbers, read_text

_SEPARATORS = ("\t", ";", ",", "|", " ")
_SAMPLE_LINES = 50

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str] | None
    rows: list[list[str]]
    """All of one width."""
    lines: list[int]
    separator: str

    def numeric_columns(self) -> list[int]:
        """Those where most cells are numbers, so that one damaged cell is reported, not skipped."""
        columns = enumerate(zip(*self.rows, strict=True))
        return [j for j, cells in columns if 2 * sum(map(looks_numeric, cells)) >= len(cells)]

    def numbers(self, columns: Sequence[int]) -> Array:
        cells = [row[j] for row in self.rows for j in columns]
        lines = [line for line in self.lines for _ in columns]
        usual = "," if self.separator == ";" else "."
        return read_numbers(self.path, cells, lines, usual).reshape(len(self.rows), len(columns))


def read_table(path: Path) -> Table:
    text = read_text(path)
    sample = "\n".join(text.strip().split("\n")[-_SAMPLE_LINES:])
    separator = max(_SEPARATORS, key=lambda separator: _merit(path, sample, separator))
    rows = _split(path, text, separator)
    for line, cells in rows:
        for cell in cells:
            if "\n" in cell and re.search(rf"\d\s*[{separator}]\s*-?\d", cell):
                raise FileError(path, "a quote is not closed on its line", line - cell.count("\n"))
    rows = [(line, [" ".join(cell.split()) for cell in cells]) for line, cells in rows]
    widths = Counter(_filled_width(cells) for _, cells in rows if any(map(looks_numeric, cells)))
    if not widths:
        raise FileError(path, "there are no numbers in it")
    usual_width = widths.most_common(1)[0][0]
    start = next(i for i, (_, cells) in enumerate(rows) if _is_data(cells, usual_width))
    titles = [cells for _, cells in rows[:start] if _filled_width(cells) >= usual_width]
    body = [row for row in rows[start:] if not _is_remark(row[1], usual_width)]
    if len(titles) > 1 and _is_units(titles[-1]):
        titles.pop()
    header = titles[-1] if titles else None
    width = max(_filled_width(header or []), usual_width)
    for line, cells in body:
        if _filled_width(cells) > width + (header is None and len(body) == width + 1):
            raise FileError(path, f"{_filled_width(cells)} cells where others have {width}", line)
    if body[-1][1][0].lower().rstrip(":") in ("total", "totals", "sum"):
        raise FileError(path, "this looks like a row of totals; remove it", body[-1][0])
    width = max(width, *(_filled_width(cells) for _, cells in body))
    padded = [(cells + [""] * width)[:width] for _, cells in body]
    header = header and (header + [""] * width)[:width]
    return Table(path, header, padded, [line for line, _ in body], separator)


def _split(path: Path, text: str, separator: str) -> list[Row]:
    if separator == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise FileError(path, str(error), reader.line_num) from None
    return [(line, cells) for line, cells in rows if any(cells)]


def _merit(path: Path, sample: str, separator: str) -> tuple[int, int]:
    """The right separator leaves the most numbers, and then the fewest other cells."""
    rows = [cells for _, cells in _split(path, sample, separator) if len(cells) > 1]
    numbers = sum(looks_numeric(cell) and " " not in cell for cells in rows for cell in cells)
    grouped = sum(looks_numeric(cell) for cells in rows for cell in cells)
    if separator in "\t;" and grouped >= len(rows) > sample.count("\n") / 2:
        return len(sample), grouped  # these two are never part of a number
    return numbers, numbers - sum(map(len, rows))


def _filled_width(cells: list[str]) -> int:
    return max((j + 1 for j, cell in enumerate(cells) if cell), default=0)


def _is_data(cells: list[str], width: int) -> bool:
    numbers = sum(map(looks_numeric, cells))
    return numbers == len(cells) or (numbers > 0 and _filled_width(cells) >= width - (numbers > 1))


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(set(filled)) < len(filled) or all(cell[0] in "([" for cell in filled)


def _is_remark(cells: list[str], width: int) -> bool:
    return cells[0].startswith("#") and not _is_data(cells, width)
