"""One suite over the whole registry. Each algorithm's test file supplies its THRESHOLDS."""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pytest
from driver import Driver
from test_states import BUILT_IN

from islands import Problem
from islands.algorithms.registry import ALGORITHMS
from islands.algorithms.states import Scores, parts
from islands.planning import names
from islands.problems.problem import Compiled
from islands.testing import checks

NAMES = [*(name.lower() for name in ALGORITHMS), "restart"]


def default(name):
    if name == "surrogate":  # a model for each single point would take a minute over these budgets
        return names.as_algorithm({"name": name, "population_size": 20})
    if name != "restart" and names.algorithm_class(name).multi_objective:
        mix = {"offspring": 20, "hopping": 0.4, "scanning": 2}
        sizes = {"population_size": 20} | (mix if name == "smsmix" else {})
        return names.as_algorithm({"name": name, **sizes})
    return names.as_algorithm({"name": name, "algorithm": "de"} if name == "restart" else name)


# Built once, so that a space's candidate lists are not made again for each check.
examples_for = cache(checks.examples_for)


class OnRows(Compiled):
    def __init__(self, function):
        self.function = function

    def __call__(self, rows):
        return self.function(rows.copy())


def problem_of(threshold):
    point = threshold.reference_point
    goals = {"n_objectives": len(point), "reference_point": point} if point else {}
    return Problem(OnRows(threshold.objective), threshold.space, **goals)


@pytest.mark.parametrize("check", checks.CHECKS, ids=lambda check: check.__name__)
@pytest.mark.parametrize("name", NAMES)
def test_conforms(name, check):
    if name == "random" and check is checks.check_migrant:
        pytest.skip("the baseline learns nothing, by design")
    algorithm = default(name)
    # They breed as the genetic algorithm does, and no space affects who survives.
    everywhere = check is checks.check_bounds or (name, check) == ("smsmix", checks.check_resume)
    spaces = 1 if algorithm.multi_objective and not everywhere else None
    for problem, good in examples_for(algorithm)[:spaces]:
        check(algorithm, problem, good)


VARIANTS = {
    "de": [{"repair": "random"}],
    "ga": [{"bits": 8}, {"offspring": 3}],
    "abc": [{"limit": 1}],
}


@pytest.mark.parametrize("name", [name for name in NAMES if default(name)._asks_with_new_rows])
def test_rows_that_the_island_does_not_copy_are_new_and_of_the_spaces_type(name):
    for parameters in [{}, *VARIANTS.get(name, [])]:
        algorithm = names.as_algorithm({"name": name, **parameters})
        for problem, _ in checks.examples_for(algorithm):
            driver = Driver(algorithm, problem.space)
            for _ in range(6):
                rows = algorithm.ask(driver.state, driver.search)
                assert rows.dtype == problem.space.dtype and rows.flags.c_contiguous
                assert not any(np.shares_memory(rows, each) for each in vars(driver.state).values())
                driver.tell(rows, rows.sum(axis=1))


@pytest.mark.parametrize("name", [name for name in NAMES if name != "random"])
def test_passes_thresholds_that_random_search_fails(name):
    assert Path(__file__).with_name(f"test_{name}.py").exists(), f"{name} has no tests"
    thresholds = getattr(import_module(f"test_{name}"), "THRESHOLDS", [])
    assert thresholds, f"{name} has no threshold"
    for each in thresholds:
        assert type(each.algorithm) is type(default(name))
        problem = problem_of(each)
        checks.check_threshold(each.algorithm, problem, each.evaluations, each.value)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "random"])
def test_misses_a_threshold_without_its_main_mechanism(name):
    thresholds = import_module(f"test_{name}").THRESHOLDS
    cases = [(each, weakened) for each in thresholds for weakened in each.without]
    assert cases, f"give a threshold of {name} a `without`; see driver.Threshold"
    for each, weakened in cases:
        problem = problem_of(each)
        with pytest.raises(AssertionError, match="it reached"):
            checks.check_threshold(weakened, problem, each.evaluations, each.value)


# Here, since beside these tests it would wait for the same kernels to compile.
@pytest.mark.parametrize("algorithm", BUILT_IN, ids=lambda each: each.name)
def test_a_state_is_of_its_declared_class_and_declares_all_its_scores(algorithm):
    for problem, _ in examples_for(algorithm):
        state = Driver(algorithm, problem.space, lambda rows: rows[:, 1] % 7).step(3).state
        assert tuple(map(type, parts(state))) == algorithm.state_types()
        assert set(vars(state)) <= set(get_type_hints(type(state)))
    hints = get_type_hints(algorithm.state_type, include_extras=True)
    assert all(hint == Scores for name, hint in hints.items() if name.endswith("scores"))
