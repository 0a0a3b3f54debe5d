"""The parallel PSO experiments of Chu, Roddick and Pan, at their own settings.

Prints the mean best value and its standard error, with the published mean in brackets.
"""

import argparse
from typing import NamedTuple

import numpy as np

import islands
from islands.algorithms import PSO
from islands.topologies import PPSO

DIMENSION, PARTICLES, ITERATIONS = 30, 160, 2000
UNBOUNDED = (-1e7, 1e7)  # farther than a particle can fly at its greatest speed

# The start range and the greatest velocity.
FUNCTIONS = {
    "rosenbrock": ((15.0, 30.0), 100.0),
    "rastrigin": ((2.56, 5.12), 10.0),
    "griewank": ((300.0, 600.0), 600.0),
}


class Row(NamedTuple):
    label: str
    strategy: PPSO | None
    function: str
    published: dict[int, float | None]
    """The mean for each number of swarms."""


ROWS = [
    Row("one swarm", None, "rosenbrock", {1: 108.7}),
    Row("one swarm", None, "rastrigin", {1: 24.54}),
    Row("one swarm", None, "griewank", {1: 0.01191}),
    Row("1, 25% replaced", PPSO(1, share=0.25), "rosenbrock", {4: 98.56, 8: 75.95}),
    Row("1, 100% replaced", PPSO(1, share=1.0), "rosenbrock", {4: 60.20, 8: 50.88}),
    Row("1, 25% replaced", PPSO(1, share=0.25), "rastrigin", {4: 17.91, 8: 16.06}),
    Row("1, 100% replaced", PPSO(1, share=1.0), "rastrigin", {4: 10.51, 8: 10.03}),
    Row("1, 25% replaced", PPSO(1, share=0.25), "griewank", {8: None}),
    Row("1, 100% replaced", PPSO(1, share=1.0), "griewank", {8: None}),
    Row("2, one copy", PPSO(2, copies=1), "griewank", {4: 0.00822, 8: 0.00404}),
    Row("3, 50%, two copies", PPSO(3, copies=2), "rosenbrock", {4: 76.59, 8: 82.62}),
    Row("3, 50%, two copies", PPSO(3, copies=2), "rastrigin", {4: 18.63, 8: 19.14}),
    Row("3, 50%, two copies", PPSO(3, copies=2), "griewank", {4: 0.01053, 8: 0.00989}),
]
SWARMS = (1, 4, 8)


def best_value(row: Row, swarms: int, seed: int) -> float:
    start_range, max_velocity = FUNCTIONS[row.function]
    pso = PSO(
        PARTICLES // swarms,
        inertia=(0.9, 0.4),
        cognitive=2,
        social=2,
        max_velocity=max_velocity,
        start_range=start_range,
    )
    result = islands.minimize(
        islands.problems.get(f"{row.function}:{DIMENSION}", bounds=UNBOUNDED),
        algorithm=pso,
        n_islands=swarms,
        strategy=row.strategy,
        max_generations=ITERATIONS,
        seed=seed,
        backend="local",
        progress=False,
    )
    return float(result.fun)


def cell(row: Row, swarms: int, runs: int) -> str:
    if swarms not in row.published:
        return ""
    values = np.array([best_value(row, swarms, seed) for seed in range(runs)])
    text = f"{values.mean():.3g} ± {values.std(ddof=1) / np.sqrt(runs):.2g}"
    return text if row.published[swarms] is None else f"{text} ({row.published[swarms]})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50, help="seeds for each cell; at least 2")
    everything = range(len(ROWS))
    parser.add_argument("--rows", type=int, nargs="+", choices=everything, default=everything)
    options = parser.parse_args()
    if options.runs < 2:
        parser.error("--runs must be at least 2")
    print("| Strategy | Function |", *(f"{count} x {PARTICLES // count} |" for count in SWARMS))
    print("|---" * (2 + len(SWARMS)) + "|")
    for row in (ROWS[index] for index in options.rows):
        cells = [f"{cell(row, swarms, options.runs)} |" for swarms in SWARMS]
        print(f"| {row.label} | {row.function.title()} |", *cells, flush=True)


if __name__ == "__main__":
    main()
