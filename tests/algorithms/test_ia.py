import numpy as np
import pytest
from ablations import IAWithoutSelection
from driver import Driver, Threshold, box, scores_of, shifted_sphere
from evolution_problems import DETOUR, DISPLACEMENT, ONES

from islands.algorithms import IA
from islands.algorithms.spaces import Bits

THRESHOLDS = [
    Threshold(IA(bits=12), box(16), shifted_sphere, 10_000, 6),
    Threshold(IA(), *ONES, 8000, 18, without=[IAWithoutSelection()]),
    Threshold(IA(elites=20), *DISPLACEMENT, 10_000, 2),
    Threshold(IA(elites=20), *DETOUR, 10_000, 1),
]


def parents_from(groups, sizes, costs, **options):
    """The share of the children that copy each group of identical antibodies."""
    algorithm = IA(sum(sizes), crossover=0, mutations=0, **options)
    driver = Driver(algorithm, Bits(len(groups[0]))).step()
    driver.state.x[:] = np.repeat(groups, sizes, axis=0)
    driver.state.scores = scores_of(np.repeat(costs, sizes))
    children = np.concatenate([driver.ask() for _ in range(200)])
    return [(children == group).all(axis=1).mean() for group in groups]


@pytest.mark.parametrize(
    ("affinity", "concentration", "activity"),
    [
        # The first two groups differ in one bit of four, so their affinity is 1 / 1.25 = 0.8.
        (0.9, 1.0, [50, 30, 20]),
        (0.9, 0.5, [50 * 0.5, 30, 20]),
        (0.9, 0.0, [50 * 0.5, 30 * 0.7, 20 * 0.8]),
        (0.8, 0.5, [50 * 0.2, 30 * 0.2, 20]),
    ],
)
def test_concentrated_antibodies_are_held_back(affinity, concentration, activity):
    groups, options = [[0, 0, 0, 0], [0, 0, 0, 1], [1, 1, 1, 0]], {"concentration": concentration}
    shares = parents_from(groups, [50, 30, 20], [1, 1, 1], affinity=affinity, **options)
    assert shares == pytest.approx(np.array(activity) / sum(activity), abs=0.015)


def test_fitness_still_decides_when_all_are_alike():
    shares = parents_from([[0, 0], [0, 1], [1, 1]], [30] * 3, [0, 2, 3], affinity=0.5)
    assert shares == pytest.approx([0.75, 0.25, 0], abs=0.015)


@pytest.mark.parametrize(("elites", "survivors"), [(1, [1, 5, 6]), (0, [5, 6, 7])])
def test_children_replace_all_but_the_elites(elites, survivors):
    driver = Driver(IA(3, elites=elites), box(2))
    driver.tell(driver.ask(), [2, 1, 3])
    driver.tell(driver.ask(), [7, 5, 6])
    assert sorted(driver.state.scores[:, 0]) == survivors
