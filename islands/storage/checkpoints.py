"""Writing, finding and reading checkpoints."""

import logging
import pickle
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from ..algorithms.arrays import Array
from ..ledger import Ledger
from ..plan import Plan
from ..status import share_done
from .description import describe, rebuild
from .files import (
    Damaged,
    arrays_table,
    digest,
    read_arrays,
    read_document,
    read_table,
    table_bytes,
    write_document,
)
from .folders import Folder
from .tables import islands_table, open_history, populations_table, stacked

FOLDER = "checkpoints"
_INDEX = "checkpoint.json"


@dataclass(frozen=True)
class Snapshot:
    """A run at one moment, safe to read from another thread."""

    plan: Plan
    ledger: Ledger
    tails: dict[str, pa.Table]
    parts: dict[str, int]
    settings: dict[str, Any]

    def states(self) -> list[dict[str, Any]]:
        return [pickle.loads(state) if state else {} for state in self.ledger.states]

    def tables(self, states: list[dict[str, Any]]) -> dict[str, pa.Table]:
        plan, ledger = self.plan, self.ledger
        return {
            **self.tails,
            "history": stacked([self.tails["history"], open_history(plan, ledger, states)]),
            "islands": islands_table(plan, ledger),
            "populations": populations_table(plan, states),
        }

    def summary(self) -> dict[str, Any]:
        ledger = self.ledger
        return {
            "problem": self.plan.problem.name,
            "seed": self.plan.seed,
            "champion": ledger.champion(),
            "message": ledger.message,
            "finished": ledger.finished,
            "progress": share_done(ledger),
            "epochs": ledger.closed,
            "elapsed": ledger.elapsed,
            "recoveries": ledger.recoveries,
        }


@dataclass(frozen=True)
class Checkpoint:
    number: int
    index: dict[str, Any]
    tables: dict[str, pa.Table]

    def ledger(self) -> Ledger:
        states: dict[int | None, dict[str, Any]] = {}
        for island, name, value in read_arrays(self.tables["state"]):
            states.setdefault(island, {})[name] = value
        ledger: Ledger = rebuild(self.index["ledger"], states.get(None, {}))
        saved = (states.get(island) for island in range(len(ledger.standings)))
        ledger.states = [pickle.dumps(state, protocol=5) if state else b"" for state in saved]
        return ledger

    def tail(self, log: str) -> pa.Table:
        return self.tables[log].slice(0, self.index["logs"][log]["rows"])


def _name(number: int) -> str:
    return f"{FOLDER}/{number:08}"


def numbers(folder: Folder) -> list[int]:
    return sorted(int(name) for name in folder.names(FOLDER) if name.isdecimal())


def write_checkpoint(folder: Folder, number: int, snapshot: Snapshot) -> None:
    """The index goes last: until it is there, the checkpoint does not exist."""
    states = snapshot.states()
    arrays: dict[str, Array] = {}
    ledger = describe(replace(snapshot.ledger, states=[]), arrays)
    entries: list[tuple[int | None, str, Any]] = [(None, *each) for each in arrays.items()]
    entries += [(island, *each) for island, state in enumerate(states) for each in state.items()]
    files = {}
    for name, table in {**snapshot.tables(states), "state": arrays_table(entries)}.items():
        content = table_bytes(table)
        folder.write(f"{_name(number)}/{name}.arrow", content)
        files[f"{name}.arrow"] = digest(content)
    logs = {k: {"parts": snapshot.parts[k], "rows": len(v)} for k, v in snapshot.tails.items()}
    index = {"time": time.time(), "summary": snapshot.summary(), "settings": snapshot.settings}
    index |= {"files": files, "logs": logs, "ledger": ledger}
    write_document(folder, f"{_name(number)}/{_INDEX}", index)


def prune(folder: Folder, keep: Iterable[int]) -> None:
    for number in set(numbers(folder)).difference(keep):
        with suppress(OSError):
            folder.remove(f"{_name(number)}/{_INDEX}")
            folder.remove(_name(number))


def is_complete(folder: Folder, number: int) -> bool:
    return _INDEX in folder.names(_name(number))


def read_newest(folder: Folder) -> Checkpoint:
    """The newest that is whole. A live run may prune one while we read it, so look again."""
    while True:
        listed, faults = numbers(folder), []
        for number in reversed(listed):
            try:
                checkpoint = _read(folder, number)
            except FileNotFoundError:
                continue
            except Damaged as error:
                faults.append(str(error))
                continue
            for fault in faults:
                logging.getLogger("islands").warning(
                    f"{folder.location}: {fault}; falling back to checkpoint {number}"
                )
            return checkpoint
        if numbers(folder) == listed:
            detail = f": {'; '.join(faults)}" if faults else ""
            raise ValueError(f"{folder.location} has no intact checkpoint{detail}")


def _read(folder: Folder, number: int) -> Checkpoint:
    index = read_document(folder, f"{_name(number)}/{_INDEX}")
    tables = {
        name.removesuffix(".arrow"): read_table(folder, f"{_name(number)}/{name}", checksum)
        for name, checksum in index["files"].items()
    }
    return Checkpoint(number, index, tables)
