"""The workers that a run's islands live in."""

import io
import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from .cluster.parcel import Parcel
from .cluster.placement import Needs
from .cluster.pool import InlinePool, Pool
from .cluster.startup import connect
from .cluster.threads import limited_threads, wanted_threads
from .evaluation.direct import Policy
from .evaluation.noise import globals_preserved
from .options import Settings
from .plan import Plan
from .worker.guards import is_built_in
from .worker.host import Host
from .worker.rehearsal import REHEARSAL_HORIZON, rehearse
from .worker.searcher import Searcher


@dataclass(frozen=True)
class _OnRay:
    """Spreads an island's evaluations over actors of their own."""

    needs: Needs

    def __call__(self, parcel: Parcel, size: int) -> Pool:
        from .cluster.nearby import open_actors

        return open_actors(parcel, size, self.needs)


class Backend:
    """Finds what is wrong with the user's code when it is made, and starts nothing until `open`."""

    def __init__(self, plan: Plan, settings: Settings, address: str | None) -> None:
        self._plan, self._settings, self._address = plan, settings, address
        self._needs = Needs(
            settings.cpus_per_island, settings.gpus_per_island, settings.memory_per_island
        )
        policy = Policy(
            settings.on_error,
            settings.retries,
            settings.evaluation_timeout,
            settings.workers_per_island,
            plan.penalty.beta if plan.penalty else 1,
        )
        local = settings.backend == "local"
        if local and address:
            raise ValueError('an address cannot be used with backend="local"')
        self._host = Host(plan, policy) if local else Host(plan, policy, _OnRay(self._needs))
        if not local or policy.timeout or policy.workers > 1:
            self._parcel = pack(self._host, _parts(plan), int(settings.cpus_per_island))
        for island, algorithm in enumerate(plan.portfolio.algorithms):
            if not is_built_in(algorithm):
                Searcher(plan, island, REHEARSAL_HORIZON, {})  # can its state be saved?
        if not local:  # compile here, where the user can be told, what every actor would wait for
            rehearse(plan, range(len(plan.portfolio.algorithms)))

    @contextmanager
    def open(self) -> Iterator[Pool]:
        if self._settings.backend == "local":
            with limited_threads(wanted_threads()), globals_preserved(), closing(self._host):
                yield InlinePool(self._host)
            return
        connect(self._address)
        from .cluster.actors import check_room
        from .cluster.nearby import open_actors

        size, workers = self._actor_count(), self._settings.workers_per_island
        if workers > 1:  # the reservation goes to those that evaluate
            check_room(self._needs, self._plan.n_islands * workers)
        with open_actors(self._parcel, size, Needs() if workers > 1 else self._needs) as pool:
            yield pool

    def _actor_count(self) -> int:
        from .cluster.actors import affordable_actors

        n_islands = self._plan.n_islands
        if self._settings.n_actors:
            return min(self._settings.n_actors, n_islands)
        if n_islands > (affordable := affordable_actors()):
            logging.getLogger("islands").warning(
                f"there is memory for about {affordable} actors, so {n_islands} islands will share "
                "them; n_actors sets the number"
            )
        return min(affordable, n_islands)


def _parts(plan: Plan) -> dict[str, Any]:
    problem = plan.problem
    return {
        "the objective": problem.objective,
        "args": problem.args,
        **{f"constraint {i}": each.function for i, each in enumerate(problem.constraints)},
        **{f"the algorithm {each.name}": each for each in plan.portfolio.algorithms},
        "the bounds": problem.space,
        "the topology or migration": plan.channels,
    }


def pack(service: Any, parts: dict[str, Any], threads: int = 1) -> Parcel:
    """A parcel, or an error that names which of the parts, and what in it, cannot travel."""
    try:
        return Parcel.of(service, threads)
    except Exception as error:
        failure = error
    from ray.util import inspect_serializability

    for label, part in parts.items():
        travels, culprits = inspect_serializability(part, label, 6, io.StringIO())
        if not travels:
            named = sorted(f"{each.path[-1]!r} ({type(each.obj).__name__})" for each in culprits)
            through = f", because of {', '.join(named)}" if named else ""
            raise ValueError(
                f"{label} cannot be sent to the workers{through}: {failure}. "
                'Create it inside the function, or use backend="local"'
            )
    raise ValueError(f"the run cannot be sent to the workers: {failure}")
