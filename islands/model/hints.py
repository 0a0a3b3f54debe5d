"""What to say to an option that other optimisers have, where the nearest spelling would mislead."""

_POPULATION_SIZES = ("population_size", "population", "popsize", "pop_size")
_OURS = {
    **dict.fromkeys(("maxiter", "max_iter", "gen", "generations"), ("max_generations",)),
    **dict.fromkeys(("maxfev", "maxfun", "budget"), ("max_evaluations",)),
    **dict.fromkeys(("tol", "atol", "ftol", "xtol"), ("target", "patience")),
    **dict.fromkeys(("workers", "n_jobs"), ("n_islands", "workers_per_island")),
    **dict.fromkeys(("rng", "random_state"), ("seed",)),
    **dict.fromkeys(("disp", "verbose"), ("progress",)),
}


def hint_for(option: str) -> str | None:
    """A whole message for a keyword or a flag, if it is one of those."""
    is_flag, name = option.startswith("-"), option.lstrip("-").replace("-", "_")
    if name in _POPULATION_SIZES:
        form = "--algorithm 'de({})'" if is_flag else "algorithm=DE({})"
        advice = f"it belongs to the algorithm, as in {form.format('population_size=30')}"
    elif name in _OURS:
        spelt = (f"--{ours.replace('_', '-')}" if is_flag else ours for ours in _OURS[name])
        advice = f"use {' or '.join(spelt)}"
    else:
        return None
    return f"unknown option {option!r}; {advice}"
