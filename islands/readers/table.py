"""Tables of numbers as people write them: which rows are titles, and which are data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..algorithms.arrays import Array
from ..algorithms.parameters import unknown
from .cells import Grid, Row
from .text import FileError, looks_numeric, read_numbers

_COMMENT = re.compile(r"(#+|%|//|!) ?")
_COUNT = re.compile(
    r"(?:(?:n|nodes|cities|points|size|dimension|rows) ?[:=]? ?)?([0-9]{1,9})", re.IGNORECASE
)
_TOTALS = ("total", "totals", "sum", "grand total", "mean", "average", "summe", "gesamt")


@dataclass(frozen=True)
class Table:
    """Rows of data, and what stands above them."""

    path: Path
    headers: list[list[str]]
    """The rows above the data that have a cell for each column, the likeliest titles first."""
    heading: str
    """All the text above the data."""
    rows: list[list[str]]
    """All of one width."""
    lines: list[int]
    separator: str

    @property
    def header(self) -> list[str] | None:
        return self.headers[0] if self.headers else None

    def numeric_columns(self) -> list[int]:
        """Those mostly of numbers, so that a damaged or empty cell is reported, not skipped."""
        columns = enumerate(zip(*self.rows, strict=True))
        return [j for j, cells in columns if 2 * sum(map(looks_numeric, cells)) >= len(cells)]

    def numbers(self, columns: Sequence[int]) -> Array:
        cells = [row[j] for row in self.rows for j in columns]
        lines = [line for line in self.lines for _ in columns]
        titles = [self.header[j] for j in columns] if self.header else []
        numbers = read_numbers(self.path, cells, lines, usual_mark(self.separator), titles)
        return numbers.reshape(len(self.rows), len(columns))

    def titled_by_first_row(self) -> "Table":
        """For titles that are numbers, and so were taken for data."""
        return replace(self, headers=[self.rows[0]], rows=self.rows[1:], lines=self.lines[1:])

    def titled_with(self, title: str) -> "Table":
        """With the row that holds this title as its header, if there is one."""
        for header in self.headers:
            if title.lower() in map(str.lower, header):
                return replace(self, headers=[header])
        if (
            not self.headers
            and len(self.rows) > 1
            and title.lower() in map(str.lower, self.rows[0])
        ):
            return self.titled_by_first_row()
        return self

    def column(self, title: str) -> int:
        """The column with this title, in any letter case if none has it exactly."""
        if not self.header:
            raise FileError(self.path, self.lack_of_titles(), self.lines[0])
        found = [j for j, each in enumerate(self.header) if each == title]
        found = found or [j for j, each in enumerate(self.header) if each.lower() == title.lower()]
        if len(found) > 1:
            raise FileError(self.path, f"two columns are named {title!r}")
        if not found:
            raise FileError(self.path, unknown("column", title, filter(None, self.header)))
        return found[0]

    def lack_of_titles(self) -> str:
        advice = "; put quotes around a title that has spaces" * (self.separator == " ")
        return f"the {len(self.rows[0])} columns need a header with a title for each{advice}"


def usual_mark(separator: str) -> str:
    return "," if separator == ";" else "."


def without_count(grid: Grid) -> tuple[Grid, Row | None]:
    """The grid without an opening count of its rows or a closing EOF, and that count's row."""
    rows = grid.rows
    if rows and "".join(rows[-1].cells).upper() == "EOF":
        rows = rows[:-1]
    for i, row in enumerate(rows[:-2]):
        count = _COUNT.fullmatch(" ".join(row.cells).strip())
        widths = [each.width for each in rows[i : i + 3]]  # 1, 2, 3 is the top of a triangle
        if count and int(count[1]) >= 3 and max(widths) > 1 and widths != [1, 2, 3]:
            return grid._replace(rows=rows[:i] + rows[i + 1 :]), Row(row.line, [count[1]])
        if any(map(looks_numeric, row.cells)):
            break
    return grid._replace(rows=rows), None


def check_count(path: Path, count: Row | None, found: int) -> None:
    if count and int(count.cells[0]) != found:
        problem = f"this looks like a count of {count.cells[0]}, but {found:,} follow"
        raise FileError(path, problem, count.line)


def as_table(grid: Grid) -> Table:
    path, rows = grid.path, grid.rows
    widths = Counter(row.width for row in rows if _has_number(row) and not _is_comment(row))
    widths = widths or Counter(row.width for row in rows if _has_number(row))
    if not widths:
        raise FileError(path, "there are no numbers in it")
    usual_width = widths.most_common(1)[0][0]
    start = next((i for i, row in enumerate(rows) if _is_data(row, usual_width)), 0)
    above = [_titles(row, usual_width, grid.separator) for row in rows[:start]]
    if any(above):  # a first row with gaps is data too, if it comes after the titles
        last = max(i for i, titles in enumerate(above) if titles)
        start = next((i for i in range(last + 1, start) if _has_gaps(rows[i])), start)
    headers = [titles for titles in reversed(above) if titles]
    if len(headers) > 1 and _is_units(headers[0]):
        headers.insert(1, headers.pop(0))
    body = [row for row in rows[start:] if not _is_comment(row) or _is_data(row, usual_width)]
    if not body:
        raise FileError(path, "there are no numbers in it")
    width = max(Row(0, headers[0]).width if headers else 0, usual_width)
    for row in body:
        # Between spaces, nothing shows which cell is missing.
        if row.width > width or (grid.separator == " " and row.width < width):
            raise FileError(path, f"{row.width} cells where others have {width}", row.line)
    if any(cell.lower().rstrip(":") in _TOTALS for cell in body[-1].cells[:2]):
        raise FileError(path, "this looks like a row of totals; remove it", body[-1].line)
    return Table(
        path,
        [padded(titles, width) for titles in headers],
        " ".join(cell for row in rows[:start] for cell in row.cells),
        [padded(row.cells, width) for row in body],
        [row.line for row in body],
        grid.separator,
    )


def padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _titles(row: Row, width: int, separator: str) -> list[str] | None:
    """The row's cells, if it has one for each column."""
    cells = list(row.cells)
    names_a_fact = cells[0].endswith(":") or (_is_comment(row) and ": " in " ".join(cells))
    if names_a_fact and row.width <= 3 and not cells[row.width - 1].endswith(":"):
        return None  # such as "Source: survey"
    if mark := _COMMENT.match(cells[0]):  # as numpy.savetxt writes them
        rest = cells[0][mark.end() :]
        if row.width == 1:  # it may not share the data's separator
            cells = re.split(r" ?[,;] ?" if re.search("[,;]", rest) else " ", rest)
            return cells if len(cells) == width else None
        if rest or (separator == " " and row.width > width):
            cells[:1] = [rest] if rest else []
    if separator != " ":
        return cells if Row(0, cells).width >= width else None
    cells = re.sub(r"\0([(\[])", r" \1", "\0".join(cells)).split("\0")  # "x (km)" is one title
    return cells if len(cells) == width else None


def _is_data(row: Row, width: int) -> bool:
    numbers = sum(map(looks_numeric, row.cells))
    if _is_comment(row) and (_COMMENT.fullmatch(row.cells[0]) or row.width != width):
        return False
    return numbers == len(row.cells) or (numbers > 0 and row.width >= width - (numbers > 1))


def _has_number(row: Row) -> bool:
    return any(map(looks_numeric, row.cells))


def _has_gaps(row: Row) -> bool:
    return len(row.cells) > 1 and _has_number(row) and not _is_comment(row)


def _is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row.cells[0]))


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(set(filled)) < len(filled) or all(cell[0] in "([" for cell in filled)
