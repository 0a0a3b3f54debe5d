"""Our algorithms beside pygmo's and pycma's, at equal settings and evaluations.

    python benchmarks/quality.py [--seeds 20] [de pso cmaes pycma abc gwo hs sa]

The problems are BBOB's shifted and rotated functions in 10-D, with errors floored at 1e-8. A cell
has our median error, the peer's, and the one-sided Mann-Whitney p that ours is worse.
"""

import argparse
from collections.abc import Callable
from typing import Any

import cma
import ioh
import numpy as np
import pygmo
from scipy.stats import mannwhitneyu

import islands
from islands.algorithms import ABC, CMAES, DE, GWO, HS, PSO, SA
from islands.studies.statistics import holm

DIMENSION, BUDGET, SIZE = 10, 10_000, 20
GENERATIONS = BUDGET // SIZE - 1
FUNCTIONS = {9: "Rosenbrock", 10: "ellipsoid", 14: "powers", 15: "Rastrigin", 17: "Schaffer"}

Peer = Callable[[Any, int], None]


class ForPygmo:
    function: Any  # on the class, because pygmo copies its problem

    def fitness(self, x: np.ndarray) -> list[float]:
        return [ForPygmo.function(x)]

    def get_bounds(self) -> tuple[list[int], list[int]]:
        return [-5] * DIMENSION, [5] * DIMENSION


def in_pygmo(make: Any, *settings: Any, size: int = SIZE, **named: Any) -> Peer:
    def run(function: Any, seed: int) -> None:
        ForPygmo.function = function
        algorithm = pygmo.algorithm(make(*settings, **named, seed=seed + 1000))
        algorithm.evolve(pygmo.population(ForPygmo(), size, seed=seed))

    return run


def in_pycma(function: Any, seed: int) -> None:
    options = {
        "popsize": SIZE,
        "bounds": [-5, 5],
        "seed": seed,
        "verbose": -9,
        "maxfevals": BUDGET - 1,
    }
    options["ftarget"] = function.optimum.y + 1e-8
    start = np.random.default_rng(seed).uniform(-5, 5, DIMENSION)
    cma.CMAEvolutionStrategy(start, 3, options).optimize(function)


EXACT = {"ftol": 0, "xtol": 0}
PLAIN_CMAES = CMAES(SIZE, step_size=0.3, restarts="none")
PAIRS: dict[str, tuple[Any, Peer]] = {
    "de": (
        DE(50, repair="random"),
        in_pygmo(pygmo.de, BUDGET // 50 - 1, 0.5, 0.9, 7, size=50, **EXACT),
    ),
    "pso": (PSO(SIZE), in_pygmo(pygmo.pso_gen, GENERATIONS, 0.7298, 2.05, 2.05, 0.5, 5, 1, 4)),
    "cmaes": (
        PLAIN_CMAES,
        in_pygmo(pygmo.cmaes, GENERATIONS, sigma0=0.3, force_bounds=True, **EXACT),
    ),
    "pycma": (PLAIN_CMAES, in_pycma),
    "abc": (ABC(SIZE, limit=100), in_pygmo(pygmo.bee_colony, GENERATIONS // 2, 100)),
    "gwo": (GWO(SIZE), in_pygmo(pygmo.gwo, GENERATIONS)),
    "hs": (
        HS(SIZE, memory_rate=0.85, pitch_rate=(0.35, 0.99), bandwidth=(1, 1e-5), offspring=1),
        in_pygmo(pygmo.ihs, BUDGET - SIZE),
    ),
    "sa": (
        SA(initial_temperature=10, final_temperature=0.1, step_trials=10),
        in_pygmo(pygmo.simulated_annealing, 10, 0.1, 10, 10, 10, 1, size=1),
    ),
}


def errors(algorithm: Any, peer: Peer, number: int, seed: int) -> tuple[float, float]:
    problem, function = (
        islands.problems.get(f"bbob-f{number}:{DIMENSION}"),
        ioh.get_problem(number, 1, DIMENSION),
    )
    options = {"n_islands": 1, "backend": "local", "max_evaluations": BUDGET, "progress": False}
    ours = islands.minimize(problem, algorithm=algorithm, seed=seed, **options).fun
    peer(function, seed)
    optimum = function.optimum.y
    return max(ours - optimum, 1e-8), max(function.state.current_best.y - optimum, 1e-8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", nargs="*", help=", ".join(PAIRS))
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    print("| |", " | ".join(FUNCTIONS.values()), "| Lowest p, with Holm's correction |")
    print("|---" * (len(FUNCTIONS) + 2) + "|")
    for name in arguments.pairs or PAIRS:
        cells, p = [], []
        for number in FUNCTIONS:
            seeds = range(1, arguments.seeds + 1)
            ours, theirs = np.transpose([errors(*PAIRS[name], number, seed) for seed in seeds])
            p.append(mannwhitneyu(ours, theirs, alternative="greater").pvalue)
            cells.append(f"{np.median(ours):.2g} / {np.median(theirs):.2g} ({p[-1]:.2f})")
        print(f"| {name} |", " | ".join(cells), f"| {holm(np.array(p)).min():.2f} |", flush=True)


if __name__ == "__main__":
    main()
