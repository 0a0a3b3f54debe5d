"""Actors that are spread over the nodes, and moved as nodes come and go."""

import logging
import time
from collections import Counter
from threading import Event

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from .payload import Payload
from .placement import Needs, Nodes, better_node, choose_node
from .ray_pool import Actor, RayPool

_PATIENCE_SECONDS = 60.0
_ACTOR_BYTES = 250e6  # Ray, NumPy and numba, loaded
_log = logging.getLogger("islands")


class ActorPool(RayPool):
    """One actor a slot. While the cluster has too little to reserve, slots share actors."""

    def __init__(
        self, payload: Payload, size: int, needs: Needs, name: str, arrived: Event | None = None
    ) -> None:
        super().__init__(payload, size, needs, name, arrived)
        if not (room := super().room()):
            _log.warning(f"{needs.explain_shortage(self._nodes)}; waiting for one to join")
        elif room < size:
            _log.warning(f"the cluster has room for {room} of {size} actors; islands will share")
        self._suspects: dict[str | None, float] = {}
        self._unbalanced = False

    def room(self) -> int:
        """As many as fit in half of the memory; the rest is left for their work."""
        memory = sum(node.get("memory", 0) for node in self._nodes.values())
        return min(self.size, max(4, int(memory / 2 / _ACTOR_BYTES)))

    def _place(self) -> Actor:
        if node := choose_node(self._nodes, self._load(), self._needs):
            return self._start_on(node)
        guests = Counter(a for a in self._actors.values() if a.node in (None, *self._nodes))
        # Ray holds an actor for which there is no node, and its autoscaler sees that.
        return min(guests, key=guests.__getitem__) if guests else self._start(None, "DEFAULT")

    def _start_on(self, node: str) -> Actor:
        reserves = bool(self._needs.amounts())  # another job may hold that node's resources
        affinity = NodeAffinitySchedulingStrategy(node, reserves, _spill_on_unavailable=reserves)
        return self._start(node, affinity)

    def _load(self) -> Counter[str]:
        return Counter(actor.node for actor in set(self._actors.values()) if actor.node)

    def _note_lost_node(self, actor: Actor) -> None:
        # Ray lists a node as alive for some time after it has gone.
        self._suspects[actor.node] = time.monotonic() + _PATIENCE_SECONDS
        self._note_nodes(self._nodes)

    def _note_nodes(self, nodes: Nodes) -> None:
        known, now = self._nodes, time.monotonic()
        trusted = {name: node for name, node in nodes.items() if self._suspects.get(name, 0) < now}
        self._nodes = trusted if self._needs.room_on(trusted) else nodes
        if self._unbalanced or self._nodes.keys() - known.keys():
            load = self._load()
            self._unbalanced = any(self._destination(slot, load) for slot in self._actors)
        for actor in self._actors.values():
            late = actor.opening is not None and now - actor.born > _PATIENCE_SECONDS
            if late and not ray.wait([actor.opening], timeout=0)[0]:
                actor.born = now
                _log.warning("an actor has not started yet; another job may hold what it reserves")

    def _destination(self, slot: int, load: Counter[str]) -> str | None:
        actor = self._actors[slot]
        if actor.node is None or self._is_shared(actor):
            return choose_node(self._nodes, load, self._needs)
        return better_node(self._nodes, load, self._needs, actor.node)

    def _is_shared(self, actor: Actor) -> bool:
        return sum(other is actor for other in self._actors.values()) > 1

    def _note_idle(self, slot: int) -> None:
        if not self._unbalanced:
            return
        if (actor := self._actors[slot]).node is None:  # Ray has found it a node by now
            actor.node = choose_node(self._nodes, self._load(), self._needs)
        if node := self._destination(slot, self._load()):
            if not self._is_shared(actor):
                self.drop(slot)
            self._actors[slot] = self._start_on(node)


class ReservingPool(RayPool):
    """Actors that each reserve a part of a node, wherever Ray finds room.

    All are asked for at once. Those that do not fit wait in Ray, which starts them as nodes join
    and shows them to its autoscaler. With `follows_cores`, the size is all that fits.
    """

    def __init__(
        self,
        payload: Payload,
        size: int,
        needs: Needs,
        arrived: Event | None = None,
        follows_cores: bool = False,
    ) -> None:
        super().__init__(payload, size, needs, "Worker", arrived)
        self._follows_cores = follows_cores

    def _place(self) -> Actor:
        return self._start(None, "SPREAD")

    def _note_nodes(self, nodes: Nodes) -> None:
        self._nodes = nodes
        if self._follows_cores:
            self.size = max(self.size, int(self._needs.room_on(self._nodes)))
