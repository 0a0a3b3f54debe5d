"""What a worker prints, sent back with its reply. Ray would only put it in a log file."""

import sys
from collections.abc import Iterable
from typing import Any, TextIO

MAX_CHARACTERS = 1_000_000
"""In one reply."""

Printed = list[tuple[str, str]]
"""Pieces of text, each after the name of its stream in `sys`."""


class OutputCapture:
    """Collects what Python code writes to standard output and error, while it is entered."""

    def __init__(self) -> None:
        self._printed: Printed = []
        self._room = MAX_CHARACTERS
        self._own = sys.stdout, sys.stderr
        self._captured = (
            _CapturedStream(self, "stdout", sys.stdout),
            _CapturedStream(self, "stderr", sys.stderr),
        )

    def __enter__(self) -> None:
        sys.stdout, sys.stderr = self._captured

    def __exit__(self, *_: object) -> None:
        sys.stdout, sys.stderr = self._own

    def add(self, stream: str, text: str) -> None:
        if self._room > 0:
            self._printed.append((stream, text[: self._room]))
        self._room -= len(text)

    def take(self) -> Printed:
        if self._room < 0:
            self._printed.append(("stderr", f"\n[{-self._room:,} more characters are not shown]\n"))
        printed, self._printed, self._room = self._printed, [], MAX_CHARACTERS
        return printed


class _CapturedStream:
    def __init__(self, capture: OutputCapture, name: str, stream: TextIO) -> None:
        self._capture, self._name, self._stream = capture, name, stream

    def write(self, text: str) -> int:
        self._capture.add(self._name, "" + text)  # bytes fail here, and not at the other end
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def replay(printed: Printed) -> None:
    for name, text in printed:
        getattr(sys, name).write(text)
    for name in {name for name, _ in printed}:
        getattr(sys, name).flush()
