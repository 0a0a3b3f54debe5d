"""What an island's actor runs: its islands, a slice at a time."""

from math import inf
from time import monotonic
from typing import Any

from ..evaluation.direct import DirectEvaluator, EvaluationService, FailurePolicy
from ..evaluation.guarded import GuardedEvaluator
from ..evaluation.noise import NOISY, Noise
from ..model.evaluated import Evaluated
from ..model.messages import IslandTask, Report, Request, Slice, WarmUp
from ..model.plan import Plan
from ..model.seeds import MigrationRandom
from .caching import CachingIsland
from .island import Island, IslandSettings
from .supply import Evaluator
from .warmup import warm_up

_PROBE = -1  # in place of an island's number


class Host:
    """Keeps islands between slices, and answers the coordinator's messages."""

    def __init__(self, plan: Plan, policy: FailurePolicy, settings: IslandSettings) -> None:
        self._plan, self._policy, self._settings = plan, policy, settings
        self._random = MigrationRandom(plan.seed)
        self._direct = DirectEvaluator(plan.problem, policy)
        self._islands: dict[int, Island] = {}
        self._unopened: dict[int, bytes] = {}
        self._guards: dict[int, GuardedEvaluator] = {}

    def __call__(self, message: Slice | Request | WarmUp) -> Any:
        if isinstance(message, Slice):
            return self._run(message)
        if isinstance(message, Request):
            return self._probe(message)
        return warm_up(self._plan, message.islands)

    def close(self) -> None:
        for island in list(self._guards):
            self._release(island)
        self._islands.clear()  # an adapted algorithm's thread ends with its island

    def _run(self, work: Slice) -> list[Report]:
        """Reports on the islands that there was time for, in the order of the tasks."""
        deadline = monotonic() + work.seconds
        self._unopened |= {task.island: task.state for task in work.tasks if task.state is not None}
        reports = []
        for task in work.tasks:
            island = self._island(task)
            evaluator = None if task.delegates else self._evaluator(task.island, task.guarded)
            reports.append(island.run(task, evaluator, deadline))
            if reports[-1].fault or reports[-1].costly_noise or monotonic() > deadline:
                break
        return reports

    def _island(self, task: IslandTask) -> Island:
        index = task.island
        if index in self._unopened:
            self._release(index)
            state, horizon = self._unopened.pop(index), task.budget.horizon
            kind = CachingIsland if self._plan.claims_points else Island
            self._islands[index] = kind(
                self._plan, index, state, horizon, self._random, self._settings
            )
        return self._islands[index]

    def _evaluator(self, island: int, guarded: bool) -> Evaluator:
        if not (guarded or self._policy.timeout):
            return self._direct
        if island not in self._guards:
            service = EvaluationService(self._direct, self._plan.seed)
            self._guards[island] = GuardedEvaluator(service, self._policy)
        return self._guards[island]

    def _release(self, island: int) -> None:
        if evaluator := self._guards.pop(island, None):
            evaluator.close()

    def _probe(self, request: Request) -> Evaluated:
        """Evaluate a stored point again."""
        noise = Noise(self._plan.seed, request.island, NOISY)
        try:
            evaluator = self._evaluator(_PROBE, guarded=False)
            return evaluator.evaluate(request.rows, request.first, request.batch, noise, inf)
        finally:
            self._release(_PROBE)
