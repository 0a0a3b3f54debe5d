"""Logs that grow on disk.

Full parts are written once and never again. The rows since then, the *tail*, go into each
checkpoint, which so costs the same however old the run is.
"""

import logging
import re
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from ..algorithms.spaces import Space
from .files import Damaged, digest, read_table, table_bytes
from .folders import Folder
from .tables import log_table, stacked

PART_ROWS = 8192
_PART_BYTES = 1 << 20
_PART_NAME = re.compile(r"(\d+)-([0-9a-f]{16})\.arrow")


@dataclass
class Log:
    """One log's tail, and the number of parts before it."""

    name: str
    space: Space
    parts: int = 0
    held: pa.Table | None = None
    rows: list[Any] = field(default_factory=list)

    def tail(self) -> pa.Table:
        if self.rows or self.held is None:
            fresh = log_table(self.name, self.rows, self.space)
            self.held, self.rows = fresh if self.held is None else stacked([self.held, fresh]), []
        return self.held

    def is_full(self) -> bool:
        if self.held is None:
            return len(self.rows) >= PART_ROWS
        return len(self.rows) + len(self.held) >= PART_ROWS or self._is_heavy()

    def seal(self) -> "Part":
        part = Part(self.name, self.parts, self.tail())
        self.parts, self.held = self.parts + 1, None
        return part

    def _is_heavy(self) -> bool:
        return self.name == "failures" and self.held is not None and self.held.nbytes > _PART_BYTES


@dataclass(frozen=True)
class Part:
    """A sealed stretch of a log."""

    log: str
    number: int
    table: pa.Table

    def write(self, folder: Folder) -> None:
        content = table_bytes(self.table)
        folder.write(f"{self.log}/{self.number:06}-{digest(content)[:16]}.arrow", content)


def _parts(folder: Folder, log: str) -> list[tuple[int, str, str]]:
    matches = filter(None, map(_PART_NAME.fullmatch, folder.names(log)))
    return [(int(match[1]), f"{log}/{match[0]}", match[2]) for match in matches]


def read_parts(folder: Folder, log: str, count: int) -> list[pa.Table]:
    """A damaged part costs only its own rows."""
    tables = {}
    for number, name, checksum in _parts(folder, log) if count else []:
        if number < count:
            try:
                tables[number] = read_table(folder, name, checksum)
            except Damaged as error:
                logging.getLogger("islands").warning(f"{folder.location}: {error}")
    if len(tables) < count:
        missing = f"{count - len(tables)} of {count} parts"
        logging.getLogger("islands").warning(f"{folder.location}: the {log} log lacks {missing}")
    return [tables[number] for number in sorted(tables)]


def remove_later_parts(folder: Folder, log: str, count: int) -> None:
    """Those written after the checkpoint that the run goes on from."""
    for number, name, _ in _parts(folder, log):
        if number >= count:
            folder.remove(name)
