import numpy as np
import pytest
from driver import Driver, Threshold

from islands.algorithms import GP
from islands.algorithms.symbolic.expressions import Expressions
from islands.algorithms.symbolic.trees import FUNCTIONS, VARIABLE

PLAIN = Expressions(("x", "y"))
WITH_ADFS = Expressions(
    ("x", "y"), ("add", "mul", "sin", "if_positive"), max_length=25, adfs=(1, 2)
)
INPUTS = np.random.default_rng(0).uniform(-2, 2, (40, 2))
X, Y = INPUTS.T


def regression(space, target=(X - 1.5) ** 2 + (Y + 0.7) ** 2):
    return lambda rows: space.mean_squared_errors(rows, INPUTS, target)


ONE_ADF = Expressions(("x", "y"), adfs=(1,))
THRESHOLDS = [
    Threshold(GP(), PLAIN, regression(PLAIN), 30_000, 0.8, without=[GP(tournament_size=1)]),
    Threshold(GP(), ONE_ADF, regression(ONE_ADF), 60_000, 0.5),
]


def leaf_depths(space, tree):
    depths, waiting = [], [0]
    for node in tree[tree != 0]:
        level, arity = waiting.pop(), space.grammar.arities[node] if node < VARIABLE else 0
        waiting += [level + 1] * arity
        depths += [level] if arity == 0 else []
    return depths


def flat(rows):
    return np.zeros(len(rows))


def first_trees(initialization, depths):
    rows = Driver(GP(600, initialization, depths), PLAIN).ask()
    return [set(leaf_depths(PLAIN, row)) for row in rows]


def children_of(space, texts, **parameters):
    driver = Driver(GP(1000, **parameters), space, flat)
    driver.tell(np.resize(space.encode(texts), driver.ask().shape))
    return space.column(driver.ask())


def test_full_puts_every_leaf_at_the_depth_limit_and_ramps_the_limit():
    assert {tuple(depths) for depths in first_trees("full", (2, 4))} == {(2,), (3,), (4,)}


def test_grow_puts_leaves_at_any_depth_up_to_the_limit():
    trees = first_trees("grow", (4, 4))
    assert set().union(*trees) == {1, 2, 3, 4}
    assert trees.count({4}) < 10


def test_half_and_half_makes_half_of_the_trees_full():
    assert first_trees("half-and-half", (4, 4)).count({4}) == pytest.approx(300, abs=40)


def test_crossover_puts_one_parents_subtree_in_the_place_of_anothers():
    space = Expressions(("x", "y"), ("sin", "cos", "exp", "abs"), constants=None)
    children = children_of(space, ["sin(cos(x))", "exp(y)"], crossover=1, mutation=0)
    crossed = {"sin(exp(y))", "sin(y)", "exp(cos(x))", "exp(sin(cos(x)))", "sin(sin(cos(x)))"}
    assert crossed <= set(children)
    # Only mutation brings in a new function, when crossover finds nothing but copies.
    assert sum("abs" in child for child in children) < 50


def test_subtrees_stay_in_their_own_kind_of_branch():
    space = Expressions(("x",), ("add", "mul"), constants=None, adfs=(1,))
    parents = ["f1(x + x + x) where f1(a) = a * (a * a)"]
    children = children_of(space, parents, crossover=1, mutation=0)
    parts = [child.partition(" where ") for child in children]
    assert sum("*" in formula or "+" in adf for formula, _, adf in parts) < 20
    assert len({formula for formula, _, _ in parts}) > 3
    assert len({adf for _, _, adf in parts}) > 3


def test_mutation_changes_functions_and_leaves_and_nudges_constants():
    children = children_of(PLAIN, ["x + 2"], crossover=0)
    assert "x + 2" not in children
    assert {"x * 2", "y + 2", "x + y"} <= set(children)
    assert sum(child.startswith(("x + 2.0", "x + 1.9")) for child in children) > 50


@pytest.mark.parametrize(
    "space",
    [
        WITH_ADFS,
        Expressions(("x",), ("add",), None, max_length=1),
        Expressions(("x",), tuple(FUNCTIONS), (1, 1), max_length=40, adfs=(3,)),
    ],
)
def test_trees_stay_valid_and_within_the_limits_when_growth_is_rewarded(space):
    algorithm = GP(100, mutation=0.5, max_depth=3)
    driver = Driver(algorithm, space, lambda rows: -np.count_nonzero(rows, axis=1))
    for _ in range(30):
        driver.tell(rows := driver.ask())
        assert space.contains(rows).all()
    trees = rows.reshape(-1, space.max_length)
    assert max(max(leaf_depths(space, tree)) for tree in trees) == min(3, space.max_length - 1)


def test_parsimony_holds_down_bloat():
    def mean_length(parsimony):
        drivers = [Driver(GP(parsimony=parsimony), PLAIN, regression(PLAIN), s) for s in range(5)]
        return np.mean([np.count_nonzero(d.step(30).state.x, axis=1) for d in drivers])

    assert mean_length(0.6) < 0.7 * mean_length(0)


@pytest.mark.parametrize(("elite", "survivors"), [(0, [3, 5, 7, 9]), (2, [1, 2, 3, 5])])
def test_only_the_elite_outlive_a_generation(elite, survivors):
    driver = Driver(GP(4, elite=elite), PLAIN)
    driver.tell(driver.ask(), [2.5, 1, 2, 2.5])
    driver.tell(driver.ask(), [9, 3, 7, 5])
    assert driver.state.scores[:, 0].tolist() == survivors


def test_reversed_depths_are_refused():
    with pytest.raises(ValueError, match="initial_depths must go from low to high"):
        GP(initial_depths=(4, 2))
