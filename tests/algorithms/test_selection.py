import numpy as np
import pytest
from driver import scores_of

from islands.algorithms.evolution.selection import roulette, select
from islands.algorithms.ranking import score
from islands.algorithms.streams import new_stream

DRAWS = 100_000


def stream():
    return new_stream(np.random.SeedSequence(0))


def shares(scheme, scores, **options):
    chosen = select(scheme, stream(), scores, DRAWS, **options)
    return np.bincount(chosen, minlength=len(scores)) / DRAWS


def chances(*weights):
    return pytest.approx(np.array(weights) / sum(weights), abs=0.006)


@pytest.mark.parametrize("size", [1, 2, 5])
def test_a_tournament_is_won_by_the_best_entrant(size):
    # The k-th worst wins if all entrants are among the k worst, but not among the k - 1 worst.
    expected = [k**size - (k - 1) ** size for k in (2, 4, 1, 3)]
    assert shares("tournament", scores_of([7, -1, 90, 0]), tournament_size=size) == chances(
        *expected
    )


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (1e140, 0), (3, -1000)])
def test_roulette_weighs_the_margin_over_the_worst(unit, offset):
    scores = scores_of(unit * np.array([1, 4, 3, 2]) + offset)
    assert shares("roulette", scores) == chances(3, 0, 1, 2)
    assert shares("roulette", scores, exponent=2) == chances(9, 0, 1, 4)


def test_rank_selection_ignores_magnitudes_and_shares_ties():
    assert shares("rank", scores_of([1e9, 2, -5, 2])) == chances(1, 2.5, 4, 2.5)


@pytest.mark.parametrize("scheme", ["tournament", "roulette", "rank"])
def test_feasible_beats_infeasible_beats_failed(scheme):
    scores = score(np.array([5, -9, -9, np.nan]), np.array([0.0, 1, 2, 0]))
    assert (np.diff(shares(scheme, scores)) < -0.03).all()


@pytest.mark.parametrize("scheme", ["tournament", "roulette", "rank"])
@pytest.mark.parametrize("value", [3, np.nan])
def test_equals_have_equal_chances(scheme, value):
    assert shares(scheme, scores_of([value] * 3)) == chances(1, 1, 1)


def test_a_wheel_without_weights_is_fair():
    assert np.bincount(roulette(stream(), np.zeros(3), DRAWS)) / DRAWS == chances(1, 1, 1)
