"""A folder on disk or in an object store, whose files appear whole or not at all."""

import os
import shutil
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa


class Folder(ABC):
    """Where a run or a study is kept. Names inside it are separated by slashes."""

    location: str

    @abstractmethod
    def write(self, name: str, content: Any) -> None:
        """Durable once it returns."""

    @abstractmethod
    def read(self, name: str) -> pa.Buffer:
        """Raises FileNotFoundError if there is no such file."""

    @abstractmethod
    def names(self, inside: str = "") -> list[str]: ...

    @abstractmethod
    def remove(self, name: str) -> None:
        """A file, or a folder with all in it."""


class LocalFolder(Folder):
    """Each file is written under another name, synced, and renamed."""

    def __init__(self, path: os.PathLike[str] | str) -> None:
        self.location = os.fspath(path)
        self.path = Path(path).expanduser().absolute()  # an objective may change directory
        self.is_held = False
        """While a run holds it, a folder that has gone must not be made anew, half empty."""

    def write(self, name: str, content: Any) -> None:
        target = self.path / name
        self._make(target.parent)
        partial = target.with_name(f".{target.name}.partial")
        try:
            with open(partial, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, target)
        except OSError:
            with suppress(OSError):
                partial.unlink()
            raise
        _sync(target.parent)

    def read(self, name: str) -> pa.Buffer:
        # Not mapped: a file that another NFS client removes would then end us with SIGBUS.
        return pa.py_buffer((self.path / name).read_bytes())

    def names(self, inside: str = "") -> list[str]:
        try:
            return sorted(n for n in os.listdir(self.path / inside) if not n.startswith("."))
        except (FileNotFoundError, NotADirectoryError):
            return []

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            (shutil.rmtree if (self.path / name).is_dir() else os.unlink)(self.path / name)

    def _make(self, folder: Path) -> None:
        if not folder.is_dir() and not (self.is_held and folder == self.path):
            self._make(folder.parent)
            folder.mkdir(exist_ok=True)
            _sync(folder.parent)


class RemoteFolder(Folder):
    """An object store commits each object at once, so nothing needs renaming."""

    def __init__(self, uri: str) -> None:
        from pyarrow import fs

        self.location = uri
        try:
            self._system, root = fs.FileSystem.from_uri(uri)
        except (pa.ArrowException, OSError) as error:
            raise ValueError(f"cannot use {uri} as a run directory: {error}") from None
        self._root = root.rstrip("/")

    def write(self, name: str, content: Any) -> None:
        with self._system.open_output_stream(f"{self._root}/{name}") as stream:
            stream.write(content)

    def read(self, name: str) -> pa.Buffer:
        with self._system.open_input_file(f"{self._root}/{name}") as file:
            return file.read_buffer()

    def names(self, inside: str = "") -> list[str]:
        from pyarrow import fs

        selector = fs.FileSelector(f"{self._root}/{inside}".rstrip("/"), allow_not_found=True)
        return sorted(entry.base_name for entry in self._system.get_file_info(selector))

    def remove(self, name: str) -> None:
        path = f"{self._root}/{name}"
        with suppress(FileNotFoundError):
            is_file = self._system.get_file_info(path).is_file
            (self._system.delete_file if is_file else self._system.delete_dir)(path)


def open_folder(location: os.PathLike[str] | str) -> Folder:
    text = os.fspath(location)
    if text.startswith("file://"):
        from pyarrow import fs

        return LocalFolder(fs.FileSystem.from_uri(text)[1])
    return RemoteFolder(text) if "://" in text else LocalFolder(text)


def _sync(folder: Path) -> None:
    if not hasattr(os, "O_DIRECTORY"):  # Windows cannot open a folder
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_file(path: Path, content: Any) -> None:
    """A file on its own, which also appears whole or not at all."""
    LocalFolder(path.parent).write(path.name, content)
