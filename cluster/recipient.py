"""A worker's end of the line: it opens its parcel, and answers messages."""

import hashlib
import os
import pickle
import sys
import tempfile
import traceback
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from .parcel import Parcel
from .pool import ClusterError, Lost, Service
from .relay import Relay, replay
from .threads import limited_threads
from .wire import Line, dumps


class Recipient:
    def __init__(self, parcel: Parcel) -> None:
        self._parcel = parcel
        self._service: Service | None = None
        self._for_life = ExitStack()
        self._relay = Relay()

    def handle(self, message: bytes) -> bytes:
        try:
            self._service = self._service or self._open()
            with self._relay:
                reply = self._service(pickle.loads(message))
            return dumps((reply, self._relay.take()))
        except Exception:
            failure = ClusterError(
                f"a worker on {os.uname().nodename} failed:\n{traceback.format_exc()}"
            )
            return dumps((failure, self._relay.take()))

    def serve(self, line: Line) -> None:
        """Answer messages until the other end closes."""
        with suppress(EOFError, ConnectionError):
            while True:
                line.send(self.handle(line.read()))

    def _open(self) -> Service:
        parcel = self._parcel
        sys.path[:0] = parcel.search_path + _unpack(parcel.sources)
        with suppress(OSError):  # relative paths work wherever the folder is shared
            os.chdir(parcel.folder)
        service: Service = pickle.loads(parcel.pickled)
        self._for_life.enter_context(limited_threads(parcel.threads))
        return service


def read_reply(reply: bytes | Lost) -> Any:
    """The service's answer, after printing what it printed."""
    if isinstance(reply, Lost):
        return reply
    opened, printed = pickle.loads(reply)
    replay(printed)
    if isinstance(opened, ClusterError):
        raise opened
    return opened


def _unpack(sources: dict[str, bytes]) -> list[str]:
    """Write the files once per node, and return their import roots."""
    if not sources:
        return []
    digest = hashlib.sha256(pickle.dumps(sources)).hexdigest()[:24]
    home = Path(tempfile.gettempdir(), f"islands-code-{os.getuid()}")
    home.mkdir(mode=0o700, exist_ok=True)
    if home.lstat().st_uid != os.getuid():
        raise PermissionError(f"{home} belongs to another user")
    if not (home / digest).exists():
        with tempfile.TemporaryDirectory(dir=home) as scratch:
            for name, content in sources.items():
                file = Path(scratch, "code", name)
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(content)
            with suppress(OSError):  # another worker was quicker
                Path(scratch, "code").rename(home / digest)
    return [str(root) for root in sorted((home / digest).iterdir())]
