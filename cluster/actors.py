"""Workers that are Ray actors, spread over the nodes and moved as nodes come and go."""

import logging
import random
import time
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from .payload import Payload
from .pickling import dumps
from .placement import Needs, Nodes, better_node, choose_node
from .pool import ClusterError, Lost, Pool
from .startup import is_private
from .versions import name_mismatch, version_reader
from .worker_server import read_reply

_SURVEY_SECONDS = 2.0
_PATIENCE_SECONDS = 60.0
_ACTOR_BYTES = 250e6  # Ray, NumPy and numba, loaded
_log = logging.getLogger("islands")


@cache
def _actor_class() -> Any:
    # Defined in a function, so that it travels by value: a node that lacks this package, or has
    # another version, can then still say so.
    measure = version_reader()

    class Island:
        def open(self, payload: list[Any], expected: dict[str, str] | None) -> Any:
            import contextlib
            import os

            if expected and (found := measure()) != expected:
                return ray.util.get_node_ip_address(), found
            from islands.cluster.groups import ProcessGroup
            from islands.cluster.worker_server import WorkerServer

            self.group = ProcessGroup()  # whatever the objective starts ends with this actor
            os.setpgid(0, self.group.id)
            # Or, on being woken, it would displace the coordinator before that wakes the others.
            with contextlib.suppress(OSError, AttributeError):
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
            self.server = WorkerServer(ray.get(payload[0]))
            return None

        def handle(self, message: bytes) -> bytes:
            return self.server.handle(message)

    return ray.remote(Island)


@dataclass(eq=False)
class _Actor:
    handle: Any
    node: str
    opening: Any
    """The reply to `open`, until it has been read."""
    born: float


class ActorPool(Pool):
    """One actor a slot. While the cluster has too little to reserve, slots share actors."""

    def __init__(self, payload: Payload, size: int, needs: Needs) -> None:
        self._needs = needs
        self._nodes = _live_nodes()
        self._surveyed = time.monotonic()
        room = sum(needs.room(node) for node in self._nodes.values())
        if not room:
            raise ClusterError(needs.explain_shortage(self._nodes))
        if room < size:
            _log.warning(f"the cluster has room for {room} of {size} actors; islands will share")
        self.size = size
        self._versions = None if is_private() else version_reader()()
        self._payload = ray.put(payload if is_private() else payload.with_sources())
        self._actors: dict[int, _Actor] = {}
        self._calls: dict[Any, int] = {}
        self._suspects: dict[str, float] = {}
        self._unbalanced = False

    def send(self, slot: int, message: Any) -> None:
        call = self._actor(slot).handle.handle.remote(dumps(message))
        self._calls[call] = slot

    def receive(self, timeout: float) -> list[tuple[int, Any]]:
        calls = list(self._calls)
        ready, rest = ray.wait(calls, timeout=timeout) if calls else ([], [])
        if ready and len(rest) > 8:  # waiting costs time for each call, so take all there are
            ready += ray.wait(rest, num_returns=len(rest), timeout=0)[0]
        if time.monotonic() - self._surveyed > _SURVEY_SECONDS:
            self._survey()
        return [self._collect(call) for call in ready]

    def drop(self, slot: int) -> None:
        self._calls = {call: owner for call, owner in self._calls.items() if owner != slot}
        if actor := self._actors.pop(slot, None):
            ray.kill(actor.handle)

    def incarnation(self, slot: int) -> object:
        return self._actor(slot)

    def _collect(self, call: Any) -> tuple[int, Any]:
        slot = self._calls.pop(call)
        actor = self._actors[slot]
        try:
            self._check_opening(actor)
            reply = ray.get(call, timeout=_PATIENCE_SECONDS)
        except ray.exceptions.RayError as error:
            self.drop(slot)
            lost = as_lost(error)
            if lost.with_node:  # Ray lists a node as alive for some time after it has gone
                self._suspects[actor.node] = time.monotonic() + _PATIENCE_SECONDS
            self._survey()
            return slot, lost
        if self._unbalanced:
            self._move_if_better(slot)
        return slot, read_reply(reply)

    def _check_opening(self, actor: _Actor) -> None:
        if actor.opening is not None:
            mismatch, actor.opening = ray.get(actor.opening), None
            if mismatch:
                node, found = mismatch
                raise ClusterError(name_mismatch(node, found, self._versions or {}))

    def _actor(self, slot: int) -> _Actor:
        if slot not in self._actors:
            self._actors[slot] = self._place()
        return self._actors[slot]

    def _place(self) -> _Actor:
        if node := choose_node(self._nodes, self._load(), self._needs):
            return self._start(node)
        guests = Counter(actor for actor in self._actors.values() if actor.node in self._nodes)
        if not guests:
            raise ClusterError(self._needs.explain_shortage(self._nodes))
        return min(guests, key=guests.__getitem__)

    def _start(self, node: str) -> _Actor:
        reserves = bool(self._needs.amounts())  # another job may hold that node's resources
        handle = (
            _actor_class()
            .options(
                num_cpus=self._needs.cpus,
                num_gpus=self._needs.gpus,
                memory=int(self._needs.memory) or None,
                scheduling_strategy=NodeAffinitySchedulingStrategy(
                    node, soft=reserves, _spill_on_unavailable=reserves
                ),
                enable_task_events=False,
            )
            .remote()
        )
        opening = handle.open.remote([self._payload], self._versions)
        return _Actor(handle, node, opening, time.monotonic())

    def _load(self) -> Counter[str]:
        return Counter(actor.node for actor in set(self._actors.values()))

    def _survey(self) -> None:
        nodes, now = _live_nodes(), time.monotonic()
        trusted = {name: node for name, node in nodes.items() if self._suspects.get(name, 0) < now}
        if any(self._needs.room(node) for node in trusted.values()):
            nodes = trusted
        self._unbalanced |= bool(nodes.keys() - self._nodes.keys())
        self._nodes, self._surveyed = nodes, now
        if self._unbalanced:
            load = self._load()
            self._unbalanced = any(self._destination(slot, load) for slot in self._actors)
        for actor in self._actors.values():
            late = actor.opening is not None and self._surveyed - actor.born > _PATIENCE_SECONDS
            if late and not ray.wait([actor.opening], timeout=0)[0]:
                actor.born = self._surveyed
                _log.warning("an actor has not started yet; another job may hold what it reserves")

    def _destination(self, slot: int, load: Counter[str]) -> str | None:
        actor = self._actors[slot]
        if self._is_shared(actor):
            return choose_node(self._nodes, load, self._needs)
        return better_node(self._nodes, load, self._needs, actor.node)

    def _is_shared(self, actor: _Actor) -> bool:
        return sum(other is actor for other in self._actors.values()) > 1

    def _move_if_better(self, slot: int) -> None:
        if node := self._destination(slot, self._load()):
            if not self._is_shared(self._actors[slot]):
                self.drop(slot)
            self._actors[slot] = self._start(node)


def affordable_actors() -> int:
    """How many actors the cluster's memory holds, with half of it left for their work."""
    memory = sum(node.get("memory", 0) for node in _live_nodes().values())
    return max(4, int(memory / 2 / _ACTOR_BYTES))


def _live_nodes() -> Nodes:
    nodes = [(node["NodeID"], node["Resources"]) for node in ray.nodes() if node["Alive"]]
    random.SystemRandom().shuffle(nodes)  # or every pool would break its ties the same way
    return dict(nodes)


def as_lost(error: Exception) -> Lost:
    text = " ".join(str(error).split())
    if isinstance(error, ray.exceptions.OutOfMemoryError):
        return Lost("its node ran out of memory")
    if "worker process has died" in text:
        return Lost("its process died (a crash, a kill or a lack of memory)")
    if isinstance(error, ray.exceptions.ActorUnavailableError):
        return Lost("its process died, or its node stopped answering", with_node=not is_private())
    if "node" in text and any(word in text for word in ("died", "dead", "terminated")):
        return Lost("its node died or was cut off", with_node=True)
    return Lost(f"{type(error).__name__}: {text[-300:]}")


def check_room(needs: Needs, actors: int) -> None:
    """For actors that cannot share."""
    nodes = _live_nodes()
    room = sum(needs.room(node) for node in nodes.values())
    if room < actors:
        shortage = f"{actors} evaluation workers are asked for, and the cluster has room for {room}"
        raise ClusterError(shortage if room else needs.explain_shortage(nodes))


def total_cpus() -> int:
    return max(1, int(sum(node.get("CPU", 0) for node in _live_nodes().values())))
