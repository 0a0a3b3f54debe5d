import json
import pickle
import re
from dataclasses import asdict

import numpy as np
import pytest

from islands.algorithms.symbolic.expressions import Expressions
from islands.algorithms.symbolic.trees import ADD, ARGUMENT, CALL, FUNCTIONS, SIN, VARIABLE

EVERYTHING = Expressions(("x", "y"), tuple(FUNCTIONS), adfs=(1, 3))
INPUTS = np.random.default_rng(0).uniform(-2, 2, (300, 2))  # more than one block
NUMPY = {
    **{name: getattr(np, name) for name in FUNCTIONS if hasattr(np, name)},
    "min": np.minimum,
    "max": np.maximum,
    "neg": np.negative,
    "if_positive": lambda a, b, c: np.where(a > 0, b, c),
}


def formula(space, text):
    return space.decode(space.encode(text))[0]


def sample(space, count=300):
    return space.sample(np.random.default_rng(1), count)


def by_numpy(text):
    """The printed formula, read by Python itself."""
    text = re.sub(r"(?<![\w.])\d[\d.]*(e-\d+)?", r"number(\g<0>)", text)
    main, *definitions = text.split(" where ")
    scope = {**NUMPY, "number": np.float64, "x": INPUTS[:, 0], "y": INPUTS[:, 1]}
    for definition in definitions:
        exec("def " + definition.replace(" = ", ": return "), scope)
    with np.errstate(all="ignore"):
        return np.broadcast_to(eval(main, scope), len(INPUTS))


def test_the_printed_formula_is_the_one_evaluated():
    expressions = EVERYTHING.decode(sample(EVERYTHING))
    assert any("where f2" in str(expression) for expression in expressions)
    for expression in expressions:
        expected = by_numpy(str(expression))
        # The sine of a huge number magnifies the last bit, in which maths libraries differ.
        close = np.isclose(expression(INPUTS), expected, rtol=1e-6, equal_nan=True)
        assert close.mean() > 0.9, expression


def test_text_reads_back_as_the_same_tree():
    rows = sample(EVERYTHING)
    texts = EVERYTHING.column(rows)
    again = EVERYTHING.encode(texts)
    assert np.array_equal(again[:, :63], rows[:, :63])
    assert EVERYTHING.column(again) == texts
    assert EVERYTHING.contains(again).all()


@pytest.mark.parametrize(
    "text",
    [
        "x - (y - 1.5) / (x * y)",
        "x + y + -2",
        "(-2) ** (x ** y)",
        "f2(x, y, 3) where f2(a1, a2, a3) = a1 - a2 * a3",
    ],
)
def test_a_formula_prints_as_it_was_written(text):
    expression = formula(EVERYTHING, text)
    assert str(expression) == text
    assert np.allclose(expression(INPUTS), by_numpy(text), equal_nan=True)


def test_length_counts_only_the_adfs_that_are_called():
    assert len(formula(EVERYTHING, "x + 1")) == 3
    assert len(formula(EVERYTHING, "f1(f1(x)) where f1(t) = t * t")) == 6


@pytest.mark.parametrize(
    "name",
    ["unit price (€)", "exit()", "a`b", "", "where", "sin", "lambda", "2", "ﬁ", "a\nb", "_0"],
)
def test_any_text_can_name_a_variable(name):
    space = Expressions((name, "fi"), ("sub", "sin"), constants=None)
    rows = sample(space, 30)
    assert np.array_equal(space.encode(space.column(rows)), rows)


def test_errors_match_numpy_and_are_infinite_where_a_formula_is_undefined():
    space = Expressions(("x", "y"), ("add", "mul", "log"))
    x, y = INPUTS.T
    errors = space.mean_squared_errors(space.encode(["x * y", "x + 2", "log(x)"]), INPUTS, x * y)
    assert errors == pytest.approx([0, np.mean((x + 2 - x * y) ** 2), np.inf])


@pytest.mark.parametrize("max_length", [1, 2, 7, 63])
@pytest.mark.parametrize("constants", [None, (0, 0), (2, 2), (1e-9, 2e-9), (-1e8, 1e8)])
def test_samples_are_points_of_the_space(max_length, constants):
    space = Expressions(("x",), ("add", "sin", "if_positive"), constants, max_length, (2,))
    rows = sample(space, 100)
    assert space.contains(rows).all()
    assert space.decode(space.encode(space.decode(rows))) == space.decode(rows)


@pytest.mark.parametrize(
    "row",
    [
        [0, 0, 0, ARGUMENT, 0, 0],
        [ADD, VARIABLE, 0, ARGUMENT, 0, 0],
        [ADD, ADD, VARIABLE, ARGUMENT, 0, 0],
        [VARIABLE, VARIABLE, 0, ARGUMENT, 0, 0],
        [VARIABLE + 1, 0, 0, ARGUMENT, 0, 0],
        [SIN, VARIABLE, 0, ARGUMENT, 0, 0],
        [ARGUMENT, 0, 0, ARGUMENT, 0, 0],
        [VARIABLE, 0, 0, VARIABLE, 0, 0],
        [VARIABLE, 0, 0, ARGUMENT + 1, 0, 0],
        [VARIABLE, 0, 0, CALL, ARGUMENT, 0],
    ],
)
def test_a_malformed_row_is_refused(row):
    space = Expressions(("x",), ("add",), max_length=3, adfs=(1,))
    space.encode([CALL, VARIABLE, 0, ADD, ARGUMENT, ARGUMENT])
    with pytest.raises(ValueError, match="not among the expressions"):
        space.encode(row)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed +", "cannot read"),
        ("speed.real", "cannot read"),
        ("", "cannot read"),
        ("sped", "did you mean 'speed'"),
        ("print(speed)", "unknown function 'print'"),
        ("speed ** 2", "'pow' is not among the functions"),
        ("add(speed)", "add takes 2"),
        ("7", "outside the range"),
        ("1e999", "outside the range"),
        ("1 + 1 + 1 + 1", "7 nodes"),
        ("speed where f1(a) = a", "unknown ADF"),
    ],
)
def test_a_bad_formula_is_refused_with_the_reason(text, message):
    with pytest.raises(ValueError, match=message):
        Expressions(("speed",), max_length=5).encode(text)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"variables": ()}, "number of variables"),
        ({"variables": ("x", "x")}, "named 'x'"),
        ({"functions": ("sine",)}, "did you mean 'sin'"),
        ({"functions": ()}, "functions"),
        ({"constants": (1, -1)}, "reversed"),
        ({"adfs": (0,)}, "adfs"),
    ],
)
def test_a_bad_space_is_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        Expressions(**{"variables": ("x",), **fields})


def test_data_of_the_wrong_shape_is_refused():
    rows = EVERYTHING.encode("x")
    with pytest.raises(ValueError, match=r"\(n, 2\)"):
        EVERYTHING.decode(rows)[0](np.zeros((4, 3)))
    with pytest.raises(ValueError, match="300 samples"):
        EVERYTHING.mean_squared_errors(rows, INPUTS, np.zeros(299))


def test_the_space_survives_json_and_pickle():
    assert Expressions(**json.loads(json.dumps(asdict(EVERYTHING)))) == EVERYTHING
    assert pickle.loads(pickle.dumps(EVERYTHING)) == EVERYTHING
