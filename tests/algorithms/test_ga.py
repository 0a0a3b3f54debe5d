import pytest
from driver import Driver, Threshold, box, scores_of, shifted_sphere
from evolution_problems import DETOUR, DISPLACEMENT, ONES, WRONG_BITS, four_valleys, valleys_held

from islands.algorithms import GA
from islands.algorithms.spaces import Bits

THRESHOLDS = [
    Threshold(GA(), box(8), shifted_sphere, 10_000, 5e-4, without=[GA(mutations=0)]),
    Threshold(GA(selection="roulette"), box(8), shifted_sphere, 10_000, 5e-4),
    Threshold(GA(selection="rank", elites=2), box(8), shifted_sphere, 10_000, 2e-3),
    Threshold(GA(20, offspring=1), box(8), shifted_sphere, 4000, 3e-3),
    Threshold(GA(bits=12, mutations=3), box(20), shifted_sphere, 15_000, 6),
    Threshold(GA(sharing_radius=0.05, mating_radius=0.2), box(8), shifted_sphere, 10_000, 0.3),
    Threshold(GA(), *ONES, 3000, 5, without=[GA(crossover=0)]),
    Threshold(GA(), *WRONG_BITS, 5000, 0),
    Threshold(GA(), *DISPLACEMENT, 10_000, 2),
    Threshold(GA(), *DETOUR, 10_000, 1e-9),
]


def tutorial_f1(rows):
    x, y = rows.T
    peaks = ((4, 2, 2), (3, 2, -2), (2, -2, 2))
    return sum(height / ((x - a) ** 2 + (y - b) ** 2 + 1) for height, a, b in peaks)


@pytest.mark.parametrize("seed", range(3))
def test_the_tutorials_binary_example_reaches_4_2947(seed):
    # The constants of its Program 1: a rate of 0.05 on 32 bits is 1.6 mutations.
    algorithm = GA(
        population_size=10,
        bits=16,
        selection="roulette",
        selection_exponent=2,
        crossover=0.5,
        crossover_points=1,
        mutations=1.6,
        elites=1,
    )
    driver = Driver(algorithm, box(2), lambda rows: -tutorial_f1(rows), seed).step(1000)
    assert round(-driver.best, 4) == 4.2947
    best = driver.state.x[driver.state.scores[:, 0].argmin()]
    assert best == pytest.approx([1.9931, 1.9896], abs=0.005)


def test_binary_coded_points_lie_on_the_grid():
    driver = Driver(GA(bits=3), box(4, 0, 8))
    for _ in range(3):
        rows = driver.ask()
        assert set(rows.flat) == set(range(8))
        driver.tell(rows)


@pytest.mark.parametrize("space", [box(40), Bits(40)])
def test_mutations_is_the_mean_number_of_genes_changed(space):
    driver = Driver(GA(4, offspring=5001, mutations=2.5), space).step()
    driver.state.x[:] = 0
    children = driver.ask()
    assert len(children) == 5001
    assert (children != 0).sum(axis=1).mean() == pytest.approx(2.5, abs=0.1)


@pytest.mark.parametrize(
    ("options", "children", "survivors"),
    [
        ({}, [9, 2.5, 7, 8], [1, 2, 2.5, 3]),
        ({"elites": 0}, [9, 2.5, 7, 8], [2.5, 7, 8, 9]),
        ({"elites": 1}, [9, 2.5, 7, 8], [1, 2.5, 7, 8]),
        ({"offspring": 1}, [9], [1, 2, 3, 4]),
        ({"offspring": 1, "elites": 0}, [9], [1, 2, 3, 9]),
    ],
)
def test_elitism_and_steady_state(options, children, survivors):
    driver = Driver(GA(4, **options), box(2))
    driver.tell(driver.ask(), [3, 1, 4, 2])
    driver.tell(driver.ask(), children)
    assert sorted(driver.state.scores[:, 0]) == survivors


def test_sharing_gives_a_niche_the_same_share_however_crowded_it_is():
    algorithm = GA(10, 0, mutations=0, selection="roulette", offspring=9000, sharing_radius=0.1)
    driver = Driver(algorithm, box(1)).step()
    driver.state.x[:, 0] = [-4] * 8 + [0, 4]
    driver.state.scores = scores_of([1] * 9 + [2])
    assert (driver.ask() == 0).mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_sharing_holds_every_valley_where_a_plain_ga_drifts_into_fewer(seed):
    def held(**options):
        driver = Driver(GA(80, **options), box(2), four_valleys, seed).step(150)
        return valleys_held(driver.state.x, within=0.3)

    assert held(sharing_radius=0.2, mating_radius=0.2) == 4
    assert held(elites=1) < 4


def test_mating_restriction_prevents_hybrids_of_distant_parents():
    def hybrids(**options):
        driver = Driver(GA(200, 1, mutations=0, **options), Bits(20), lambda x: 0 * x[:, 0]).step()
        driver.state.x[:100], driver.state.x[100:] = 0, 1
        return (driver.ask().std(axis=1) > 0).mean()

    assert hybrids() > 0.3
    assert hybrids(mating_radius=0.5) == 0
