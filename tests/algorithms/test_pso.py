from copy import deepcopy

import numpy as np
import pytest
from driver import Driver, Threshold, box, scores_of, shifted_sphere

from islands.algorithms import PSO
from islands.algorithms.spaces import Bits, Box


def wrong_bits(rows):
    return (rows != (np.arange(rows.shape[1]) % 3 == 0)).sum(axis=1)


THRESHOLDS = [
    Threshold(PSO(), box(8), shifted_sphere, 10_000, 1e-11, without=[PSO(social=0)]),
    Threshold(PSO(neighbourhood="ring"), box(8), shifted_sphere, 10_000, 1e-6),
    Threshold(
        PSO(inertia=(0.9, 0.4), cognitive=2, social=2), box(8), shifted_sphere, 20_000, 1e-14
    ),
    Threshold(PSO(), Bits(60), wrong_bits, 10_000, 0),
]


def far_from_bounds(dimension=3, **parameters):
    return Driver(PSO(start_range=(-1, 1), **parameters), box(dimension, -1e6, 1e6)).step()


def test_the_tutorials_example_reaches_837_97():
    """Chu, Shieh and Roddick, Program 3."""

    def negated(rows):
        return (rows * np.sin(np.sqrt(np.abs(rows)))).sum(axis=1)

    pso = PSO(40, inertia=(0.9, 0.4), cognitive=2, social=2, max_velocity=1000)
    peaks = [-Driver(pso, box(2, -500, 500), negated, seed, 40_000).run() for seed in range(3)]
    assert np.round(peaks, 2).tolist() == [837.97] * 3


@pytest.mark.parametrize(
    ("parameters", "progress", "kept"),
    [
        ({}, 0.5, 0.7298),
        ({"inertia": 0.6}, 0.5, 0.6),
        ({"inertia": (0.9, 0.4)}, 0.2, 0.8),
        ({"inertia": (0.9, 0.4)}, 3.0, 0.4),
        ({"constriction": 0.7}, 0.5, 0.7),
        ({"constriction": 0.7, "inertia": 0.5}, 0.5, 0.35),
    ],
)
def test_without_pulls_a_particle_coasts(parameters, progress, kept):
    driver = far_from_bounds(cognitive=0, social=0, **parameters)
    driver.search.evaluations = int(progress * driver.search.horizon)
    before = deepcopy(driver.state)
    assert np.allclose(driver.ask(), before.position + kept * before.velocity)


def test_the_two_pulls_are_uniform_independent_and_constricted():
    driver = far_from_bounds(500, inertia=0, cognitive=2, social=6, constriction=0.5)
    driver.state.position[:], driver.state.x[:] = 0, 1
    moves = driver.ask()  # r1 + 3 r2
    assert moves.min() >= 0 and moves.max() < 4
    assert moves.mean() == pytest.approx(2, abs=0.03)
    assert moves.var(axis=1).mean() == pytest.approx((1 + 9) / 12, abs=0.03)


@pytest.mark.parametrize(
    ("neighbourhood", "leaders"), [("global", [4, 4, 4, 4, 4]), ("ring", [4, 1, 1, 4, 4])]
)
def test_a_particle_is_drawn_to_the_best_of_its_neighbourhood(neighbourhood, leaders):
    driver = far_from_bounds(
        5, population_size=5, inertia=0, cognitive=0, neighbourhood=neighbourhood
    )
    state = driver.state
    state.position[:], state.x, state.scores = 0, np.eye(5), scores_of([3, 2, 5, 4, 1])
    assert np.array_equal(driver.ask() > 0, np.eye(5)[leaders])


def test_velocity_is_clamped():
    driver = far_from_bounds(max_velocity=0.01)
    before = driver.state.position.copy()
    assert np.abs(driver.ask() - before).max() == pytest.approx(0.01)


def test_a_particle_stops_at_a_bound_and_turns_back():
    driver = Driver(PSO(1, inertia=1, cognitive=0, social=0), box(2)).step()
    driver.state.position[:], driver.state.velocity[:] = [4, 0], [2, 2]
    assert driver.ask().tolist() == [[5, 2]]
    assert driver.state.velocity.tolist() == [[-1, 2]]


def test_particles_start_in_the_start_range_and_may_leave_it():
    space = Box([-1e6] * 3 + [0], [1e6] * 3 + [0])
    driver = Driver(PSO(start_range=(15, 30)), space, lambda rows: shifted_sphere(rows[:, :3]))
    first = driver.ask()
    assert 15 <= first[:, :3].min() < 16 and 29 < first[:, :3].max() <= 30
    assert not first[:, 3].any()
    assert driver.run() < 1e-6


def test_an_unusable_start_range_is_refused():
    with pytest.raises(ValueError, match="from low to high"):
        PSO(start_range=(2, 1))
    with pytest.raises(ValueError, match="outside the bounds of variable 1"):
        PSO(start_range=(6, 7)).check(Box([0, 0], [9, 5]))
    with pytest.raises(ValueError, match="bit strings"):
        PSO(start_range=(0, 1)).check(Bits(4))


def test_the_population_is_the_personal_bests():
    driver = Driver(PSO(2), box(2))
    first = driver.ask()
    driver.tell(first, [1, 1])
    second = driver.ask()
    driver.tell(second, [0, 2])
    rows, scores = driver.algorithm.population(driver.state)
    assert np.array_equal(rows, [second[0], first[1]])
    assert scores[:, 0].tolist() == [0, 1]


def test_a_bit_is_one_with_the_sigmoid_of_its_velocity():
    driver = Driver(PSO(5000, cognitive=0, social=0, max_velocity=2), Bits(3), wrong_bits).step()
    driver.state.velocity[:] = [-1, 0, 9]
    assert driver.ask().mean(axis=0) == pytest.approx(1 / (1 + np.exp([1, 0, -2])), abs=0.025)


def deliver(driver, method, rows, slots):
    """Hand over rows of the best possible score; return the state as it was."""
    before = deepcopy(driver.state)
    scores = scores_of([-1] * len(rows))
    getattr(driver.algorithm, method)(driver.state, driver.search, rows, scores, np.array(slots))
    for name in "x", "scores", "position", "velocity":
        others = [np.delete(getattr(state, name), slots, 0) for state in (before, driver.state)]
        assert np.array_equal(*others)
    assert (driver.state.x[slots] == rows).all() and (driver.state.scores[slots] == scores).all()
    return before


def test_received_copies_become_position_and_personal_best_at_rest():
    driver = far_from_bounds(population_size=6)
    deliver(driver, "receive", np.full((2, 3), 0.25), [4, 1])
    assert (driver.state.position[[4, 1]] == 0.25).all()
    assert not driver.state.velocity[[4, 1]].any()


@pytest.mark.parametrize("replaced", [6000, 8000])
def test_scattered_particles_rest_along_an_axis_or_their_line_to_the_new_best(replaced):
    driver, slots = far_from_bounds(population_size=8000), list(range(replaced))
    before = deliver(driver, "scatter", np.full((1, 3), 0.25), slots)
    assert not driver.state.velocity[slots].any()
    moves = driver.state.position[slots] - 0.25
    axial = (moves != 0).sum(axis=1) == 1
    assert axial.mean() == pytest.approx(0.5, abs=0.03)

    assert (moves[axial] > 0).mean(axis=0) == pytest.approx([1 / 6] * 3, abs=0.03)
    decades = np.log10(np.abs(moves[axial].sum(axis=1)) / 2)  # the start range is 2 wide
    assert np.quantile(decades, [0, 0.25, 0.5, 1]) == pytest.approx([-6, -4.5, -3, 0], abs=0.2)

    factors = (moves / (0.25 - before.x[slots]))[~axial]
    assert np.allclose(factors, factors[:, :1])
    assert np.quantile(factors, [0.25, 0.5, 0.75]) == pytest.approx([-1, 0, 1], abs=0.15)


def test_scattered_particles_stay_in_bounds():
    driver = Driver(PSO(50), box(2)).step()
    deliver(driver, "scatter", np.array([[5.0, -5.0]]), list(range(50)))
    assert driver.search.space.contains(driver.state.position).all()


def test_scattered_bit_strings_differ_in_one_bit_and_lean_to_their_new_bits():
    driver = Driver(PSO(6), Bits(9), wrong_bits).step()
    deliver(driver, "scatter", np.ones((1, 9), np.uint8), [0, 3, 5])
    placed = driver.state.position[[0, 3, 5]]
    assert placed.sum(axis=1).tolist() == [8, 8, 8]
    assert np.array_equal(driver.state.velocity[[0, 3, 5]] > 0, placed)
