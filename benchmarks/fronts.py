"""Fronts of several objectives beside pymoo and pygmo. docs/fronts-benchmarks.md has the method.

    python benchmarks/fronts.py suites|traps|biobj|engineering|speed [--methods ...] [--seeds ...]

It needs the `peers` extra.
"""

import argparse
import time
from functools import partial
from statistics import mean, median

import front_cases
import moocore
import numpy as np

import islands
from islands.algorithms.pareto.thinning import thinned

SIZE = 100
STUCK = 0.9  # of the true front's volume; the nearest local fronts have less than 0.8


def ours(algorithm, case, budget, seed, **options):
    objectives, constraints, bounds = case.objectives, case.constraints, case.bounds
    if case.whole:
        kinds = [islands.Integer if j in case.whole else islands.Real for j in range(len(bounds))]
        bounds = {f"x{j}": kind(*bounds[j]) for j, kind in enumerate(kinds)}
        objectives, constraints = (partial(_on_columns, each) for each in (objectives, constraints))
    result = islands.minimize(
        objectives, bounds, constraints=constraints or (), vectorized=True,
        n_objectives=case.n_objectives, front_size=SIZE, algorithm=algorithm,
        max_evaluations=budget, seed=seed, backend="local", progress=False, **options,
    )  # fmt: skip
    return result.fun if result.feasible else result.fun[:0]


def _on_columns(function, variables):
    return function(np.column_stack(list(variables.values())))


def pymoo(name, case, budget, seed):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Wrapped(Problem):
        def _evaluate(self, x, out, *_, **__):
            out["F"] = case.objectives(x)
            if case.constraints:
                out["G"] = case.constraints(x)

    lower, upper = case.bounds.T
    limits = case.constraints(upper[None]).shape[1] if case.constraints else 0
    problem = Wrapped(len(lower), case.n_objectives, limits, xl=lower, xu=upper)
    size = min(SIZE, budget // 25)  # a small budget goes further with a small population
    algorithm = {"sms": SMSEMOA, "nsga2": NSGA2}[name](pop_size=size)
    front = minimize(problem, algorithm, ("n_eval", budget), seed=seed).F
    return np.empty((0, case.n_objectives)) if front is None else front


def pygmo(case, budget, seed):
    import pygmo as pg

    class Wrapped:
        def fitness(self, x):
            return case.objectives(x[None])[0]

        def batch_fitness(self, x):
            return case.objectives(x.reshape(-1, len(case.bounds))).ravel()

        def get_bounds(self):
            return tuple(case.bounds.T)

        def get_nobj(self):
            return case.n_objectives

    return _pygmo_nsga2(Wrapped(), budget, seed, pg.bfe(pg.member_bfe()))


def _pygmo_nsga2(problem, budget, seed, batches=None):
    import pygmo as pg

    problem = pg.problem(problem)
    algorithm = pg.nsga2(gen=budget // SIZE - 1, m=1 / problem.get_nx(), seed=seed)
    if batches:
        algorithm.set_bfe(batches)
    return pg.algorithm(algorithm).evolve(pg.population(problem, SIZE, seed=seed)).get_f()


def with_archive(method, case, budget, seed):
    """The method's front if it too kept all that it evaluated, and had it thinned by us."""
    seen = []

    def recorded(x):
        values = case.objectives(x)
        seen.append(values[(case.constraints(x) <= 0).all(axis=1)] if case.constraints else values)
        return values

    method(case._replace(objectives=recorded), budget, seed)
    points = np.vstack(seen)
    points = points[moocore.is_nondominated(points)] if len(points) else points
    return points[thinned(points, SIZE)]


METHODS = {
    **{
        name: partial(ours, name) for name in ["auto", "nsga2", "nsga3", "smsemoa", "moead", "gde3"]
    },
    "pymoo-sms": partial(pymoo, "sms"),
    "pymoo-nsga2": partial(pymoo, "nsga2"),
    "pygmo-nsga2": pygmo,
}
METHODS["pymoo-sms-archive"] = partial(with_archive, METHODS["pymoo-sms"])


def volume(points, best):
    """Up to 1.1, where `best` spans 0 to 1 in each objective."""
    scaled = (points - best.min(axis=0)) / np.ptp(best, axis=0)
    return moocore.hypervolume(scaled, ref=1.1) if len(points) else 0.0


def compare(cases, methods, budget, seeds, as_share=True):
    """Print each method's mean hypervolume on each case, and how often the first is ahead."""
    print("| Problem |", " | ".join(methods), "|")
    table = []
    for name, case in cases:
        fronts = [[METHODS[method](case, budget, seed) for seed in seeds] for method in methods]
        best = case.best
        if best is None:
            best = np.vstack([front for each in fronts for front in each])
            best = best[moocore.is_nondominated(best)]
        whole = (case.best_volume or volume(best, best)) if as_share else 1
        table.append([mean(volume(front, best) for front in each) / whole for each in fronts])
        print(f"| {name} |", " | ".join(f"{share:.4f}" for share in table[-1]), "|", flush=True)
    table = np.array(table)
    print("| mean |", " | ".join(f"{share:.4f}" for share in table.mean(axis=0)), "|")
    print(f"| {methods[0]} is ahead on |", " | ".join(map(str, (table[:, :1] > table).sum(0))), "|")


def traps(names, methods, budget, seeds):
    """Print the mean share of the true volume, and the runs that ended short of the true front."""
    print("| Problem |", " | ".join(methods), "|")
    for name in names:
        plain = front_cases.suite(name)
        best, whole = plain.best, plain.best_volume or volume(plain.best, plain.best)
        for label, case in (name, plain), (f"{name}, warped", front_cases.warped(plain)):
            volumes = [[volume(METHODS[m](case, budget, s), best) for s in seeds] for m in methods]
            shares = np.array(volumes) / whole
            cells = (f"{each.mean():.4f} ({(each < STUCK).sum()})" for each in shares)
            print(f"| {label} |", " | ".join(cells), "|", flush=True)


def speed(budget, seeds):
    """NSGA-II on one core, each library on its own built-in problem, in alternate runs."""
    import pygmo as pg

    for name, theirs in {"zdt1": pg.zdt(1, 30), "dtlz2": pg.dtlz(2, 12, 3)}.items():
        problem, case = islands.problems.get(name), front_cases.suite(name)
        best, whole = case.best, case.best_volume or volume(case.best, case.best)
        runs = {
            "ours, last population": partial(_built_in, problem, budget, None, _last_population),
            "ours, whole front": partial(_built_in, problem, budget, None, _front),
            "ours, thinned to 100": partial(_built_in, problem, budget, SIZE, _front),
            "pygmo": partial(_pygmo_nsga2, theirs, budget),
        }
        timings = {label: [] for label in runs}
        for seed in [0, *seeds]:  # the first warms up
            for label, run in runs.items():
                began, front = time.process_time(), run(seed)
                timings[label].append((time.process_time() - began, volume(front, best)))
        theirs = median(seconds for seconds, _ in timings["pygmo"][1:])
        for label, each in timings.items():
            seconds, volumes = zip(*each[1:], strict=True)
            taken, share = median(seconds), mean(volumes) / whole
            print(f"| {name} | {label} | {taken:.3f} s | {theirs / taken:.2f}x | {share:.4f} |")


def _built_in(problem, budget, front_size, read, seed):
    result = islands.minimize(
        problem, algorithm="nsga2", n_islands=1, max_evaluations=budget, front_size=front_size,
        seed=seed, backend="local", progress=False,
    )  # fmt: skip
    return read(result)


def _front(result):
    return result.fun


def _last_population(result):
    return np.column_stack([result.populations[name] for name in result.objectives])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["suites", "traps", "biobj", "engineering", "speed"])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["auto", "pymoo-sms"])
    parser.add_argument("--problems", nargs="+", help="names, or for biobj the functions' numbers")
    parser.add_argument("--objectives", type=int, help="for DTLZ and WFG")
    parser.add_argument("--instance", type=int, default=3, help="for biobj")
    parser.add_argument("--evaluations", type=int, default=25_000)
    parser.add_argument("--seeds", nargs="+", type=int, default=[101, 102, 103, 104, 105])
    given = parser.parse_args()
    if given.table == "speed":
        return speed(given.evaluations, given.seeds)
    if given.table == "traps":
        names = given.problems or front_cases.TRAPS
        return traps(names, given.methods, given.evaluations, given.seeds)
    make, usual = {
        "suites": (partial(front_cases.suite, n_objectives=given.objectives), front_cases.SUITES),
        "biobj": (partial(front_cases.biobjective, instance=given.instance), range(1, 56)),
        "engineering": (front_cases.engineering, front_cases.ENGINEERING),
    }[given.table]
    cases = ((name, make(name)) for name in given.problems or usual)
    return compare(cases, given.methods, given.evaluations, given.seeds, given.table != "biobj")


if __name__ == "__main__":
    main()
