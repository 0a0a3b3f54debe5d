from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from adaptive_problems import ellipsoid, rastrigin, step_until
from driver import Driver, Threshold, box, shifted_sphere

from islands import Boolean
from islands.algorithms import Coordinate, Hybrid, ModelCMAES, TrustRegion
from islands.algorithms.parallel import hybrid
from islands.algorithms.variables import Mixed


@dataclass(frozen=True)
class HybridWithoutTurns(Hybrid):
    only: int = hybrid.TRUST_REGION

    def propose(self, state, search):
        state.method = self.only
        return super().propose(state, search)


def without_turns(*methods):
    return [HybridWithoutTurns(only=method) for method in methods]


THRESHOLDS = [
    Threshold(Hybrid(), box(6), rastrigin, 1600, 1e-7, without_turns(0, 2)),
    Threshold(Hybrid(), box(6), ellipsoid, 1000, 1e-10, without_turns(1)),
]


@pytest.mark.parametrize("width", [1, 7, 40])
@pytest.mark.parametrize("kind", [Hybrid, TrustRegion, Coordinate, ModelCMAES])
def test_every_generation_has_the_width_and_no_point_twice(kind, width):
    driver = Driver(kind(width), box(3), rastrigin)
    for _ in range(60):
        rows = driver.ask()
        assert len(np.unique(rows, axis=0)) == len(rows) == width
        driver.tell(rows)


def test_the_methods_share_no_field_but_those_of_a_batch_and_the_free_variables():
    kinds = {base for base in hybrid.HybridState.__mro__ if base is not object}
    fields = Counter(name for kind in kinds for name in kind.__annotations__)
    assert [name for name, count in fields.items() if count > 1] == ["free"]


def test_a_turn_is_charged_by_its_length_its_price_and_its_misses():
    driver = Driver(Hybrid(5), box(4), lambda rows: 1 + ellipsoid(rows))
    step_until(driver, lambda state: state.method == hybrid.COORDINATE)
    first = driver.search.generation
    step_until(driver, lambda state: state.method != hybrid.COORDINATE)
    assert driver.state.charges.tolist() == [first, 4 * 10 * 1.5, 100]


def test_cmaes_soon_takes_over_under_noise():
    rng = np.random.default_rng(0)
    driver = Driver(Hybrid(), box(6), lambda x: shifted_sphere(x) * rng.uniform(1, 2, len(x)))
    step_until(driver, lambda state: state.method == hybrid.EVOLUTION, limit=30)


@pytest.mark.parametrize("space", [box(201), Mixed({"a": Boolean(), "b": Boolean()})])
def test_the_trust_region_is_left_out_where_it_does_not_suit(space):
    driver = Driver(Hybrid(), space)
    assert hybrid.TRUST_REGION not in {driver.step().state.method for _ in range(70)}
