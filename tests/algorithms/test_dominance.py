"""The order in which individuals migrate, and the thinning of a front."""

import moocore
import numpy as np
import pytest
from front_problems import sphere_points, wide_scores

from islands.algorithms.pareto import annealing, thinning
from islands.algorithms.pareto.dominance import places, ranks
from islands.algorithms.pareto.ordering import levels_of, lexical_order
from islands.algorithms.pareto.scaling import normalised
from islands.algorithms.pareto.sweeping import are_undominated
from islands.algorithms.pareto.thinning import thinned
from islands.algorithms.pareto.volumes import pruned


@pytest.mark.parametrize("n_objectives", [2, 3, 6])
def test_fronts_are_those_of_moocore_even_with_ties(n_objectives):
    points = np.random.default_rng(0).integers(6, size=(300, n_objectives)) * 1.0
    expected = moocore.pareto_rank(points)
    assert (ranks(wide_scores(points)) == expected - expected.min()).all()


@pytest.mark.parametrize("n_objectives", [2, 3])
@pytest.mark.parametrize("levels", [4, 30, 10**9])
def test_the_sweep_finds_what_moocore_does_even_with_ties(n_objectives, levels):
    points = np.round(levels * sphere_points(500, n_objectives) * np.linspace(1, 1.2, 500)[:, None])
    points = points[points[:, 0].argsort()]
    assert (are_undominated(points) == moocore.is_nondominated(points, keep_weakly=True)).all()


def test_levels_give_numpys_stable_order_with_failures_last():
    points = np.random.default_rng(0).choice([-np.inf, -0.0, 0, 1, np.inf, np.nan], (200, 3))
    assert (lexical_order(levels_of(points)) == np.lexsort(points.T[::-1])).all()


def test_places_go_by_front_then_spread_then_violation():
    front = [[0.45, 0.55], [0, 1], [0.5, 0.5], [0.5, 0.5], [0.8, 0.2], [1, 0]]
    points = [[0, 0], [np.nan, 0], [0.6, 0.6], [0, 0], *front]
    found = places(wide_scores(points, [2, 0, 0, 1, *[0] * 6]))
    assert found.tolist() == [8, np.inf, 6, 7, 4, 0, 2, 5, 3, 1]


def test_far_out_points_do_not_set_the_scale():
    points = np.random.default_rng(0).dirichlet(np.ones(3), 500)
    far = np.array([[0, 0, 300], [0, 40, 0], [1e-9, 9, 0]])
    assert normalised(np.vstack([points, far]))[:500].max(axis=0) == pytest.approx(1)
    assert thinned(np.vstack([points, far]), 20).max() < 500


def test_both_arms_of_an_l_count_although_nearly_all_points_lie_on_one():
    crowded, sparse = np.linspace(0, 1, 400), np.linspace(0.1, 1, 10)
    steep = np.column_stack([1e-4 * crowded, 1 - 0.5 * crowded])
    points = np.vstack([steep, np.column_stack([sparse, 0.5 - 0.5 * sparse])])
    assert normalised(points)[:, 0].max() == pytest.approx(1)
    assert (thinned(points, 10) >= 400).sum() >= 8


def test_a_line_is_thinned_to_its_known_best():
    """Up to 1.1, the best 10 points of a line are evenly spaced from end to end."""
    shares = np.linspace(0, 1, 901)
    kept = shares[thinned(np.column_stack([shares, 1 - shares]), 10)]
    assert kept == pytest.approx(np.linspace(0, 1, 10), abs=0.01)


@pytest.mark.parametrize("n_objectives", [3, 5])
def test_thinning_keeps_more_volume_than_spread_does_whatever_the_units(n_objectives):
    points = sphere_points(600, n_objectives)
    kept, spread = thinned(points, 25), places(wide_scores(points)).argsort()[:25]
    assert len(set(kept)) == 25 and (np.diff(kept) > 0).all()
    volumes = [moocore.hypervolume(points[chosen], ref=1.1) for chosen in (kept, spread)]
    assert volumes[0] > 1.01 * volumes[1]
    assert (thinned(points * 10.0 ** np.arange(n_objectives) - 7, 25) == kept).all()


@pytest.mark.parametrize("n_objectives", [2, 3])
def test_annealing_gains_on_pruning_and_its_cold_sweeps_never_lose(n_objectives, monkeypatch):
    points = sphere_points(1500, n_objectives).round(2)  # with ties and repeats
    start = pruned(points[:150], 30)

    def volume(chosen):
        assert len(set(chosen)) == 30
        return moocore.hypervolume(points[chosen], ref=1.1)

    assert volume(annealing.annealed(points, start)) > 1.001 * volume(start)
    monkeypatch.setattr(annealing, "_COLD", 1)
    for _ in range(2):
        before, start = volume(start), annealing.annealed(points, start)
        assert volume(start) >= before - 1e-12


def test_a_large_choice_is_spread_over_a_lopsided_front(monkeypatch):
    monkeypatch.setattr(thinning, "_LARGEST_CHOICE", 10)
    shares = np.linspace(0, 1, 5000) ** 4
    kept = shares[thinned(np.column_stack([shares, 1 - shares]), 50)]
    assert len(set(kept)) == 50 and np.diff(kept).max() < 0.05


@pytest.mark.parametrize("size", [1, 2, 4, 9])
def test_any_size_is_met_with_extreme_or_constant_objectives(size):
    points = np.array([[-1e308, 1e308, 1], [0, 5, 1], [1, 4, 1], [2, 0, 1], [1e308, -1, 1]])
    assert len(set(thinned(points, size))) == min(size, 5)
