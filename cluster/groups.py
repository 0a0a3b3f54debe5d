"""Process groups that cannot outlive their owner, even if it is killed with SIGKILL."""

import signal
import subprocess
from contextlib import suppress
from typing import Self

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
    """A group led by a tiny shell, which kills all of it when our end of its pipe closes."""

    def __init__(self, scratch_folder: str = "") -> None:
        self._leader = subprocess.Popen(
            ["/bin/sh", "-c", _WATCH, "islands-watch", scratch_folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        self.id = self._leader.pid

    def close(self) -> None:
        if self._leader.returncode is None:
            self._leader.communicate(b"\n" if self._leader.poll() is None else None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def describe_exit(status: int) -> str:
    if status < 0:
        with suppress(ValueError):
            return f"was killed by {signal.Signals(-status).name}"
    return f"ended with exit status {status}"
