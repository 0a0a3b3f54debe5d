from collections import Counter

import numpy as np
import pytest
from driver import Driver, box, shifted_sphere
from scipy import stats

from islands.algorithms import Random
from islands.algorithms.spaces import Bits, Permutations
from islands.algorithms.symbolic.expressions import Expressions
from islands.algorithms.tours import Tours


def test_real_vectors_stay_uniform_whatever_was_found():
    rows = Driver(Random(4000), box(3, 2, 10)).step(3).ask()
    counts, _ = np.histogramdd(rows, bins=4, range=[(2, 10)] * 3)
    assert counts.sum() == 4000
    assert stats.chisquare(counts.ravel()).pvalue > 0.001


@pytest.mark.parametrize(
    ("space", "points"), [(Bits(4), 16), (Permutations(4), 24), (Tours(np.eye(4, 2)), 24)]
)
def test_every_discrete_point_is_equally_likely(space, points):
    counts = Counter(map(bytes, Driver(Random(2400), space).step(3).ask()))
    assert len(counts) == points
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_expressions_are_valid_and_varied():
    space = Expressions(("x", "y"))
    rows = Driver(Random(), space).step().ask()
    assert space.contains(rows).all()
    assert space.diversity(rows) > 0.7


def test_it_keeps_the_best_points_it_has_seen():
    driver, seen = Driver(Random(5), box(2)), []
    for _ in range(20):
        seen.extend(rows := driver.ask())
        driver.tell(rows)
    rows, scores = driver.algorithm.population(driver.state)
    assert np.array_equal(scores[:, 0], np.sort(shifted_sphere(np.array(seen)))[:5])
    assert np.array_equal(scores[:, 0], shifted_sphere(rows))
