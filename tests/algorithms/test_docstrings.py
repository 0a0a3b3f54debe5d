"""What `help` shows for the exported algorithms, topologies and policies."""

import dataclasses
import inspect
import re

import pytest

from islands import algorithms, topologies
from islands.algorithms.registry import ALGORITHMS
from islands.cli.listing import describe_algorithm

CLASSES = [getattr(algorithms, name) for name in [*ALGORITHMS, "Restart", "Algorithm", "Search"]]
CLASSES += [getattr(topologies, name) for name in topologies.__all__]


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_the_docstring_has_a_title_and_exactly_the_parameters(kind):
    text = inspect.cleandoc(kind.__doc__ or "")
    assert text.partition("\n")[0].endswith("."), "the first line must be a title"
    entries = re.findall(r"^ {4}(\w+(?:, \w+)*): ", text, re.MULTILINE)
    documented = {name for entry in entries for name in entry.split(", ")}
    fields = {field.name for field in dataclasses.fields(kind)}
    assert fields <= documented, f"list {sorted(fields - documented)} under `Args:`"
    assert all(hasattr(kind, name) for name in documented - fields), "it lists what is not there"


@pytest.mark.parametrize("name", sorted(set(ALGORITHMS) - {"Random"}))
def test_an_algorithm_gives_its_source(name):
    assert "\nSource: " in inspect.getdoc(getattr(algorithms, name))


def test_the_listing_joins_the_lines_of_a_parameter():
    assert "then the crossover" in describe_algorithm("de")
