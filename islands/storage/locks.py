"""One writer to a folder. A dead writer's lock blocks nobody."""

import fcntl
import json
import logging
import os
import secrets
import threading
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any, Self

from ..errors import RunError
from .folders import Folder, LocalFolder

LOCK = "lock"
_BEAT_SECONDS = 2.0
_LEASE_SECONDS = 12.0
_LEASE_BYTES = 512


class Lock(ABC):
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._me = {"host": os.uname().nodename, "pid": os.getpid()}

    @abstractmethod
    def __enter__(self) -> Self: ...

    @abstractmethod
    def __exit__(self, *_: object) -> None: ...

    @abstractmethod
    def is_held(self) -> bool:
        """By anyone."""

    def confirm(self) -> None:  # noqa: B027
        """Raise RunError if another writer has taken over."""

    def _holder(self) -> dict[str, Any]:
        with suppress(FileNotFoundError, ValueError):
            holder = json.loads(self._read())
            return holder if isinstance(holder, dict) else {}
        return {}

    def _read(self) -> bytes:
        return bytes(self._folder.read(LOCK))

    def _refusal(self) -> ValueError:
        holder = self._holder()
        who = (
            f"process {holder.get('pid')} on {holder.get('host')}" if holder else "another process"
        )
        return ValueError(f"{self._folder.location} is in use by {who}")


_open_locks: set[int] = set()


def _forget_in_child() -> None:
    """A process forked by an objective must not keep the lock alive after its owner."""
    while _open_locks:
        os.close(_open_locks.pop())


os.register_at_fork(after_in_child=_forget_in_child)


class FileLock(Lock):
    """The kernel drops it when its holder dies."""

    def __init__(self, folder: LocalFolder) -> None:
        super().__init__(folder)
        self._path = folder.path / LOCK

    def __enter__(self) -> Self:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise ValueError(f"cannot write to {self._folder.location}: {error.strerror}") from None
        for _ in range(10):  # `is_held` takes it for an instant
            if _try_lock(self._descriptor, fcntl.LOCK_EX):
                break
            time.sleep(0.05)
        else:
            os.close(self._descriptor)
            raise self._refusal()
        _open_locks.add(self._descriptor)
        with suppress(OSError):  # only for the message to others
            os.ftruncate(self._descriptor, 0)
            os.write(self._descriptor, json.dumps(self._me).encode())
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)
        _open_locks.discard(self._descriptor)
        os.close(self._descriptor)

    def is_held(self) -> bool:
        with suppress(OSError), self._path.open("rb") as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH)
        return False

    def _read(self) -> bytes:
        return self._path.read_bytes()


def _try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        logging.getLogger("islands").warning(f"this file system has no locks: {error.strerror}")
    return True


class Lease(Lock):
    """Object stores have no locks. The holder keeps rewriting a file; if that stops, it is dead."""

    def __enter__(self) -> Self:
        self._me["id"] = secrets.token_hex(8)
        self._stopped, self._lost = threading.Event(), False
        try:
            if holder := self._holder():  # watched rather than dated, as clocks disagree
                deadline = time.monotonic() + _LEASE_SECONDS
                while time.monotonic() < deadline and (now := self._holder()):
                    if now != holder:
                        raise self._refusal()
                    time.sleep(0.5)
            self._beat()
            time.sleep(0.5)  # of two that start together, the later writer wins
        except OSError as error:
            raise ValueError(f"cannot write to {self._folder.location}: {error}") from None
        if not self._is_mine():
            raise self._refusal()
        self._heart = threading.Thread(target=self._keep_beating, daemon=True)
        self._heart.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._heart.join()
        with suppress(OSError):
            if self._is_mine():
                self._folder.remove(LOCK)

    def is_held(self) -> bool:
        return bool(time.time() - self._holder().get("time", 0) < _LEASE_SECONDS)

    def confirm(self) -> None:
        if self._lost or not self._is_mine():
            raise RunError(f"another process has taken over {self._folder.location}")

    def _is_mine(self) -> bool:
        return self._holder().get("id") in (None, self._me["id"])

    def _beat(self) -> None:
        # Always one length: a reader asks for the length first, and may get a later lease's bytes.
        lease = json.dumps({**self._me, "time": time.time()}).ljust(_LEASE_BYTES)
        self._folder.write(LOCK, lease.encode())

    def _keep_beating(self) -> None:
        while not self._lost and not self._stopped.wait(_BEAT_SECONDS):
            with suppress(OSError):
                self._lost = not self._is_mine()
                if not self._lost:
                    self._beat()


def lock_for(folder: Folder) -> Lock:
    return FileLock(folder) if isinstance(folder, LocalFolder) else Lease(folder)
