"""What every worker runs, on Ray or as a child process: it opens its payload, and answers."""

import hashlib
import os
import pickle
import platform
import signal
import sys
import tempfile
import traceback
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from .code_pickling import load_code
from .forks import original_handlers
from .output_capture import OutputCapture, replay
from .payload import Payload
from .pickling import dumps
from .pool import ClusterError, Lost, Service
from .threads import limited_threads


class WorkerServer:
    """Turns a pickled message into a pickled reply, with what was printed meanwhile."""

    def __init__(self, payload: Payload) -> None:
        self._payload = payload
        self._service: Service | None = None
        self._for_life = ExitStack()
        self._capture = OutputCapture()
        original_handlers[signal.SIGTERM] = signal.SIG_DFL  # Ray has set its own

    def handle(self, message: bytes) -> bytes:
        try:
            self._service = self._service or self._open()
            with self._capture:
                reply = self._service(pickle.loads(message))
            return dumps((reply, self._capture.take()))
        except Exception:
            failure = ClusterError(
                f"a worker on {platform.node()} failed:\n{traceback.format_exc()}"
            )
            return dumps((failure, self._capture.take()))

    def close(self) -> None:
        if close := getattr(self._service, "close", None):
            close()
        self._service = None
        self._for_life.close()

    def _open(self) -> Service:
        payload = self._payload
        sys.path[:0] = payload.search_path + _unpack(payload.sources)
        with suppress(OSError):  # relative paths work wherever the folder is shared
            os.chdir(payload.folder)
        service: Service = load_code(payload.pickled, payload.script)
        self._for_life.enter_context(limited_threads(payload.threads))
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
