"""An adapted algorithm on one island, beside the same algorithm in its own library.

    python benchmarks/adapters_speed.py [NAME ...]

The objective computes for 1 ms. Both sides have the same seed and budget, and so must reach the
same value, and both have one BLAS thread. Times are the medians of runs that take turns, each from
call to return. Each side runs once before, so imports, kernels and the adapter's trial on made-up
values are left out.
"""

import argparse
import time

import cma
import nevergrad
import numpy as np
import pygmo
from niapy.algorithms.basic import MothFlameOptimizer
from niapy.problems import Problem
from niapy.task import Task
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import dual_annealing
from threadpoolctl import threadpool_limits

import islands
from islands.adapters import Loop, Nevergrad, NiaPy, PyCMA, Pygmo, Pymoo
from islands.algorithms import Box

DIMENSION, BUDGET = 10, 2000
LOWER, UPPER = np.full(DIMENSION, -5.0), np.full(DIMENSION, 5.0)
BOUNDS = list(zip(LOWER, UPPER, strict=True))


def niapy_alone(f, seed):
    problem = type("Own", (Problem,), {"_evaluate": staticmethod(f)})(DIMENSION, LOWER, UPPER)
    MothFlameOptimizer(seed=seed).run(Task(problem, max_evals=BUDGET, max_iters=BUDGET // 50 - 1))


def pygmo_alone(name):
    def run(f, seed):
        methods = {"fitness": lambda _, x: [f(x)], "get_bounds": lambda _: (LOWER, UPPER)}
        population = pygmo.population(type("Own", (), methods)(), 20, seed=seed)
        pygmo.algorithm(getattr(pygmo, name)(gen=BUDGET // 20 - 1, seed=seed)).evolve(population)

    return run


def nevergrad_alone(f, seed):
    array = nevergrad.p.Array(shape=(DIMENSION,), lower=LOWER, upper=UPPER)
    array.random_state = np.random.RandomState(seed)
    nevergrad.optimizers.TwoPointsDE(array, BUDGET).minimize(f)


def pymoo_alone(f, seed):
    problem = FunctionalProblem(DIMENSION, f, xl=LOWER, xu=UPPER)
    minimize(problem, DE(), ("n_eval", BUDGET), seed=seed)


def pycma_alone(f, seed):
    options = {"bounds": [-5, 5], "CMA_stds": UPPER - LOWER, "seed": seed, "verbose": -9}
    x0 = np.random.default_rng(seed).uniform(LOWER, UPPER)
    cma.CMAEvolutionStrategy(x0, 0.25, options).optimize(f, iterations=BUDGET // 10)


def scipy_alone(f, seed):
    dual_annealing(f, BOUNDS, maxfun=BUDGET, rng=seed)


CASES = [
    (NiaPy("MothFlameOptimizer"), niapy_alone),
    (Pygmo("de"), pygmo_alone("de")),
    (Pygmo("pso_gen"), pygmo_alone("pso_gen")),
    (Nevergrad("TwoPointsDE"), nevergrad_alone),
    (Pymoo("DE"), pymoo_alone),
    (PyCMA("CMAEvolutionStrategy"), pycma_alone),
    (Loop(dual_annealing), scipy_alone),
]


def measured(run, seed):
    """The wall and processor seconds for each evaluation, and the best value within the budget."""
    values, inside = [], []

    def rosenbrock(x):
        began, end = time.thread_time(), time.perf_counter() + 1e-3
        values.append(float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()))
        while time.perf_counter() < end:
            pass
        inside.append(time.thread_time() - began)
        return values[-1]

    wall, processor = time.perf_counter(), time.process_time()
    run(rosenbrock, seed)
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    # On a busy machine the objective gets less than its millisecond, so that is put in whole.
    return wall / len(values), 1e-3 + (processor - sum(inside)) / len(values), min(values[:BUDGET])


def row(algorithm, alone, seeds):
    def adapted(f, seed, budget=BUDGET):
        options = {"algorithm": algorithm, "n_islands": 1, "backend": "local"}
        islands.minimize(f, BOUNDS, max_evaluations=budget, seed=seed, **options)

    alone(np.linalg.norm, 1)
    adapted(np.linalg.norm, 1, budget=300)
    runs = np.array([[measured(run, seed) for run in (alone, adapted)] for seed in seeds])
    theirs, ours = np.median(runs[:, :, :2], axis=0)
    same = (runs[:, 0, 2] == runs[:, 1, 2]).sum()
    cells = [f"`{algorithm.name}`", algorithm.generation_size(Box(LOWER, UPPER))]
    cells += [f"{1e3 * theirs[0]:.2f}", f"{1e3 * ours[0]:.2f}"]
    return [*cells, *(f"{lost:.1%}" for lost in 1 - theirs / ours), f"{same} of {len(runs)}"]


@threadpool_limits.wrap(limits=1)
def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="as in the table; all by default")
    parser.add_argument("--seeds", type=int, default=7)
    given = parser.parse_args()
    titles = ["Algorithm", "Points at a time", "Alone, ms", "As an island, ms", "Speed lost"]
    titles += ["Lost in processor time", "Same best value"]
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|")
    for algorithm, alone in CASES:
        if algorithm.name in given.names or not given.names:
            cells = row(algorithm, alone, range(1, given.seeds + 1))
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
