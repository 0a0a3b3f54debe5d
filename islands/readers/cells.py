"""From a file of separated text, or a workbook, to rows of cells."""

import csv
import io
import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..algorithms.parameters import unknown
from .text import FileError, check_size, looks_numeric, read_text

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_SAMPLE_LINES = 50
_NO_VALUE = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """Up to its last cell that is not empty."""
        return max((j + 1 for j, cell in enumerate(self.cells) if cell), default=0)


class Grid(NamedTuple):
    """A file's rows that are not empty, before anything is known of what they mean."""

    path: Path
    rows: list[Row]
    separator: str
    """Empty for a workbook."""
    sheet: str | None = None


def read_grid(path: Path, sheet: str | None = None) -> Grid:
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        grid = _read_workbook(path, sheet)
    elif sheet is None:
        grid = _read_separated(path)
    else:
        raise FileError(path, "only a workbook has sheets")
    rows = [Row(line, [" ".join(cell.split()) for cell in cells]) for line, cells in grid.rows]
    margin = min((next(j for j, c in enumerate(row.cells) if c) for row in rows), default=0)
    return grid._replace(rows=[Row(line, cells[margin:]) for line, cells in rows])


def _read_separated(path: Path) -> Grid:
    text = read_text(path)
    sample = "\n".join(text.strip().split("\n")[-_SAMPLE_LINES:])
    separator = max(_SEPARATORS, key=lambda separator: _fit(path, sample, separator))
    rows = _split(path, text, separator)
    for line, cells in rows:
        for cell in cells:
            if "\n" in cell and re.search(rf"\d\s*[{separator}]\s*-?\d", cell):
                raise FileError(path, "a quote is not closed on its line", line - cell.count("\n"))
    # R's write.table quotes every title, and gives the column of row names none.
    first = [len(row.cells) for row in rows[:3]]
    quoted = re.match(r'\s*"[^"]*"[^"]"', text) and re.search(r'\n"', text)
    if quoted and len(first) == 3 and first[0] + 1 == first[1] == first[2]:
        rows[0].cells.insert(0, "")
    return Grid(path, rows, separator)


def _split(path: Path, text: str, separator: str) -> list[Row]:
    if separator == " ":
        text = re.sub(r" +$", "", text.replace("\t", " "), flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise FileError(path, str(error), reader.line_num) from None
    return [row for row in rows if any(row.cells)]


def _fit(path: Path, sample: str, separator: str) -> tuple[int, int]:
    """The right separator leaves the most numbers, and then the fewest other cells."""
    rows = [cells for _, cells in _split(path, sample, separator) if len(cells) > 1]
    cells = [cell for row in rows for cell in row if looks_numeric(cell)]
    if separator in "\t;" and len(cells) >= len(rows) > sample.count("\n") / 2:
        return len(sample), len(cells)  # these two are never part of a number
    numbers = sum(not re.search(r"\d \d", cell) for cell in cells)
    return numbers, numbers - sum(map(len, rows))


def _read_workbook(path: Path, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    check_size(path)
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
            named = [name for name in book.sheet_names if name.lower() == str(sheet).lower()]
            if sheet is not None and not named:
                raise FileError(path, unknown("sheet", sheet, book.sheet_names))
            sheets = {name: _sheet_rows(book.get_sheet_by_name(name)) for name in named or shown}
    except (CalamineError, OSError) as error:
        raise FileError(path, f"this cannot be read as a workbook: {error}") from None
    _check_formulas_have_values(path)
    tables = named or [name for name, rows in sheets.items() if _has_numbers(rows)]
    if len(tables) > 1:
        listed = ", ".join(map(repr, tables))
        raise FileError(path, f"the sheets {listed} all hold numbers; choose one with `sheet`")
    if not tables:
        raise FileError(path, "there is no table of numbers in it")
    return Grid(path, sheets[tables[0]], "", tables[0])


def _check_formulas_have_values(path: Path) -> None:
    """Programs that write a formula often leave its value out, and the cell then reads as empty."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as book:
        for name in book.namelist():
            if name.startswith("xl/worksheets/") and (cell := _NO_VALUE.search(book.read(name))):
                problem = f"the formula in {cell[1].decode()} has no saved value"
                raise FileError(path, f"{problem}; open and save the file in a spreadsheet program")


def _sheet_rows(sheet: Any) -> list[Row]:
    values = sheet.to_python(skip_empty_area=False)
    rows = (Row(line, [*map(_as_text, cells)]) for line, cells in enumerate(values, 1))
    return [row for row in rows if any(row.cells)]


def _as_text(value: Any) -> str:
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return str(int(value) if whole else value).strip()


def _has_numbers(rows: list[Row]) -> bool:
    return sum(any(map(looks_numeric, row.cells)) for row in rows) >= 2
