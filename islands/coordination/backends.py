"""The workers that a run's islands live in."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from ..cluster.payload import Payload, pack
from ..cluster.placement import Needs
from ..cluster.pool import InlinePool, Pool
from ..cluster.startup import connect
from ..cluster.threads import limited_threads, wanted_threads
from ..evaluation.direct import FailurePolicy
from ..evaluation.noise import globals_preserved
from ..island.host import Host
from ..island.searcher import Searcher
from ..island.warmup import WARM_UP_HORIZON, warm_up
from ..model.algorithm_state import is_built_in
from ..model.options import ExecutionOptions
from ..model.plan import Plan

_WITHOUT_WORKERS = ", or leave out evaluation_timeout and workers, which need other processes"


@dataclass(frozen=True)
class _OnRay:
    """Spreads an island's evaluations over actors of their own."""

    needs: Needs

    def __call__(self, payload: Payload, size: int) -> Pool:
        from ..cluster.actors import ActorPool

        return ActorPool(payload, size, self.needs)


class Backend:
    """Finds what is wrong with the user's code when it is made, and starts nothing until `open`."""

    def __init__(
        self, plan: Plan, execution: ExecutionOptions, address: str | None, traced: bool
    ) -> None:
        self._plan, self._execution, self._address = plan, execution, address
        self._needs = Needs(
            execution.cpus_per_island, execution.gpus_per_island, execution.memory_per_island
        )
        policy = FailurePolicy(
            execution.on_error,
            execution.retries,
            execution.evaluation_timeout,
            execution.workers_per_island,
            plan.penalty.beta if plan.penalty else 1,
        )
        local = execution.backend == "local"
        if local and address:
            raise ValueError('an address cannot be used with backend="local"')
        self._host = (
            Host(plan, policy, traced) if local else Host(plan, policy, traced, _OnRay(self._needs))
        )
        if not local or policy.timeout or policy.workers > 1:
            advice = _WITHOUT_WORKERS if local else ', or use backend="local"'
            self._payload = pack(self._host, _parts(plan), int(execution.cpus_per_island), advice)
        for island, algorithm in enumerate(plan.portfolio.algorithms):
            if not is_built_in(algorithm):
                Searcher(plan, island, WARM_UP_HORIZON)  # can its state be saved?
        if not local:  # compile here, where the user can be told, what every actor would wait for
            warm_up(plan, range(len(plan.portfolio.algorithms)))

    @contextmanager
    def open(self) -> Iterator[Pool]:
        if self._execution.backend == "local":
            with limited_threads(wanted_threads()), globals_preserved(), closing(self._host):
                yield InlinePool(self._host)
            return
        connect(self._address)
        from ..cluster.actors import ActorPool, check_room

        size, workers = self._actor_count(), self._execution.workers_per_island
        if workers > 1:  # the reservation goes to those that evaluate
            check_room(self._needs, self._plan.n_islands * workers)
        with ActorPool(self._payload, size, Needs() if workers > 1 else self._needs) as pool:
            yield pool

    def _actor_count(self) -> int:
        from ..cluster.actors import affordable_actors

        n_islands = self._plan.n_islands
        if self._execution.n_actors:
            return min(self._execution.n_actors, n_islands)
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
