"""The errors that a run can end with. Bad input is a plain ValueError."""

from typing import Any


class RunError(RuntimeError):
    """The run could not go on. What it had done is in its checkpoint."""


class ObjectiveError(RunError):
    """The objective or a constraint failed at `point`. The message has its traceback."""

    def __init__(self, message: str, point: Any = None) -> None:
        super().__init__(message)
        self.point = point
