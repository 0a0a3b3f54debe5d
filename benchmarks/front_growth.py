"""What keeping the front costs as a run grows tenfold, when every evaluation is on the front.

    python benchmarks/front_growth.py

Only the processor time in the front's own code counts: sorting, merging and measuring it.
NumPy's sort of as many rows shows what n log n steps cost once they outgrow the processor's cache.
"""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np

import islands
from islands.island.finds import Finds
from islands.model.front import Front

SIZES = 100_000, 1_000_000
REPEATS = 3
TIMED = (Front, "measured"), (Front, "with_points"), (Finds, "points")


def plane(x: np.ndarray) -> np.ndarray:
    """The values add up to a constant, so no point dominates another."""
    return np.column_stack([x, -x.sum(axis=1)])


def seconds_on_the_front(n_objectives: int, evaluations: int) -> float:
    spent = [0.0]

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.process_time()
            answer = method(*arguments)
            spent[0] += time.process_time() - started
            return answer

        return call

    with ExitStack() as stack:
        for owner, name in TIMED:
            stack.enter_context(patch.object(owner, name, timed(getattr(owner, name))))
        result = islands.minimize(
            plane, [(0, 1)] * (n_objectives - 1), n_objectives=n_objectives, vectorized=True,
            algorithm={"name": "random", "population_size": 250}, topology="isolated",
            migration={"generations": 1}, max_evaluations=evaluations, seed=1, backend="local",
        )  # fmt: skip
    assert len(result.fun) > 0.999 * evaluations
    return spent[0]


def seconds_to_sort(count: int) -> float:
    rows = np.random.default_rng(0).random((count, 3))
    started = time.process_time()
    for _ in range(10):
        rows.take(rows[:, 0].argsort(), 0)
    return time.process_time() - started


if __name__ == "__main__":
    small, large = SIZES
    expected = large * math.log(large) / (small * math.log(small))
    print(f"| Work | Seconds, {small:,} | {large:,} | Ratio (n log n: {expected:.0f}) |")
    print("|---|--:|--:|--:|")
    works = {f"{count} objectives": partial(seconds_on_the_front, count) for count in (2, 3)}
    for label, work in {**works, "Ten sorts by NumPy": seconds_to_sort}.items():
        work(1000)
        first, second = (median(work(size) for _ in range(REPEATS)) for size in SIZES)
        print(f"| {label} | {first:.3f} | {second:.2f} | {second / first:.1f} |", flush=True)
