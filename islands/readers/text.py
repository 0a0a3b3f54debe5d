"""The one place where a user's file becomes text, and its numbers become floats."""

import codecs
import logging
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..algorithms.arrays import Array

MAX_FILE_BYTES = 2_000_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_NUMBER = re.compile(r"[+-]?(\d[\d.,'\s]*|[.,]\d+)([eEdD][+-]?\d+)?")
_DECIMAL = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?=.*(?:[°º]|\d[.,]\d.*[NSEW]$))(?P<before>[NSEW])? ?(?P<minus>-)?(?P<d>{_DECIMAL}) ?"
    rf"(?:[°º] ?(?:(?P<m>{_DECIMAL}) ?['\u2032] ?"
    rf"(?:(?P<s>{_DECIMAL}) ?(?:[\"\u2033\u201d]|'') ?)?)?)?"
    r"(?P<after>[NSEW])?"
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\s])\d{3}(\1\d{3})*")


class FileError(ValueError):
    """What is wrong with a user's file, and where."""

    def __init__(self, path: os.PathLike[str] | str, problem: str, line: int | None = None) -> None:
        super().__init__(f"{path}{f', line {line}' if line else ''}: {problem}")


def check_size(path: Path) -> None:
    try:
        size = path.stat().st_size
    except OSError as error:
        raise FileError(path, str(error.strerror).lower()) from None
    if size > MAX_FILE_BYTES:
        raise FileError(path, f"the file is larger than {MAX_FILE_BYTES // 10**9} GB")


def read_text(path: Path) -> str:
    """Decode by the byte-order mark if there is one, and end every line with a line feed."""
    check_size(path)
    try:
        text = _decode(path, path.read_bytes())
    except OSError as error:
        raise FileError(path, str(error.strerror).lower()) from None
    except UnicodeError:
        raise FileError(path, "this is not text in a known encoding; save it as UTF-8") from None
    if "\0" in text.rstrip("\0"):
        raise FileError(path, "this is not a text file; save it as plain text")
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\0\x1a"))


def _decode(path: Path, data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    start = data[:400]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4:
            return data.decode(encoding)
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    logging.getLogger("islands").warning(f"{path}, line {line}: not UTF-8; read as Windows-1252")
    # Byte by byte, so that one stray byte does not garble the UTF-8 around it.
    text = data.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda m: _from_code_page(ord(m[0]) - 0xDC00), text)


def _from_code_page(byte: int) -> str:
    return bytes([byte]).decode("cp1252", errors="replace")


def looks_numeric(cell: str) -> bool:
    """Whether it is a number, or an angle such as `60°10'N`."""
    cell = cell.translate(_LOOKALIKES)
    return bool(_NUMBER.fullmatch(cell) or _ANGLE.fullmatch(cell))


def rough_value(cell: str) -> float:
    """Good enough to tell what a table holds, before its decimal mark is known. Else NaN."""
    try:
        return float(cell.translate(_LOOKALIKES).replace(",", "."))
    except ValueError:
        return math.nan


def read_angle(cell: str, hemispheres: str) -> float | None:
    """Degrees from the likes of `60.1 N` and `60°10'30"`, given "NS" or "EW". Else None."""
    match = _ANGLE.fullmatch(cell.translate(_LOOKALIKES))
    if not match:
        return None
    side = (match["before"] or "") + (match["after"] or "")
    degrees, minutes, seconds = (rough_value(match[part] or "0") for part in "dms")
    if side not in ("", *hemispheres) or max(minutes, seconds) >= 60 or (side and match["minus"]):
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (
        -1 if match["minus"] or side in ("S", "W") else 1
    )


def read_numbers(
    path: Path,
    cells: Sequence[str],
    lines: Sequence[int],
    usual: str = ".",
    titles: Sequence[str] = (),
) -> Array:
    """Floats from cells that share one decimal mark. `usual` is the mark such files mostly have.

    `titles` name the columns that the cells come from in turn.
    """
    cells = [cell.translate(_LOOKALIKES) for cell in cells]
    mark = _decimal_mark(path, cells, lines, usual)
    numbers = np.empty(len(cells))
    for i, cell in enumerate(cells):
        whole, point, fraction = cell.partition(mark)
        if not whole.isdigit() and _GROUPED.fullmatch(whole):
            whole = re.sub(r"[^\d+-]", "", whole)
        plain = f"{whole}{point and '.'}{fraction}".lower().replace("d", "e")
        try:
            numbers[i] = float(plain) if _NUMBER.fullmatch(cell) else math.nan
        except ValueError:
            numbers[i] = math.nan
        if not math.isfinite(numbers[i]):
            problem = f"{cell!r:.40} is not a number" if cell else "a number is missing"
            title = titles[i % len(titles)] if titles else ""
            raise FileError(path, problem + f" in column {title!r}" * bool(title), lines[i])
    return numbers


def _decimal_mark(path: Path, cells: Sequence[str], lines: Sequence[int], usual: str) -> str:
    certain: dict[str, int] = {}
    doubtful: dict[str, int] = {}
    for i, cell in enumerate(cells):
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and _NUMBER.fullmatch(cell):
            mark = cell[last]
            if not _GROUPED.fullmatch(cell):
                certain.setdefault(mark, i)
            elif cell.count(mark) > 1:
                certain.setdefault("." if mark == "," else ",", i)
            else:
                doubtful.setdefault(mark, i)
    if len(certain) == 2:
        first, second = sorted(certain.values())
        problem = f"{cells[second]!r} and {cells[first]!r} (line {lines[first]}) differ in their"
        raise FileError(path, f"{problem} decimal mark", lines[second])
    if certain:
        return next(iter(certain))
    for mark, i in doubtful.items():
        if mark != usual:
            raise FileError(
                path,
                f"in {cells[i]!r}, {mark!r} may mark decimals or thousands; "
                "remove thousands separators, or give one number a fourth decimal",
                lines[i],
            )
    return usual
