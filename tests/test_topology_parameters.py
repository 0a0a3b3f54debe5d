"""What topologies, policies and strategies accept as parameters."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from islands import topologies as t


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: t.Torus(2.0), "Torus: rows should be a valid integer, not 2.0"),
        (lambda: t.Copies(True), "Copies: count should be a valid integer, not True"),
        (lambda: t.Tournament(0), "Tournament: size should be greater than or equal to 1"),
        (lambda: t.Broadcast("0.5"), "Broadcast: share should be a valid number"),
        (lambda: t.Deposit(np.inf), "Deposit: weight should be a finite number"),
        (lambda: t.Graph([(0, -1)]), "an island's number should be greater than or equal to 0"),
        (lambda: t.Migration(size=0), "size should be greater than or equal to 1"),
        (lambda: t.Migration(size=2.0), "size, as a share, should be less than or equal to 1"),
        (lambda: t.Migration(size=True), "size should be a count or a share"),
        (lambda: t.Migration(lag=1001), "lag should be less than or equal to 1000"),
        (lambda: t.Migration(mode="asynch"), "unknown mode 'asynch'; did you mean 'async'"),
        (lambda: t.Migration(replace="wrost"), "replace policy 'wrost'; did you mean 'worst'"),
        (lambda: t.PPSO(4), "PPSO: unknown variant 4; choose from: 1, 2, 3"),
        (lambda: t.PACS(1, r3=0), "PACS: r3 should be greater than or equal to 1"),
    ],
)
def test_a_bad_value_is_refused_in_one_line(make, message):
    with pytest.raises(ValueError, match=f"^.*{message}.*$"):
        make()


def test_an_int_size_is_a_count_and_a_float_a_share():
    assert [t.Migration(size=size).count(50) for size in (1, 1.0, np.int64(3))] == [1, 50, 3]


def test_the_fields_that_a_user_adds_are_not_checked():
    @dataclass(frozen=True)
    class Labelled(t.Torus):
        label: "NotDefinedAnywhere" = None  # noqa: F821
        offset: int = 0

    assert Labelled(2, print, "any").offset == "any"
    with pytest.raises(ValueError, match="rows"):
        Labelled(0)


def test_importing_them_does_not_load_pydantic():
    code = "import sys, islands.topologies as t; t.Migration(); print('pydantic' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
