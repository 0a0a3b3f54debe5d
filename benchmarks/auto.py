"""`algorithm="auto"` beside other optimisers, on the BBOB and CEC 2017 suites.

A solver is a peer (see `auto_peers`), one of our algorithms on a single island, or `auto` with any
of `:N` for N islands, `:isolated` for no migration and `:xN` for N times the budget.
"""

import argparse
import json
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from auto_peers import PEERS, best_value

import islands
from islands.studies.statistics import friedman

PRECISION = 1e-8
TARGETS = np.logspace(2, -8, 51)
FUNCTIONS = {"bbob": [*range(1, 25)], "cec2017": [1, *range(3, 31)]}  # its f2 was withdrawn

Table = Iterator[Iterable[object]]


def solve(solver: str, name: str, budget: int, repeat: int) -> float:
    """The error of one run, which stops once that is below `PRECISION`."""
    problem: Any = islands.problems.get(name)
    target, seed = problem.optimum + PRECISION, 1 + zlib.crc32(f"{name} {repeat}".encode()) % 10**9
    if solver in PEERS:
        return float(best_value(solver, problem, budget, target, seed) - problem.optimum)
    algorithm, *variations = solver.split(":")
    options: dict[str, Any] = {} if algorithm == "auto" else {"n_islands": 1}
    for variation in variations:
        if variation == "isolated":
            options["topology"] = variation
        elif variation.startswith("x"):
            budget *= int(variation[1:])
        else:
            options["n_islands"] = int(variation)
    options |= {"max_evaluations": budget, "target": target, "seed": seed, "progress": False}
    result = islands.minimize(problem, algorithm=algorithm, backend="local", **options)
    return float(result.fun - problem.optimum)


class Errors:
    """Each run's error, kept in a file so that it is computed once."""

    def __init__(self, path: Path | None) -> None:
        lines = path.read_text().splitlines() if path and path.exists() else []
        self._path, self._known = (
            path,
            {tuple(run): error for *run, error in map(json.loads, lines)},
        )

    def of(self, *run: Any) -> float:
        if run not in self._known:
            self._known[run] = solve(*run)
            if self._path:
                with self._path.open("a") as file:
                    print(json.dumps([*run, self._known[run]]), file=file)
        return float(max(self._known[run], PRECISION))


def measure(options: argparse.Namespace) -> Any:
    """Errors by function, solver and run."""
    errors, budget = Errors(options.cache), options.per_dimension * options.dimension

    def runs(solver: str, function: int) -> list[float]:
        instances = [f"-i{i}" for i in options.instances] if options.suite == "bbob" else [""]
        names = [f"{options.suite}-f{function}{i}:{options.dimension}" for i in instances]
        return [errors.of(solver, n, budget, k) for n in names for k in range(options.repeats)]

    return np.array([[runs(solver, f) for solver in options.solvers] for f in options.functions])


def shares_of_targets(errors: Any, functions: list[int]) -> Table:
    shares = (errors[..., None] <= TARGETS).mean(axis=(2, 3))
    for function, row in zip(functions, shares, strict=True):
        yield f"f{function}", *(f"{share:.2f}" for share in row)
    yield "Share of targets", *(f"{share:.3f}" for share in shares.mean(axis=0))


def ranks(errors: Any, functions: list[int]) -> Table:
    means = errors.mean(axis=2).round(6)  # two visits to one local minimum are a tie
    for function, row in zip(functions, means, strict=True):
        yield f"f{function}", *(f"{error:.3g}" for error in row)
    if min(means.shape) > 1:
        test = friedman(means)
        label = f"Mean rank (critical difference {test.critical_difference:.2f})"
        yield label, *(f"{rank:.2f}" for rank in test.mean_ranks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=FUNCTIONS)
    parser.add_argument("--dimension", type=int, default=10)
    parser.add_argument("--per-dimension", type=int, default=10_000, help="evaluations")
    parser.add_argument("--functions", type=int, nargs="+")
    parser.add_argument("--instances", type=int, nargs="+", default=[1, 2, 3, 4, 5], help="of BBOB")
    parser.add_argument("--repeats", type=int, default=1, help="runs of each problem")
    parser.add_argument("--solvers", nargs="+", default=["auto", *PEERS])
    parser.add_argument(
        "--cache", type=Path, help="a file of finished runs, which are not repeated"
    )
    options = parser.parse_args()
    options.functions = options.functions or FUNCTIONS[options.suite]
    table = shares_of_targets if options.suite == "bbob" else ranks
    header = ["Function", *options.solvers]
    for row in header, ["---"] * len(header), *table(measure(options), options.functions):
        print("|", " | ".join(map(str, row)), "|")


if __name__ == "__main__":
    main()
