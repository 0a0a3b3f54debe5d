import numpy as np
import pytest
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import BA

THRESHOLDS = [
    Threshold(
        BA(),
        box(8),
        shifted_sphere,
        10_000,
        0.025,
        without=[BA(loudness_decay=1), BA(pulse_rate=1)],
    )
]


def test_a_flight_adds_the_offset_from_the_best_to_the_velocity():
    driver = Driver(BA(2, frequency=(0.5, 0.5), pulse_rate=1), box(2)).step()
    state = driver.state
    state.x[:], state.scores, state.velocity[1] = [[1, 1], [2, -1]], scores_of([0, 1]), 0.25
    assert driver.ask().tolist() == [[1, 1], [2.75, -1.75]]


def test_other_bats_search_near_the_best_within_the_mean_loudness():
    driver = Driver(BA(1000, pulse_rate=0, step=0.5), box(2)).step()
    driver.state.loudness[:] = np.tile([0.1, 0.7], 500)
    offsets = driver.ask() - driver.state.x[driver.state.scores[:, 0].argmin()]
    assert [offsets.min(), offsets.max()] == pytest.approx([-0.2, 0.2], abs=0.005)


def test_a_bat_that_improves_grows_quieter_down_to_the_least_loudness():
    driver = Driver(BA(3, loudness=(1, 100), loudness_decay=0.8, pulse_growth=0.7), box(2))
    driver.tell(driver.ask(), [5, 5, 5])
    driver.state.loudness[1] = 1.1
    driver.tell(driver.ask(), [4, 4, 6])
    assert driver.state.scores[:, 0].tolist() == [4, 4, 5]
    assert driver.state.loudness.tolist() == [80, 1, 100]
    assert driver.state.pulse_rate == pytest.approx([0.5 * (1 - np.exp(-0.7))] * 2 + [0.5])


def test_a_better_point_is_taken_with_the_loudness_as_its_chance_and_a_new_best_always():
    driver = Driver(BA(2000, loudness=(0, 0.2)), box(2))
    driver.tell(driver.ask(), np.full(2000, 5))
    driver.state.loudness[-1] = 0
    driver.tell(driver.ask(), [4] * 1999 + [3])
    assert (driver.state.scores[:, 0] == 4).mean() == pytest.approx(0.2, abs=0.03)
    assert driver.state.scores[-1, 0] == 3


@pytest.mark.parametrize("name", ["frequency", "loudness"])
def test_a_reversed_range_is_refused(name):
    with pytest.raises(ValueError, match=f"{name} must go from low to high"):
        BA(**{name: (2, 1)})
