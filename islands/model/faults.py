"""An objective's exception, on its way from a worker to the user."""

import pickle
import traceback
from pathlib import Path
from typing import NamedTuple

from ..algorithms.arrays import Array
from ..algorithms.spaces import Space
from ..errors import ObjectiveError
from ..problems.program import ProgramError

_OWN_CODE = f"{Path(__file__).parents[1]}/"


class Fault(NamedTuple):
    """An error that ends the run."""

    text: str
    rows: Array
    exception: bytes | None = None

    @classmethod
    def of(cls, error: BaseException, rows: Array) -> "Fault":
        try:
            pickled = pickle.dumps(error)
            pickle.loads(pickled)
        except Exception:
            return cls(describe_error(error), rows)
        return cls(describe_error(error), rows, pickled)

    def as_error(self, space: Space) -> ObjectiveError:
        one = len(self.rows) == 1
        point = space.decode(self.rows)[0] if one else space.decode_batch(self.rows)
        shown = point.tolist() if one and hasattr(point, "tolist") else point
        where = f"at x = {shown!r:.2000}" if one else f"on a batch of {len(self.rows)} points"
        error = ObjectiveError(f"the objective failed {where}:\n{self.text}", point)
        if self.exception:
            error.__cause__ = pickle.loads(self.exception)
        return error


def describe_error(error: BaseException) -> str:
    """The traceback, less our own frames."""
    if isinstance(error, ProgramError):
        return str(error)
    report = traceback.TracebackException.from_exception(error)
    theirs = [frame for frame in report.stack if not frame.filename.startswith(_OWN_CODE)]
    report.stack = traceback.StackSummary.from_list(theirs)
    return "".join(report.format()).strip()
