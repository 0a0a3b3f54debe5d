import numpy as np
import pytest
from driver import Driver, Threshold, box
from front_problems import on_valley, wide_scores

from islands.algorithms import SMSEMOA, SMSMix
from islands.algorithms.pareto.variation import HOP, LOCAL, SCAN, leads
from islands.algorithms.spaces import Bits
from islands.algorithms.variables import Integer, Mixed, Real


def ripples(rows):
    """A line, raised by uneven ripples whose lowest trough is 0 and the next about 0.1."""
    offsets = rows[:, 1:] - [-2.9, 1.3, 3.4]
    rises = (0.4 * offsets**2 + 20 * np.sin(6 * offsets + np.sin(3 * offsets)) ** 2).sum(axis=1)
    return np.column_stack([0.5 + rows[:, 0] / 10 + rises, 0.5 - rows[:, 0] / 10 + rises])


def rippled(**ways):
    return SMSMix(20, first_size=10, offspring=20, hopping=0.4, **ways)


THRESHOLDS = [
    on_valley(SMSMix(30, offspring=30), 2400, 16.0, [SMSEMOA(30)]),
    Threshold(rippled(scanning=1), box(4), ripples, 4000, 0.65, [rippled()], (1.1, 1.1)),
]


def line(rows):
    return np.column_stack([rows.sum(axis=1), -1.0 * rows.sum(axis=1)])


def test_a_lead_is_the_margin_by_which_a_point_escapes_domination():
    points = np.array([[0, 1], [1, 0], [0.4, 0.7], [1, 1], [-0.1, 5]])
    assert leads(points, 2) == pytest.approx([0.3, 0, 0.1])


def test_the_way_whose_children_survive_is_drawn_more_often():
    driver = Driver(SMSMix(20), box(3)).step()
    for generation in range(1, 16):
        rows = driver.ask()
        values = np.where(driver.state.ways == LOCAL, -generation, 1e3)
        driver.tell(rows, np.column_stack([values, values]))
    assert (driver.state.ways == LOCAL).mean() > 0.25  # it began at a fourteenth


def test_hops_lead_from_one_point_of_a_lattice_to_another():
    driver = Driver(SMSMix(20, first_size=20, offspring=200, hopping=5), box(4), line).step()
    state, rng = driver.state, np.random.default_rng(0)
    state.x, state.elders = rng.integers(2, size=(20, 4)) * 1.0, np.full((20, 4), -2.0)
    children = driver.ask()
    hops, others = children[state.ways == HOP], children[state.ways != HOP]
    assert len(hops) > 100 and (hops % 1 == 0).all() and (others % 1).any()
    assert {-3, 3} <= {*hops.ravel()}  # only an elder is so far from the population


def test_elders_come_from_the_whole_run():
    driver = Driver(SMSMix(200, first_size=200, offspring=200, hopping=1), box(1)).step()
    for generation in range(1, 21):
        rows = np.full_like(driver.ask(), generation / 5)
        driver.tell(rows, np.full((200, 2), -1e3 * generation))
    assert np.histogram(driver.state.elders, 4, (0.1, 4.1))[0].min() > 30


def lines_scanned(objective, space, generations, **options):
    """The variable and the points of each line that was finished."""
    driver = Driver(SMSMix(10, offspring=10, scanning=5, **options), space, objective).step()
    state, finished = driver.state, []
    for _ in range(generations):
        axis, points = state.axes[0], state.line
        driver.step()
        assert HOP not in state.ways
        if len(points) > len(state.line) or state.axes[0] != axis:
            finished.append((axis, points))
    return [each for each in finished if len(each[1])]


def test_a_scan_takes_the_variables_in_turn_and_stays_long_on_rugged_ones():
    finished = lines_scanned(ripples, box(4), 200)
    assert {axis for axis, _ in finished} == {0, 1, 2, 3}
    for axis, points in finished:
        assert np.ptp(points, axis=0).tolist() == [10 * (j == axis) for j in range(4)]
    assert max(len(points) for axis, points in finished if axis) >= 100


def test_a_scan_hands_its_best_value_to_the_present_population():
    driver = Driver(SMSMix(10, offspring=100, scanning=50), box(2), line).step()
    state = driver.state
    state.line = np.array([[1.0, 4.5], [2.0, 4.5], [3.0, 4.5]])
    state.line_scores = wide_scores([[5, 500], [4, 490], [0, 0]], [0, 0, 1])
    children = driver.ask()[state.ways == SCAN]
    heirs = children[children[:, 1] != 4.5]
    assert 3 < len(heirs) < 30 and (heirs[:, 0] == 2).all()  # the best that is feasible
    assert np.isin(heirs[:, 1], state.x[:, 1]).all()


def test_only_real_variables_are_scanned_and_each_sector_starts_on_another():
    space = Mixed({"a": Real(0, 1), "b": Integer(0, 9), "c": Real(2, 2), "d": Real(0, 1)})
    first, second = (lines_scanned(line, space, 20, sector=(i, 2)) for i in range(2))
    assert [axis for axis, _ in first[:2] + second[:2]] == [3, 0, 0, 3]
    assert all(20 <= len(points) < 30 for _, points in first)
    whole = Driver(SMSMix(10, scanning=5), Mixed({"b": Integer(0, 9)}), line).step(3)
    assert SCAN not in whole.state.ways


def test_the_population_grows_with_the_horizon():
    driver = Driver(SMSMix(40, first_size=8, offspring=10), box(3), horizon=200)
    sizes = [len(driver.step().state.x) for _ in range(20)]
    assert sizes == [*range(8, 41, 2), 40, 40, 40]


def test_a_sector_breeds_from_its_own_part_of_the_front():
    def median_child(part):
        algorithm = SMSMix(first_size=100, offspring=100, sector=(part, 3))
        return np.median(Driver(algorithm, box(1), line).step().ask())

    assert median_child(0) < -2 < median_child(1) < 2 < median_child(2)
    with pytest.raises(ValueError, match="needs i below n"):
        SMSMix(sector=(3, 3))


@pytest.mark.parametrize("space", [Bits(8), Mixed({name: Integer(0, 9) for name in "abc"})])
def test_discrete_children_are_new_points(space):
    driver = Driver(SMSMix(10, offspring=10), space, line).step(3)
    held, children = (space.decode(rows) for rows in (driver.state.x, driver.ask()))
    assert len({*map(str, children)} - {*map(str, held)}) == 10
