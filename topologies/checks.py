"""Checks on the parameters of topologies, policies and strategies."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


def check_count(label: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{label} must be a whole number of at least {least}, not {value!r}")


def check_positive(label: str, value: object, most: float = math.inf) -> None:
    if not isinstance(value, Real) or not 0 < float(value) <= most or math.isinf(value):
        limit = f" and at most {most}" if most < math.inf else ""
        raise ValueError(f"{label} must be a number above 0{limit}, not {value!r}")


def check_choice(label: str, value: object, choices: Iterable[str]) -> None:
    valid = list(choices)
    if value not in valid:
        nearest = difflib.get_close_matches(str(value).lower(), valid, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from: {', '.join(valid)}"
        raise ValueError(f"unknown {label} {value!r}; {hint}")
