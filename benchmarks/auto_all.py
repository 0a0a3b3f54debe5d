"""`auto` beside its peers: every table of docs/auto.md, and that on formulas in docs/gp.md.

It takes about 40 minutes on one core. Name some parts to run only those.
"""

import argparse
import subprocess
import sys
from pathlib import Path

BBOB = "auto.py bbob --instances 11 12 13"
MORE_BBOB = f"{BBOB} 14 15"
LATER_BBOB = "auto.py bbob --instances 16 17 18 19 20"
SHIFTED = "auto.py shifted --evaluations 100000 --solvers auto ga sa scipy-annealing"
REAL_WORLD = "auto.py cec2011 --solvers auto minionpy-arrde minionpy-jso"
LONG = "--evaluations 500000 --solvers auto minionpy-arrde"
NOT_TUNED_ON = "3 4 6 8 9 10 12 13 15 17 19 20 21"

PARTS = {
    "small": [
        f"{LATER_BBOB} --evaluations {budget} --solvers auto scipy-slsqp"
        for budget in (100, 300, 1000)
    ],
    "constraints": [
        f"auto_constrained.py {suite} --seeds 11 12 13 --solvers auto auto:evaluation scipy-slsqp"
        for suite in ("cec2006", "variance")
    ],
    "many": [f"{SHIFTED} --functions rastrigin --dimension {size}" for size in (100, 1000)],
    "large": [
        f"{MORE_BBOB} --solvers auto minionpy-jso",
        f"{BBOB} --dimension 20 --solvers auto minionpy-jso",
        f"{BBOB} --per-dimension 1000 --solvers auto pycma-bipop",
    ],
    "real": [f"{REAL_WORLD} --evaluations 50000 --functions {NOT_TUNED_ON}"],
    "mixed": ["auto_small.py --instances 201 --first-seed 11 --solvers auto jso optuna-tpe"],
    "distorted": [
        f"{BBOB} --distortion {distortion} --evaluations {budget} --solvers auto {others}"
        for budget, others in ((1000, "cmaes sqp"), (10_000, "cmaes"))
        for distortion in ("noisy", "rounded")
    ],
    "rugged": [
        f"auto.py rugged {LONG} --repeats 6 --functions cluster protein coating",
        f"auto.py cec2011 {LONG} --repeats 6 --functions 13 15 7 14 22",
        f"auto.py cec2011 {LONG} --repeats 3 --functions 1",
        "auto.py rugged --evaluations 1000000 --solvers auto:8 --repeats 6 --functions cluster "
        "protein coating",
    ],
    "formulas": ["formulas.py"],
    "ripples": [
        "auto.py bbob --instances 1 2 --functions 16 20 --evaluations 200000 --solvers auto"
    ],
    "islands": [f"{BBOB} --per-dimension 1000 --solvers auto auto:isolated auto:16"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parser.add_argument("--cache", help="a file of the finished runs of auto.py")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for part in options.parts or PARTS:
        for command in PARTS[part]:
            print(f"\npython benchmarks/{command}\n", flush=True)
            script, *arguments = command.split()
            if options.cache and script == "auto.py":
                arguments += ["--cache", options.cache]
            subprocess.run(
                [sys.executable, Path(__file__).with_name(script), *arguments], check=True
            )


if __name__ == "__main__":
    main()
