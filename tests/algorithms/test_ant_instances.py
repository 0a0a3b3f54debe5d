"""Default colonies on TSPLIB instances whose optimum is known."""

from pathlib import Path

import pytest

import islands

TSPLIB = Path(__file__).parents[3] / "shared/tsplib"

pytestmark = pytest.mark.skipif(not TSPLIB.is_dir(), reason=f"no TSPLIB instances in {TSPLIB}")


@pytest.mark.parametrize(
    ("file", "optimum"),
    [
        ("br17.atsp", 39),  # edges of length zero
        ("ry48p.atsp", 14422),
        ("ulysses16.tsp", 6859),
        ("si175.tsp", 21407),
        ("kroA100.tsp", 21282),
        ("d198.tsp", 15780),  # clusters
    ],
)
@pytest.mark.parametrize("algorithm", ["acs", ["as", "acs", "mmas"]], ids=["acs", "mixed"])
def test_the_optimum_is_reached(file, optimum, algorithm):
    result = islands.minimize(
        islands.problems.get(str(TSPLIB / file)),
        algorithm=algorithm,
        n_islands=3,
        max_evaluations=50_000,
        target=optimum,
        seed=1,
        backend="local",
        progress=False,
    )
    assert result.fun == optimum
