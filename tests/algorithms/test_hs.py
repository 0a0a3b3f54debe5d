import numpy as np
import pytest
from driver import Driver, Threshold, box, shifted_sphere

from islands.algorithms import HS

THRESHOLDS = [
    Threshold(HS(), box(8), shifted_sphere, 10_000, 3e-8, without=[HS(pitch_rate=0)]),
    Threshold(HS(10, bandwidth=0.01, offspring=1), box(8), shifted_sphere, 5000, 5e-4),
]


def improvised(memory, spent=0, **options):
    driver = Driver(HS(len(memory), offspring=20_000, **options), box(2), horizon=100).step()
    driver.state.x[:] = np.array(memory)[:, None]
    driver.search.evaluations = spent
    return driver.ask()


def test_each_coordinate_comes_from_any_harmony_or_from_the_whole_range():
    rows = improvised([1, 2], memory_rate=0.8, pitch_rate=0)
    assert (rows == 1).mean() == pytest.approx(0.4, abs=0.01)
    assert (rows == [1, 2]).all(axis=1).mean() == pytest.approx(0.4**2, abs=0.01)
    fresh = rows[~np.isin(rows, [1, 2])]
    assert np.quantile(fresh, [0, 0.25, 0.5, 1]) == pytest.approx([-5, -2.5, 0, 5], abs=0.15)


@pytest.mark.parametrize(
    ("spent", "pitch_rate", "bandwidth"), [(0, 0.3, 0.01), (50, (0.1, 0.5), (0.1, 0.001))]
)
def test_pitch_moves_uniformly_within_the_bandwidth(spent, pitch_rate, bandwidth):
    rows = improvised([0], spent, memory_rate=1, pitch_rate=pitch_rate, bandwidth=bandwidth)
    assert (rows != 0).mean() == pytest.approx(0.3, abs=0.01)
    quantiles = np.quantile(rows[rows != 0], [0, 0.25, 0.5, 1])
    assert quantiles == pytest.approx([-0.1, -0.05, 0, 0.1], abs=0.003)


def test_pitch_is_reflected_at_a_bound():
    rows = improvised([5], memory_rate=1, pitch_rate=1, bandwidth=0.1)
    assert np.quantile(rows, [0, 0.5, 0.75]) == pytest.approx([4, 4.5, 4.75], abs=0.01)


def test_a_harmony_replaces_the_worst_unless_it_is_worse():
    driver = Driver(HS(3, offspring=1), box(2))
    driver.tell(driver.ask(), [1, 5, 3])
    for value, memory in ((6, [1, 5, 3]), (2, [1, 2, 3]), (0, [1, 2, 0])):
        driver.tell(driver.ask(), [value])
        assert driver.state.scores[:, 0].tolist() == memory
