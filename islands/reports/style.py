"""The look that all figures share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..algorithms.arrays import Array

_SETTINGS: Any = {
    "text.parse_math": False,  # a name with $ in it is still a name
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
}


class Plot(NamedTuple):
    name: str
    caption: str
    figure: Figure


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS):
        yield


def canvas(width: float = 6.4, height: float = 3.9) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots()


def colours(names: Iterable[Any]) -> dict[Any, Any]:
    shades = [matplotlib.colormaps["tab20"](i) for i in (*range(0, 20, 2), *range(1, 20, 2))]
    return dict(zip(dict.fromkeys(names), cycle(shades), strict=False))


def scale_to(axes: Axes, axis: str, values: Array) -> None:
    """Logarithmic where the values span decades, with zeros drawn at the edge."""
    shown = values[np.isfinite(values)]
    positive = shown[shown > 0]
    if len(positive) and shown.min() >= 0 and positive.max() > 50 * positive.min():
        getattr(axes, f"set_{axis}scale")("log")
        getattr(axes, f"set_{axis}lim")(positive.min() / 3, positive.max() * 3)
        # The usual labels are mathematical text, which is switched off.
        getattr(axes, f"{axis}axis").set_major_formatter("{x:g}")
        getattr(axes, f"{axis}axis").set_minor_formatter("")


def label_evaluations(axes: Axes, label: str) -> None:
    axes.set_xlabel(label)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=6)


def add_legend(figure: Figure, handles: dict[str, Any]) -> None:
    """Given outright, since matplotlib would leave out a name that starts with an underscore."""
    labels = [f" {shortened(label)}" for label in handles]
    figure.legend(handles.values(), labels, loc="outside right upper", fontsize=8.5)


def shortened(name: str) -> str:
    return name if len(name) <= 36 else f"{name[:17]}…{name[-18:]}"
