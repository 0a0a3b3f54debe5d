"""Checking of dataclass fields against their annotations, for topologies and policies.

This leaf may not import `algorithms.parameters`, which does the same for algorithms. Unlike there,
no value is converted: whether a number is an int or a float can carry meaning.
"""

import difflib
from collections.abc import Collection
from functools import cache
from numbers import Integral, Real
from typing import Annotated, Any, Literal, get_args, get_origin

from annotated_types import Ge, Gt, Le

Count = Annotated[int, Ge(1)]
Index = Annotated[int, Ge(0)]
Positive = Annotated[float, Gt(0)]
Share = Annotated[float, Gt(0), Le(1)]


class Checked:
    """A dataclass that refuses mistyped and out-of-range fields, but for those a user adds."""

    def __post_init__(self) -> None:
        for kind in type(self).__mro__:
            if Checked in kind.__bases__:
                for name, annotation in kind.__annotations__.items():
                    value = getattr(self, name)
                    if name not in vars(kind) or value is not vars(kind)[name]:  # not the default
                        check(f"{kind.__name__}: {name}", annotation, value)


def check(label: str, annotation: Any, value: Any) -> None:
    """Raise a one-line ValueError that starts with the label, unless the value suits."""
    if get_origin(annotation) is Literal:
        check_name(label, value, get_args(annotation))
        return
    from pydantic import ValidationError  # slow to load, and defaults and names never need it

    try:
        _adapter(annotation).validate_python(_plain(value))
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Input ")
        raise ValueError(f"{label} {reason}, not {value!r:.80}") from None


def check_name(label: str, value: object, valid: Collection[Any]) -> None:
    """Refuse a value that is not among the valid ones, and offer the nearest."""
    if value not in list(valid):
        names = [str(name) for name in valid]
        nearest = isinstance(value, str) and difflib.get_close_matches(value.lower(), names, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from: {', '.join(names)}"
        owner, colon, name = label.rpartition(": ")
        raise ValueError(f"{owner}{colon}unknown {name} {value!r}; {hint}")


def _plain(value: Any) -> Any:
    """NumPy's numbers and fractions as Python's. pydantic would take anything with `__float__`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    return repr(value) if hasattr(value, "__float__") else value


@cache
def _adapter(annotation: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    config = ConfigDict(strict=True, allow_inf_nan=False, arbitrary_types_allowed=True)
    return TypeAdapter(annotation, config=config)
