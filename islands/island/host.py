"""What a worker runs: its islands, a slice at a time."""

from collections.abc import Callable
from math import inf
from time import monotonic
from typing import Any

from ..cluster.payload import Payload
from ..cluster.pool import Pool
from ..cluster.processes import ProcessPool
from ..evaluation.direct import DirectEvaluator, Evaluated, EvaluationService, FailurePolicy
from ..evaluation.noise import NOISY, Noise
from ..evaluation.pooled import PooledEvaluator
from ..model.messages import IslandTask, Probe, Report, Slice, WarmUp
from ..model.plan import Plan
from ..model.seeds import MigrationRandom
from .island import Evaluator, Island
from .warmup import warm_up

PoolMaker = Callable[[Payload, int], Pool]


class Host:
    """Keeps islands between slices, and answers the coordinator's messages."""

    def __init__(
        self, plan: Plan, policy: FailurePolicy, traced: bool, spread: PoolMaker = ProcessPool
    ) -> None:
        self._plan, self._policy, self._spread = plan, policy, spread
        self._traced = traced
        self._random = MigrationRandom(plan.seed)
        self._direct = DirectEvaluator(plan.problem, policy)
        self._islands: dict[int, Island] = {}
        self._unopened: dict[int, bytes] = {}
        self._pooled: dict[int, PooledEvaluator] = {}

    def __call__(self, message: Slice | Probe | WarmUp) -> Any:
        if isinstance(message, Slice):
            return self._run(message)
        if isinstance(message, Probe):
            return self._probe(message)
        return warm_up(self._plan, message.islands)

    def close(self) -> None:
        for island in list(self._pooled):
            self._release(island)

    def _run(self, work: Slice) -> list[Report]:
        """Reports on the islands that there was time for, in the order of the tasks."""
        deadline = monotonic() + work.seconds
        self._unopened |= {task.island: task.state for task in work.tasks if task.state is not None}
        reports = []
        for task in work.tasks:
            island = self._island(task)
            evaluator = self._evaluator(task.island, task.guarded)
            reports.append(island.run(task.epoch_tasks, task.budget, evaluator, deadline))
            if reports[-1].fault or monotonic() > deadline:
                break
        return reports

    def _island(self, task: IslandTask) -> Island:
        index = task.island
        if index in self._unopened:
            self._release(index)
            state, horizon = self._unopened.pop(index), task.budget.horizon
            self._islands[index] = Island(
                self._plan, index, state, horizon, self._random, self._traced
            )
        return self._islands[index]

    def _evaluator(self, island: int, guarded: bool) -> Evaluator:
        policy = self._policy
        if not (guarded or policy.timeout or policy.workers > 1):
            return self._direct
        if island not in self._pooled:
            payload = Payload.of(EvaluationService(self._direct))
            pool = (self._spread if policy.workers > 1 else ProcessPool)(payload, policy.workers)
            self._pooled[island] = PooledEvaluator(pool, policy, self._plan.problem.vectorized)
        return self._pooled[island]

    def _release(self, island: int) -> None:
        if evaluator := self._pooled.pop(island, None):
            evaluator.close()

    def _probe(self, probe: Probe) -> Evaluated:
        noise = Noise(self._plan.seed, probe.island, NOISY)
        try:
            evaluator = self._evaluator(-1, guarded=False)
            return evaluator.evaluate(probe.row[None].copy(), probe.evaluation, noise, inf)
        finally:
            self._release(-1)
