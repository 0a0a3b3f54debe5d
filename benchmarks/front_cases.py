"""The problems of `fronts.py`, as plain functions that tell a searcher nothing of their fronts."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from islands import problems

SUITES = "zdt1", "zdt4", "zdt6", "dtlz1", "dtlz2", "wfg4", "wfg9"
SPHERES = "dtlz2", "dtlz3", "dtlz4", *(f"wfg{number}" for number in range(4, 10))
TRAPS = "zdt4", "dtlz1", "dtlz3"
ENGINEERING = "truss2d", "welded_beam", "carside", "disc_brake", "speed_reducer"


class Case(NamedTuple):
    """Functions take rows. Constraints are met at 0 or below, and `whole` variables are rounded."""

    objectives: Callable
    bounds: np.ndarray
    n_objectives: int
    constraints: Callable | None = None
    whole: tuple = ()
    best: np.ndarray | None = None
    """For scoring only: the true front, or else its ideal point and its nadir."""
    best_volume: float | None = None
    """The true front's exact hypervolume, where a sample of it has noticeably less."""


def suite(name, n_objectives=None):
    problem = problems.get(name, n_objectives=n_objectives)
    bounds = np.column_stack([problem.space.lower, problem.space.upper])
    best = problem.objective.true_front()
    m = problem.n_objectives
    under_plane = 1 / math.factorial(m)
    under_sphere = (math.pi / 4) ** (m / 2) / math.gamma(m / 2 + 1)
    under = under_plane if name == "dtlz1" else under_sphere if name in SPHERES else None
    exact = under and 1.1**m - under
    return Case(lambda x: problem.objective(x), bounds, m, best=best, best_volume=exact)


def warped(case):
    """The case with each variable's share of its range raised to a power of its own.

    That moves the optimum off the centre and spaces the local optima unevenly. The variables that
    place a point along the front stay as they are.
    """
    (lower, upper), along = case.bounds.T, case.n_objectives - 1
    powers = np.append(np.ones(along), np.geomspace(0.6, 1.8, len(lower) - along))

    def objectives(x):
        return case.objectives(lower + (upper - lower) * ((x - lower) / (upper - lower)) ** powers)

    return case._replace(objectives=objectives)


def biobjective(function, instance, dimension=10):
    import cocoex
    import ioh

    options = f"dimensions:{dimension} function_indices:{function}"
    problem = cocoex.Suite("bbob-biobj", f"instances:{instance}", options).get_problem(0)
    parts = re.findall(r"f(\d+)_i(\d+)", problem.name)[-2:]
    ideal = [ioh.get_problem(int(f), int(i), dimension).optimum.y for f, i in parts]
    best = np.array([ideal, problem.largest_fvalues_of_interest])
    bounds = np.tile([-5.0, 5.0], (dimension, 1))
    return Case(lambda x: np.array([problem(row) for row in x]), bounds, 2, best=best)


def engineering(name):
    if name == "disc_brake":
        bounds = [(55, 80), (75, 110), (1000, 3000), (2, 20)]
        return _from_parts(_disc_brake, bounds, 2, whole=(3,))
    if name == "speed_reducer":
        bounds = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
        return _from_parts(_speed_reducer, bounds, 2, whole=(2,))
    from pymoo.problems import get_problem

    problem = get_problem(name)
    return _from_parts(problem.evaluate, np.column_stack(problem.bounds()), problem.n_obj)


def _from_parts(parts, bounds, n_objectives, whole=()):
    def measure(rows, part):
        rows = np.array(rows, float)
        rows[:, list(whole)] = np.rint(rows[:, list(whole)])
        with np.errstate(all="ignore"):
            return np.nan_to_num(parts(rows)[part], nan=1e30, posinf=1e30, neginf=1e30)

    bounds = np.array(bounds, float)
    return Case(lambda x: measure(x, 0), bounds, n_objectives, lambda x: measure(x, 1), whole)


def _disc_brake(x):
    """A multiple-disc brake's mass and stopping time."""
    inner, outer, force, faces = x.T
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    objectives = 4.9e-5 * squares * (faces - 1), 9.82e6 * squares / (force * faces * cubes)
    limits = (
        20 - (outer - inner),
        2.5 * (faces + 1) - 30,
        force / (3.14 * squares) - 0.4,
        2.22e-3 * force * cubes / squares**2 - 1,
        900 - 2.66e-2 * force * faces * cubes / squares,
    )
    return np.column_stack(objectives), np.column_stack(limits)


def _speed_reducer(x):
    """A gearbox's volume, and the stress in its first shaft."""
    width, module, teeth, length_1, length_2, shaft_1, shaft_2 = x.T
    volume = (
        0.7854 * width * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
        - 1.508 * width * (shaft_1**2 + shaft_2**2)
        + 7.477 * (shaft_1**3 + shaft_2**3)
        + 0.7854 * (length_1 * shaft_1**2 + length_2 * shaft_2**2)
    )
    pitch = module * teeth
    stress_1 = np.sqrt((745 * length_1 / pitch) ** 2 + 1.69e7) / (0.1 * shaft_1**3)
    stress_2 = np.sqrt((745 * length_2 / pitch) ** 2 + 1.575e8) / (0.1 * shaft_2**3)
    ratios = (
        27 / (width * module * pitch),
        397.5 / (width * pitch**2),
        1.93 * length_1**3 / (pitch * shaft_1**4),
        1.93 * length_2**3 / (pitch * shaft_2**4),
        pitch / 40,
        width / module / 12,
        5 * module / width,
        (1.5 * shaft_1 + 1.9) / length_1,
        (1.1 * shaft_2 + 1.9) / length_2,
        stress_1 / 1300,
        stress_2 / 1100,
    )
    return np.column_stack([volume, stress_1]), np.column_stack(ratios) - 1
