from itertools import permutations
from typing import get_args

import numpy as np
import pytest
from adaptive_problems import rastrigin
from driver import Driver, Threshold, box, shifted_sphere

from islands.algorithms import DE
from islands.algorithms.evolution.de import Variant

REACHED = {
    "rand/1": 1e-13,
    "best/1": 1e-25,
    "rand-to-best/1": 1e-25,
    "rand/2": 2e-5,
    "best/2": 1e-14,
}
THRESHOLDS = [
    Threshold(DE(crossover=0.1), box(8), rastrigin, 15_000, 1e-6, without=[DE(crossover=1)]),
    Threshold(DE(weight=0.6), box(8), shifted_sphere, 20_000, 1e-13, without=[DE(weight=1e-12)]),
    *(
        Threshold(
            DE(variant=variant, weight=0.6), box(8), shifted_sphere, 20_000, REACHED[variant[:-4]]
        )
        for variant in get_args(Variant)[1:]
    ),
]

MUTATIONS = {
    "rand/1": lambda own, best, a, b, c, d, e: a + 0.3 * (b - c),
    "best/1": lambda own, best, a, b, c, d, e: best + 0.3 * (b - c),
    "rand-to-best/1": lambda own, best, a, b, c, d, e: own + 0.3 * (best - own + b - c),
    "rand/2": lambda own, best, a, b, c, d, e: a + 0.3 * (b - c + d - e),
    "best/2": lambda own, best, a, b, c, d, e: best + 0.3 * (b - c + d - e),
}


@pytest.mark.parametrize("mutation", MUTATIONS)
def test_mutant_follows_its_equation_with_distinct_partners(mutation):
    driver = Driver(DE(6, f"{mutation}/bin", weight=0.3, crossover=1), box(4)).step()
    x = driver.state.x
    x *= 0.1  # far from the bounds
    best = x[driver.state.scores[:, 0].argmin()]
    for i, trial in enumerate(driver.ask()):
        partners = permutations(np.delete(x, i, axis=0))
        assert any(np.allclose(trial, MUTATIONS[mutation](x[i], best, *p)) for p in partners)


def test_binomial_crossover_takes_one_coordinate_and_a_share_of_the_rest():
    driver = Driver(DE(2000, crossover=0.25), box(21)).step()
    changed = (driver.ask() != driver.state.x).sum(axis=1)
    assert changed.min() == 1
    assert changed.mean() == pytest.approx(1 + 20 * 0.25, abs=0.15)


def test_exponential_crossover_takes_one_run_of_geometric_length():
    driver = Driver(DE(2000, "rand/1/exp", crossover=0.5), box(30)).step()
    changed = driver.ask() != driver.state.x
    assert ((changed & ~np.roll(changed, 1, axis=1)).sum(axis=1) == 1).all()
    assert changed.sum(axis=1).mean() == pytest.approx(2, abs=0.1)


def test_a_trial_replaces_its_parent_unless_it_is_worse():
    driver = Driver(DE(4), box(2))
    driver.tell(driver.ask(), [1, 1, 1, 1])
    parents, trials = driver.state.x.copy(), driver.ask()
    driver.tell(trials, [0, 1, 2, np.nan])
    assert np.array_equal(driver.state.x, np.vstack([trials[:2], parents[2:]]))


@pytest.mark.parametrize(
    ("repair", "quartiles"), [("halfway", [4.5] * 3), ("random", [-2.5, 0, 2.5])]
)
def test_a_coordinate_that_leaves_the_bounds_is_repaired(repair, quartiles):
    driver = Driver(DE(4000, weight=1, crossover=1, repair=repair), box(3)).step()
    driver.state.x[::2], driver.state.x[1::2] = 4, 2  # so mutants are 0, 2, 4 or 6
    trials = driver.ask()[::2]
    repaired = trials[~np.isin(trials, [0, 2, 4])]
    assert len(repaired) / trials.size == pytest.approx(1 / 8, abs=0.03)
    assert np.quantile(repaired, [0.25, 0.5, 0.75]) == pytest.approx(quartiles, abs=0.5)
