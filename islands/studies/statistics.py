"""Rank tests and corrections, after Demsar (2006). Lower numbers are better throughout."""

import math
import warnings
from collections import defaultdict
from itertools import permutations, product
from operator import add
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..algorithms.arrays import Array

_MOST_EXACT_SETUPS, _MOST_EXACT_STEPS, _SHUFFLES = 6, 200_000, 99_999


class Friedman(NamedTuple):
    """The Friedman test over several problems, with Nemenyi's critical difference."""

    mean_ranks: Array
    chi_squared: float
    """Corrected for ties, as SciPy's is."""
    f: float
    """Iman and Davenport's."""
    p: float
    """By permutation in a small study, and otherwise from the F distribution."""
    critical_f: float
    critical_difference: float
    """Nemenyi's: mean ranks further apart than this differ significantly."""


def friedman(scores: Array, alpha: float = 0.05) -> Friedman:
    """`scores` has a row per problem and a column per set-up, at least two of each."""
    n, k = scores.shape
    if n < 2 or k < 2:
        raise ValueError("the Friedman test needs at least two problems and two set-ups")
    # This form of the statistic holds with ties, and for two set-ups, which SciPy's refuses.
    centred = stats.rankdata(scores, axis=1) - (k + 1) / 2
    spread = (centred**2).sum()
    chi_squared = float((k - 1) * (centred.sum(axis=0) ** 2).sum() / spread) if spread else 0.0
    rest = n * (k - 1) - chi_squared
    f = (n - 1) * chi_squared / rest if rest > 1e-9 else math.inf
    distribution = stats.f(k - 1, (k - 1) * (n - 1))
    q = stats.studentized_range.ppf(1 - alpha, k, math.inf) / math.sqrt(2)
    return Friedman(
        centred.mean(axis=0) + (k + 1) / 2,
        chi_squared,
        f,
        _permutation_p(centred)
        if n <= 10 or k * n <= 100
        else max(float(distribution.sf(f)), math.factorial(k) ** (1.0 - n)),
        float(distribution.isf(alpha)),
        float(q * math.sqrt(k * (k + 1) / (6 * n))),
    )


def _permutation_p(centred: Array) -> float:
    """The chance of rank sums this far apart, if each problem's ranks were shuffled."""
    observed = (centred.sum(axis=0) ** 2).sum() - 1e-9
    n, k = centred.shape
    if k <= _MOST_EXACT_SETUPS and math.factorial(k) * n ** (k - 1) <= _MOST_EXACT_STEPS:
        chances = {(0.0,) * k: 1.0}  # of each sorted row of rank sums
        for ranks in centred.tolist():
            orders, before, chances = set(permutations(ranks)), chances, defaultdict(float)
            for (sums, chance), order in product(before.items(), orders):
                chances[tuple(sorted(map(add, sums, order)))] += chance / len(orders)
        extreme = (c for sums, c in chances.items() if sum(s * s for s in sums) >= observed)
        return min(1.0, math.fsum(extreme))
    rng = np.random.default_rng(0)
    totals = sum(rng.permuted(np.tile(ranks, (_SHUFFLES, 1)), axis=1) for ranks in centred)
    return float((((np.asarray(totals) ** 2).sum(axis=1) >= observed).sum() + 1) / (_SHUFFLES + 1))


def holm(p: Array) -> Array:
    """Adjusted p-values. A NaN stays one, and does not count as a test."""
    order = p.argsort()[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def welch(a: Array, b: Array) -> float:
    if min(len(a), len(b)) < 2 or not (np.isfinite(a).all() and np.isfinite(b).all()):
        return math.nan
    if np.ptp(a) == np.ptp(b) == 0:
        return float(a[0] == b[0] or 2 / math.comb(len(a) + len(b), len(a)))  # by permutation
    scale = max(np.abs(a).max(), np.abs(b).max())  # squares of 1e-200 would vanish
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about samples that are nearly constant
        return float(stats.ttest_ind(a / scale, b / scale, equal_var=False).pvalue)


def rank_sum(a: Array, b: Array) -> float:
    """Wilcoxon's test for independent samples, such as two set-ups' runs on one problem."""
    ranks = stats.rankdata(np.concatenate([a, b]))
    return (
        float(stats.mannwhitneyu(ranks[: len(a)], ranks[len(a) :]).pvalue) if np.ptp(ranks) else 1.0
    )


def signed_rank(a: Array, b: Array) -> float:
    """Wilcoxon's test for pairs, such as two set-ups' means over the problems.

    The ranks of ties are split between the two sides, and of an odd number one is left out
    (Demsar, 3.1.3).
    """
    differ = a != b
    if not differ.any():
        return 1.0
    ties = np.zeros((~differ).sum() // 2 * 2)
    differences = np.append(np.nan_to_num(a[differ] - b[differ]), ties)
    return float(stats.wilcoxon(differences, zero_method="zsplit").pvalue)


def orders_apart(values: Array) -> int | None:
    """Wang et al.'s sensitivity: the whole powers of ten between the largest and the smallest.

    None where a ratio means nothing: at zero, across signs, or without a value.
    """
    if (values == values[0]).all():
        return 0
    if not np.isfinite(values).all() or not ((values > 0).all() or (values < 0).all()):
        return None
    return int(np.ptp(np.log10(np.abs(values))) + 1e-12)
