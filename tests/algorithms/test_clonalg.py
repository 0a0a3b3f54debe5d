import numpy as np
import pytest
from driver import Driver, Threshold, box, shifted_sphere
from evolution_problems import DETOUR, DISPLACEMENT, WRONG_BITS

from islands.algorithms import CLONALG

THRESHOLDS = [
    Threshold(CLONALG(), box(8), shifted_sphere, 10_000, 1e-9, without=[CLONALG(min_step=1)]),
    Threshold(CLONALG(), *WRONG_BITS, 5000, 0),
    Threshold(CLONALG(), *DISPLACEMENT, 10_000, 2),
    Threshold(CLONALG(), *DETOUR, 10_000, 1e-9),
]


def test_better_antibodies_get_more_clones_with_fewer_mutations():
    driver = Driver(CLONALG(6, 11_000, selected=0.5, newcomers=0, mutations=5), box(30))
    driver.tell(driver.ask(), [5, 1, 6, 3, 2, 4])
    changed = (driver.ask()[:, None] != driver.state.x).sum(axis=2)
    parents = changed.argmin(axis=1)
    assert np.bincount(parents) == pytest.approx([0, 6000, 0, 2000, 3000], abs=1)
    assert [changed[parents == i, i].mean() for i in (1, 4, 3)] == pytest.approx([1, 3, 5], abs=0.1)


def test_real_steps_cover_every_scale():
    driver = Driver(CLONALG(2, 20_000, newcomers=0, min_step=1e-8), box(1)).step()
    driver.state.x[:] = 0
    decades = np.histogram(np.log10(abs(driver.ask()) / 10), [-8, -6, -4, -2])[0]
    assert decades / 20_000 == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize(
    ("replaced", "told", "survivors"),
    [(0.4, [9, 7, 8, 50], [1, 2, 7, 8, 50]), (1, [9, 7, 8], [1, 2, 7, 8, 9])],
)
def test_the_best_clones_and_the_newcomers_replace_the_worst(replaced, told, survivors):
    driver = Driver(CLONALG(5, 3, replaced=replaced, newcomers=0.2), box(2))
    driver.tell(driver.ask(), [3, 1, 5, 2, 4])
    driver.tell(driver.ask(), told)
    assert sorted(driver.state.scores[:, 0]) == survivors
