"""The seven parallel ACS strategies beside one colony and isolated colonies, at equal tours.

Prints the mean tour length and its standard error. There is no local search.
"""

import argparse
from pathlib import Path

import numpy as np

import islands
from islands.algorithms import ACS

ANTS = 80
CYCLES = {"st70": 1000, "eil101": 1000, "tsp225": 2000}
COLONIES = (4, 8)
ROWS = ["one", "isolated", *(f"pacs-{variant}" for variant in range(1, 8))]


def cell(file: Path, row: str, colonies: int, runs: int) -> str:
    problem = islands.problems.get(str(file))
    acs = ACS(ANTS // colonies, "none", beta=2, q0=0.9, evaporation=0.1, local_evaporation=0.1)
    exchange = {"strategy": row} if row.startswith("pacs") else {"topology": "isolated"}
    lengths = [
        islands.minimize(
            problem,
            algorithm=acs,
            n_islands=colonies,
            max_evaluations=ANTS * CYCLES[file.stem],
            seed=seed,
            backend="local",
            progress=False,
            **exchange,
        ).fun
        for seed in range(runs)
    ]
    return f"{np.mean(lengths):.1f} ± {np.std(lengths, ddof=1) / np.sqrt(runs):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tsplib", type=Path, help="a folder with the instances")
    parser.add_argument("--runs", type=int, default=6, help="seeds for each cell; at least 2")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--colonies", type=int, nargs="+", default=COLONIES)
    options = parser.parse_args()
    if options.runs < 2:
        parser.error("--runs must be at least 2")
    files = [options.tsplib / f"{name}.tsp" for name in CYCLES]
    print("| Exchange | Colonies x ants |", *(f"{name} |" for name in CYCLES))
    print("|---" * (2 + len(files)) + "|")
    for row in options.rows:
        for colonies in (1,) if row == "one" else options.colonies:
            cells = [f"{cell(file, row, colonies, options.runs)} |" for file in files]
            print(f"| {row} | {colonies} x {ANTS // colonies} |", *cells, flush=True)


if __name__ == "__main__":
    main()
