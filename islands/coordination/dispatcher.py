"""Keeps the workers busy with the islands that have work, and restores lost islands."""

import logging
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from ..cluster.pool import MAX_LOSSES, Lost, Pool
from ..errors import RunError
from ..model.messages import IslandTask, Report, Slice
from .schedule import Schedule

_TASKS_PER_SLICE = 128
_LOSSES_BEFORE_GUARD = 2


class Dispatcher:
    """Island `i` lives in slot `i % pool.size`, which runs one slice at a time."""

    def __init__(self, pool: Pool, schedule: Schedule, on_loss: Callable[[int, str], None]) -> None:
        self._pool, self._schedule, self._on_loss = pool, schedule, on_loss
        self._queues: list[dict[int, None]] = [{} for _ in range(pool.size)]
        self._idle_with_work: set[int] = set()
        self._in_flight: dict[int, list[int]] = {}
        self._holders: dict[int, object] = {}
        """For each island, the worker that has its latest state."""
        self._losses = [0] * pool.size
        self._guarded: set[int] = set()
        self._can_guard = not schedule.plan.problem.is_built_in

    @property
    def busy(self) -> bool:
        return bool(self._in_flight)

    def ask(self, messages: dict[int, Any], waiting: Callable[[], bool]) -> dict[int, Any]:
        """Each slot's reply to its message, or as many as came before `waiting` turned false."""
        for slot, message in messages.items():
            self._pool.send(slot, message)
        replies: dict[int, Any] = {}
        while len(replies) < len(messages) and waiting():
            for slot, reply in self._pool.receive(0.1):
                if isinstance(reply, Lost):
                    self._count_loss(slot, reply)
                    self._pool.send(slot, messages[slot])
                else:
                    replies[slot], self._losses[slot] = reply, 0
        return replies

    def wake(self, islands: Iterable[int]) -> None:
        for island in islands:
            slot = island % self._pool.size
            self._queues[slot][island] = None
            if slot not in self._in_flight:
                self._idle_with_work.add(slot)

    def dispatch(self, seconds: float) -> None:
        while self._idle_with_work:
            slot = self._idle_with_work.pop()
            if tasks := self._tasks(slot):
                self._in_flight[slot] = [task.island for task in tasks]
                self._pool.send(slot, Slice(tasks, seconds))

    def collect(self, timeout: float, restore: bool = True) -> list[Report]:
        reports: list[Report] = []
        for slot, reply in self._pool.receive(timeout):
            islands = self._in_flight.pop(slot)
            if not isinstance(reply, Lost):
                self._losses[slot] = 0
                reports += reply
                islands = islands[len(reply) :]
            elif restore:
                self._recover(slot, reply)
            # Those that got no time go first next time.
            self._queues[slot] = dict.fromkeys(islands) | self._queues[slot]
            self._idle_with_work.add(slot)
        return reports

    def _tasks(self, slot: int) -> list[IslandTask]:
        queue, schedule = self._queues[slot], self._schedule
        tasks: list[IslandTask] = []
        while queue and not tasks:
            for island in list(islice(queue, _TASKS_PER_SLICE)):
                del queue[island]
                if epoch_tasks := schedule.epoch_tasks(island):
                    worker = self._pool.incarnation(slot)
                    held = self._holders.get(island) == worker
                    state = None if held else schedule.run_state.states[island]
                    self._holders[island] = worker
                    budget = schedule.budget(island)
                    tasks.append(
                        IslandTask(island, state, epoch_tasks, budget, slot in self._guarded)
                    )
        return tasks

    def _recover(self, slot: int, lost: Lost) -> None:
        """There is little to do: the slot's next worker is new, so it is sent the states."""
        self._count_loss(slot, lost)
        if self._losses[slot] >= _LOSSES_BEFORE_GUARD and self._can_guard and not lost.with_node:
            self._guarded.add(slot)
        islands = range(slot, self._schedule.plan.n_islands, self._pool.size)
        for island in islands:
            self._on_loss(island, lost.cause)
        others = f" and {len(islands) - 1} more" if len(islands) > 1 else ""
        logging.getLogger("islands").warning(f"restoring island {slot}{others}: {lost.cause}")

    def _count_loss(self, slot: int, lost: Lost) -> None:
        self._losses[slot] += 1
        if self._losses[slot] >= MAX_LOSSES:
            raise RunError(f"island {slot} was lost {MAX_LOSSES} times in a row: {lost.cause}")
