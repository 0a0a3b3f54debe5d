"""Process groups that cannot outlive their owner, even if it is killed with SIGKILL."""

import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

# The watcher is a grandchild, because Ray kills a dying actor's children before they can act.
# Sent a line, it leaves the killing to its parent, which can then reap it.
_WATCH = """
trap '' INT TERM HUP
exec 3<&0
(read line <&3 || { [ -n "$1" ] && rm -rf -- "$1"; kill -s KILL 0; }) &
wait
kill -s KILL 0
"""


class ProcessGroup:
    """A group led by a tiny shell, which kills all of it when our end of its pipe closes.

    Where the system has no process groups, `close` kills what was started, and its descendants.
    """

    def __init__(self, scratch_folder: str = "") -> None:
        self._started: list[subprocess.Popen[bytes]] = []
        self._leader, self.id = None, 0
        if hasattr(os, "setpgid"):
            self._leader = subprocess.Popen(
                ["/bin/sh", "-c", _WATCH, "islands-watch", scratch_folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
            self.id = self._leader.pid

    def start(
        self, command: Sequence[str | os.PathLike[str]], **options: Any
    ) -> subprocess.Popen[bytes]:
        self._started.append(subprocess.Popen(command, process_group=self.id or None, **options))
        return self._started[-1]

    def close(self) -> None:
        if self._leader is None:
            for process in self._started:
                _kill_family(process)
        elif self._leader.returncode is None:
            self._leader.communicate(b"\n" if self._leader.poll() is None else None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _kill_family(process: subprocess.Popen[bytes]) -> None:
    import psutil

    if process.poll() is None:
        with suppress(psutil.Error):
            for descendant in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    descendant.kill()
        process.kill()


def describe_exit(status: int) -> str:
    if status < 0:
        with suppress(ValueError):
            return f"was killed by {signal.Signals(-status).name}"
    return f"ended with exit status {status}"
