"""Built-in problems, and external programs."""

import itertools
import sys

import numpy as np
import pytest
from support import assert_same, run, stop_at, write

import islands
from islands import Program, problems

X = np.random.default_rng(0).uniform(-5, 5, (50, 7))
J = np.arange(1, 8)
RADIUS = np.linalg.norm(X, axis=1)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sphere", RADIUS**2),
        ("rastrigin", 70 + (X**2 - 10 * np.cos(2 * np.pi * X)).sum(1)),
        ("rosenbrock", (100 * (X[:, 1:] - X[:, :-1] ** 2) ** 2 + (1 - X[:, :-1]) ** 2).sum(1)),
        ("griewank", RADIUS**2 / 4000 - np.cos(X / np.sqrt(J)).prod(1) + 1),
        (
            "ackley",
            20 + np.e - 20 * np.exp(-0.2 * RADIUS / 7**0.5) - np.exp(np.cos(2 * np.pi * X).mean(1)),
        ),
        ("schaffer", 0.5 + (np.sin(RADIUS) ** 2 - 0.5) / (1 + 0.001 * RADIUS**2) ** 2),
        ("moved-axis", (5 * J * X**2).sum(1)),
    ],
)
def test_functions_follow_their_formulas(name, expected):
    assert problems.get(f"{name}:7").evaluate(X) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("schwefel:3", [420.968746] * 3),
        ("michalewicz:2", [2.202906, 1.570796]),
        ("goldstein-price", [0, -1]),
        ("easom", [np.pi, np.pi]),
        ("langermann", [2.7934, 1.5972]),
        ("shubert", [-7.083506, 4.858057]),
        ("three-peaks", [1.9931, 1.9896]),
        ("sine-ridges", [-420.968746] * 2),
        ("spring", [0.051689, 0.356718, 11.288966]),
    ],
)
def test_optima_are_where_they_are_published_and_none_is_better(name, point):
    problem = problems.get(name)
    assert problem.evaluate(point)[0] == pytest.approx(problem.optimum, abs=1e-6)
    values, violations = problem.measure_batch(
        problem.space.sample(np.random.default_rng(0), 10**5)
    )
    sign = -1 if problem.maximize else 1
    assert (sign * values[violations == 0] > sign * problem.optimum - 1e-6).all()


def test_the_tutorials_ant_system_example():
    result = run("twelve-cities", algorithm={"name": "as", "local_search": "none"}, n_islands=1)
    assert result.fun == pytest.approx(3.307667, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "library"), [("bbob-f8-i2:10", "ioh"), ("cec2017-f3:10", "minionpy")]
)
def test_suite_functions_can_be_solved_to_their_optimum(name, library):
    pytest.importorskip(library)
    problem = problems.get(name)
    result = run(
        problem,
        algorithm="cmaes",
        n_islands=1,
        max_evaluations=30_000,
        target=problem.optimum + 1e-6,
    )
    assert result.fun == pytest.approx(problem.optimum, abs=1e-6)


def test_a_formula_is_found_from_a_csv_and_the_run_resumes(tmp_path):
    lines = (f"{a};{b};{a * b + a}" for a, b in itertools.product(range(1, 5), repeat=2))
    data = write(tmp_path / "data.csv", "Wind speed;b;Y\n" + "\n".join(lines))
    problem = problems.get(data, predict="y")
    run(
        problem,
        algorithm="gp",
        max_evaluations=60_000,
        run_dir=tmp_path / "run",
        callback=stop_at(1),
    )
    result = islands.resume(tmp_path / "run")
    assert result.fun < 1e-12 and result.x([[7, 8]]) == pytest.approx([63])
    assert "Wind speed" in str(islands.load(tmp_path / "run").x)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rastrign:3", "did you mean 'rastrigin'"),
        ("rastrigin", "give rastrigin a dimension"),
        ("rastrigin:99999999999", "from 1 to 1,000,000"),
        ("easom:3", "has 2 dimensions"),
        ("bbob-f25:5", "f1 to f24"),
        ("nowhere.tsp", "no such file"),
        ("nowhere.py:f", "no such file"),
        ("math:fsun", "did you mean 'fsum'"),
        ("math:fsum", "needs bounds"),
    ],
)
def test_a_wrong_name_is_explained(name, message):
    with pytest.raises(ValueError, match=message):
        problems.get(name)


FEW = {"algorithm": {"name": "de", "population_size": 5}, "n_islands": 2, "max_evaluations": 30}


def shell(script, *arguments, **options):
    return Program(["sh", "-c", script, "sh", *arguments], **options)


def test_a_simulator_that_writes_one_fixed_file_gets_its_own_folder_each_time(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "mesh.dat", "0")
    script = 'test ! -e out.txt && test -e "$1" && echo "$2" > out.txt && echo spoilt > "$1"'
    result = run(shell(script, "mesh.dat", "{1}", output="out.txt"), run_dir="run", **FEW)
    assert_same(result, run(lambda x: x[1], **FEW))
    assert (tmp_path / "mesh.dat").read_text() == "0" and not (tmp_path / "out.txt").exists()
    assert_same(result, islands.resume("run"))


def test_values_are_passed_as_arguments_that_no_shell_reads():
    nasty = "$(exit 1); {n} *"
    space = {
        "n": islands.Integer(3, 3),
        "text": islands.Categorical([nasty]),
        "on": islands.Categorical([True]),
    }
    check = f"test \"$1 $2 $3\" = '3 {nasty} true' && echo log line && echo 1.5D+01"
    assert run(shell(check.replace("{n}", "{'n'}")), space, **FEW).fun == 15


def test_json_goes_in_and_constraints_come_back(tmp_path):
    source = """
        import json, sys
        x = json.load(sys.stdin)
        print(json.dumps({"value": x["a"], "inequalities": [2 - x["a"]]}, indent=1))
    """
    write(tmp_path / "sim.py", source)
    program = Program([sys.executable, "-S", "sim.py"], input="json", folder=tmp_path)
    result = run(program, {"a": (0, 5)}, **FEW)
    assert result.feasible and 2 <= result.fun < 3


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo mesh is torn >&2; exit 3", "exit status 3; its error output ends:\nmesh is torn"),
        ("echo done", "ended its output with 'done'; expected a number"),
    ],
)
def test_a_failing_program_is_quoted(script, message):
    with pytest.raises(islands.ObjectiveError, match=message):
        run(shell(script), **FEW)
    assert message in run(shell(script), on_error="skip", **FEW).failures["reason"][0].as_py()


def test_a_program_that_overruns_is_ended_and_the_run_goes_on():
    program = shell('[ "$1" = 4.0 ] && sleep 1000; echo 1', timeout=1)
    result = run(program, x0=[4] * 4, **FEW)
    assert result.nfev == 30 and result.failures["reason"].to_pylist() == ["sh timed out after 1 s"]


@pytest.mark.parametrize(
    ("command", "message"), [("./sim {x}", "no shell"), (["./absent"], "not found")]
)
def test_a_program_that_cannot_run_is_refused_at_once(command, message):
    with pytest.raises(ValueError, match=message):
        Program(command)
