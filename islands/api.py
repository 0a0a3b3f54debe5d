"""`minimize`, `maximize` and `resume`."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import wraps
from typing import Any, Literal, ParamSpec

from .options import GROUPS, Attendance, Settings, Setup, check_names, names_in, pick
from .plan import Limits
from .planning import make_plan, settle_limits
from .problems.problem import Problem
from .result import Result
from .runner import carry_out, occupy
from .status import Status
from .topologies import Migration

Objective = Callable[..., Any] | Problem | os.PathLike[str] | str
"""A function, a Problem, or a problem's name or file."""

_PROBLEM_OPTIONS = ["args", "constraints", "vectorized"]
_Options = ParamSpec("_Options")


def _naming_typos(function: Callable[_Options, Result]) -> Callable[_Options, Result]:
    """Python's own message for an unknown keyword offers no nearest name before 3.13."""
    valid = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*args: _Options.args, **options: _Options.kwargs) -> Result:
        check_names(options, valid)
        return function(*args, **options)

    return checked


def _typed_as(_: Callable[_Options, Result]) -> Callable[[Any], Callable[_Options, Result]]:
    """Lends a signature to editors and type checkers; it changes nothing at run time."""
    return lambda function: function


@_naming_typos
def minimize(
    objective: Objective,
    bounds: Any = None,
    *,
    algorithm: Any = "auto",
    n_islands: int | None = None,
    topology: Any = None,
    migration: Migration | Mapping[str, Any] | None = None,
    strategy: Any = None,
    restart: bool = False,
    max_evaluations: int | float | None = None,
    max_generations: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    patience: int | None = None,
    seed: int | None = None,
    x0: Any = None,
    args: Any = (),
    constraints: Any = (),
    penalty: Any = None,
    vectorized: bool = False,
    on_error: Literal["raise", "skip"] = "raise",
    retries: int = 0,
    evaluation_timeout: float | None = None,
    run_dir: os.PathLike[str] | str | None = None,
    checkpoint_interval: float = 10.0,
    verify: bool = True,
    backend: Literal["ray", "local"] = "ray",
    address: str | None = None,
    n_actors: int | None = None,
    workers_per_island: int = 1,
    cpus_per_island: float = 0,
    gpus_per_island: float = 0,
    memory_per_island: float | str = 0,
    callback: Callable[[Status], Any] | None = None,
    progress: bool | None = None,
) -> Result:
    """Search for the point with the lowest value. `docs/api.md` explains each option.

    By default, four islands on a ring share 10,000 evaluations per variable. Called again with the
    same `run_dir` and set-up, it continues that run.
    """
    options = dict(locals())
    del options["objective"], options["bounds"]
    return search(objective, bounds, False, options)


@_typed_as(minimize)
def maximize(objective: Objective, bounds: Any = None, **options: Any) -> Result:
    """Search for the point with the highest value. It takes the options of `minimize`."""
    return search(objective, bounds, True, options)


def resume(
    run_dir: os.PathLike[str] | str,
    objective: Callable[..., Any] | Problem | None = None,
    **options: Any,
) -> Result:
    """Go on with a run, optionally with other limits or on other machines.

    It takes the options of `minimize` that leave the search as it is; those not given stay as they
    were, and `math.inf` lifts a limit. Give `objective` if the run's own cannot be imported.
    """
    for name in options.keys() & {*names_in(Setup), *_PROBLEM_OPTIONS}:
        raise ValueError(f"{name} is fixed when a run begins, and resume cannot change it")
    check_names(options, names_in(Limits, Settings, Attendance))
    given = {name: value for name, value in options.items() if value is not None}
    attendance = pick(Attendance, {**given, "run_dir": run_dir})
    with occupy(attendance, must_exist=True) as site:
        assert site.manifest and site.checkpoint and site.ledger
        plan = site.manifest.plan(objective)
        site.manifest.check(plan, attendance.verify)
        recorded = site.ledger.limits
        asked = pick(Limits, asdict(recorded) | given)
        if asked == Limits():
            raise ValueError("the run needs at least one limit")
        limits = settle_limits(asked, plan.problem, recorded)
        on_cluster = {"backend": "ray"} if attendance.address else {}
        settings = pick(Settings, site.checkpoint.index["settings"] | on_cluster | given)
        return carry_out(site, plan, limits, settings, attendance)


def search(
    objective: Any, bounds: Any, maximize: bool, options: dict[str, Any], rescue: bool = True
) -> Result:
    check_names(options, [*names_in(*GROUPS), *_PROBLEM_OPTIONS])
    problem = _as_problem(objective, bounds, options)
    setup, asked, settings, attendance = (pick(group, options) for group in GROUPS)
    with occupy(attendance) as site:
        limits = settle_limits(asked, problem, site.limits)
        if recorded := site.manifest:
            setup = replace(setup, seed=recorded.setup["seed"]) if setup.seed is None else setup
            choice = recorded.portfolio() if recorded.setup["automatic"] else None
            plan = make_plan(problem, maximize, setup, limits, choice)
            recorded.check(plan, attendance.verify)
        else:
            plan = make_plan(problem, maximize, setup, limits)
        return carry_out(site, plan, limits, settings, attendance, rescue)


def _as_problem(objective: Any, bounds: Any, options: dict[str, Any]) -> Problem:
    extras = {name: options[name] for name in _PROBLEM_OPTIONS if name in options}
    if isinstance(objective, str | os.PathLike):
        from .problems import get

        objective, bounds = get(objective, **{} if bounds is None else {"bounds": bounds}), None
    if not isinstance(objective, Problem):
        return Problem(objective, bounds, **extras)
    if bounds is not None:
        raise ValueError("a Problem has its own bounds")
    return objective.extended(**extras)
