"""A service packed for another process, with the user's code that it needs."""

import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .code_pickling import can_travel, culprit, dump_code, installed_folders
from .pool import ClusterError, Service
from .threads import wanted_threads

MAX_CODE_BYTES = 50_000_000
_SKIPPED_FOLDERS = {"__pycache__", "node_modules", "site-packages", "build"}
_MAX_FOLDERS = 2000


@dataclass(frozen=True)
class Payload:
    """A pickled service, and what a worker needs in order to unpickle and run it."""

    pickled: bytes
    search_path: list[str]
    folder: str
    threads: int
    script: str | None
    """The file of the user's `__main__`."""
    sources: dict[str, bytes] = field(default_factory=dict)
    """Python files for nodes that share no disk with us, as `root number/relative path`."""

    @classmethod
    def of(cls, service: Service, threads: int = 1) -> "Payload":
        path = [os.path.abspath(entry) for entry in sys.path]
        script = getattr(sys.modules["__main__"], "__file__", None)
        threads = max(threads, wanted_threads())
        return cls(dump_code(service), path, os.getcwd(), threads, script)

    def with_sources(self) -> "Payload":
        if not self.search_path:  # it has them already
            return self
        sources: dict[str, bytes] = {}
        room = MAX_CODE_BYTES
        for number, root in enumerate(_user_roots(self.search_path)):
            for file in _python_files(root):
                with suppress(OSError):
                    content = file.read_bytes()
                    sources[f"{number:03}/{file.relative_to(root)}"] = content
                    room -= len(content)
                if room < 0:
                    raise ClusterError(
                        f"the Python files under {root} come to more than "
                        f"{MAX_CODE_BYTES // 10**6} MB; start the run from a smaller folder"
                    )
        return replace(self, sources=sources, search_path=[])


def pack(service: Service, parts: dict[str, Any], threads: int = 1, advice: str = "") -> Payload:
    """A payload, or an error that names which of the parts, and what in it, cannot travel."""
    try:
        return Payload.of(service, threads)
    except Exception as error:
        failure = error
    for label, part in parts.items():
        if not can_travel(part):
            through = f", because of {found}" if (found := culprit(part)) else ""
            raise ValueError(
                f"{label} cannot be sent to the workers{through}: {failure}. "
                f"Create it inside the function{advice}"
            )
    raise ValueError(f"the run cannot be sent to the workers: {failure}")


def _user_roots(search_path: list[str]) -> list[Path]:
    """The import roots that hold the user's own code rather than installed packages."""
    paths = sysconfig.get_paths()
    installed = installed_folders()
    roots = dict.fromkeys(Path(entry) for entry in search_path if os.path.isdir(entry))
    return [
        root
        for root in roots
        if root != Path(paths["scripts"]) and not any(map(root.is_relative_to, installed))
    ]


def _python_files(root: Path) -> Iterator[Path]:
    """Importable files, nearest first, so that a root such as the home folder stays cheap."""
    folders = [root]
    for folder in folders:
        with suppress(OSError):
            for entry in sorted(folder.iterdir()):
                if entry.suffix == ".py" and entry.stem.isidentifier():
                    yield entry
                elif len(folders) < _MAX_FOLDERS and _may_be_package(entry):
                    folders.append(entry)


def _may_be_package(entry: Path) -> bool:
    if not entry.name.isidentifier() or entry.name in _SKIPPED_FOLDERS or not entry.is_dir():
        return False
    return not any((entry / marker).exists() for marker in ("pyvenv.cfg", "conda-meta"))
