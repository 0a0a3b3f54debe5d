"""Checking of dataclass fields against their annotations."""

import dataclasses
import difflib
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias, TypeVar, get_args, get_type_hints

import numpy as np
from annotated_types import Ge, Gt, Le, Predicate

MAX_POPULATION = 1_000_000

Probability = Annotated[float, Ge(0), Le(1)]
Positive = Annotated[float, Gt(0)]
NonNegative = Annotated[float, Ge(0)]
Count = Annotated[int, Ge(1)]
Size = Annotated[int, Ge(1), Le(MAX_POPULATION)]


def _order_of_pair(holds: Callable[[Any, Any], bool]) -> Predicate:
    def check(pair: tuple[Any, Any]) -> bool:
        if not holds(*pair):
            raise ValueError("must go from low to high")
        return True

    return Predicate(check)


NOT_FALLING, RISING = _order_of_pair(operator.le), _order_of_pair(operator.lt)
"""Constraints on a (low, high) pair; the first lets the two be equal."""

_Item = TypeVar("_Item")
if TYPE_CHECKING:  # a caller may give a list, which checking turns into a tuple
    Several: TypeAlias = Sequence[_Item]
else:
    Several = tuple[_Item, ...]


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """One line that refuses a name and offers the nearest valid one."""
    names = {choice.lower(): choice for choice in valid}
    typed = str(name).lower()
    nearest = difflib.get_close_matches(typed, names, n=1, cutoff=0.5)
    nearest = nearest or [choice for choice in names if choice.startswith(typed[:3])]
    if nearest:
        return f"unknown {kind} {name!r}; did you mean {names[nearest[0]]!r}?"
    return f"unknown {kind} {name!r}; choose from: {', '.join(names.values()) or 'none'}"


@dataclasses.dataclass(frozen=True)
class Parameters:
    """A frozen dataclass that refuses unknown, mistyped and out-of-range fields."""

    def __new__(cls, *_: Any, **given: Any) -> Self:
        if given and "__dataclass_fields__" in vars(cls):
            valid = [field.name for field in dataclasses.fields(cls)]
            for name in given:
                if name not in valid:
                    raise ValueError(unknown(f"{cls.__name__} parameter", name, valid))
        return super().__new__(cls)

    def __post_init__(self) -> None:
        owner: type = type(self)
        for name, annotation in _annotations(owner).items():
            value = checked(f"{owner.__name__}: {name}", annotation, getattr(self, name))
            object.__setattr__(self, name, value)


def checked(label: str, annotation: Any, value: Any) -> Any:
    """The value as the annotated type, or a one-line ValueError that starts with the label."""
    from pydantic import ValidationError  # slow to load, and actors never need it

    if annotation is Any or isinstance(value, Parameters):
        return value
    try:
        plain = value.item() if isinstance(value, np.generic) else value
        return _adapter(annotation).validate_python(plain)
    except ValidationError as error:
        problem = error.errors()[0]
    if problem["type"] == "literal_error":
        choices = [choice for choice in get_args(annotation) if isinstance(choice, str)]
        if choices:
            raise ValueError(f"{label}: {unknown('value', value, choices)}")
    reason = problem["msg"].removeprefix("Input ").removeprefix("Value error, ")
    raise ValueError(f"{label} {reason[0].lower()}{reason[1:]}, not {value!r:.80}")


@cache
def _annotations(owner: type) -> dict[str, Any]:
    hints = get_type_hints(owner, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(owner)}


@cache
def _adapter(annotation: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    return TypeAdapter(annotation, config=None if dataclasses.is_dataclass(annotation) else config)
