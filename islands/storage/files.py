"""The two kinds of file in a run directory: checksummed JSON, and Arrow IPC."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from .folders import Folder
from .upgrades import FORMAT, upgraded

_FEATURES: frozenset[str] = frozenset({"cache", "objectives"})
"""The names that this release knows in a document's `needs`."""

_ARRAYS = pa.schema(
    {
        "island": pa.int32(),
        "name": pa.string(),
        "kind": pa.string(),
        "dtype": pa.string(),
        "shape": pa.list_(pa.int64()),
        "data": pa.large_binary(),
    }
)


class Damaged(ValueError):
    """A file is missing, cut short or changed."""


def digest(content: Any) -> str:
    return hashlib.sha256(content).hexdigest()


def _canonical(document: dict[str, Any]) -> bytes:
    return json.dumps(document, separators=(",", ":"), sort_keys=True, allow_nan=False).encode()


def write_document(folder: Folder, name: str, content: dict[str, Any]) -> None:
    document = {"format": FORMAT, **content}
    document["checksum"] = digest(_canonical(document))
    folder.write(name, json.dumps(document).encode() + b"\n")


def read_document(folder: Folder, name: str) -> dict[str, Any]:
    content = bytes(folder.read(name))
    try:
        document: dict[str, Any] = json.loads(content)
        version, checksum = int(document["format"]), document.pop("checksum", None)
        intact = checksum == digest(_canonical(document))
    except (ValueError, KeyError, TypeError):
        raise Damaged(f"{name} is damaged") from None
    # One flipped bit in a checkpoint's version is damage. In the manifest, the version comes
    # first, since a later format may have another checksum.
    if version > FORMAT and (intact or "/" not in name):
        raise ValueError(
            f"{folder.location} has run format {version}, and this release reads formats up to "
            f"{FORMAT}; upgrade islands"
        )
    if not intact:
        raise Damaged(f"{name} fails its checksum")
    if unknown := sorted(set(document.get("needs", ())) - _FEATURES):
        raise ValueError(
            f"{folder.location} uses {', '.join(unknown)}, which this release lacks; "
            "upgrade islands"
        )
    return upgraded(document)


def table_bytes(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table.combine_chunks())
    return sink.getvalue()


def parquet_bytes(table: pa.Table, **options: Any) -> pa.Buffer:
    from pyarrow import parquet

    sink = pa.BufferOutputStream()
    parquet.write_table(table, sink, **options)
    return sink.getvalue()


def read_table(folder: Folder, name: str, checksum: str) -> pa.Table:
    try:
        content = folder.read(name)
    except FileNotFoundError:
        raise Damaged(f"{name} is missing") from None
    if not digest(content).startswith(checksum):
        raise Damaged(f"{name} fails its checksum")
    return pa.ipc.open_file(content).read_all()


def arrays_table(entries: Iterable[tuple[int | None, str, Any]]) -> pa.Table:
    """A row for each array or number, from which it comes back exactly as it was."""
    rows = []
    for island, name, value in entries:
        array = np.asarray(value)
        if isinstance(value, np.ndarray):
            kind = "F" if np.isfortran(array) else "C"
        else:
            kind = "numpy" if isinstance(value, np.generic) else "python"
        if array.dtype.kind not in "biufc":
            raise ValueError(f"{name} cannot be saved: {value!r:.80}")
        data = array.tobytes("F" if kind == "F" else "C")
        rows.append((island, name, kind, array.dtype.str, array.shape, data))
    return from_rows(rows, _ARRAYS)


def read_arrays(table: pa.Table) -> Iterator[tuple[int | None, str, Any]]:
    for row in table.to_pylist():
        order: Any = "F" if row["kind"] == "F" else "C"
        array = np.frombuffer(row["data"], row["dtype"]).reshape(row["shape"], order=order)
        if row["kind"] in "CF":
            yield row["island"], row["name"], array.copy(order)
        else:
            yield row["island"], row["name"], array[()] if row["kind"] == "numpy" else array.item()


def from_rows(rows: list[Any], schema: pa.Schema) -> pa.Table:
    if rows:
        arrays = list(map(pa.array, zip(*rows, strict=True), schema.types))
    else:
        arrays = [pa.nulls(0, kind) for kind in schema.types]  # far quicker than `pa.array`
    return pa.Table.from_arrays(arrays, schema=schema)
