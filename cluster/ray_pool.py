"""Workers that are Ray actors: calling them, noticing their loss, and keeping some for later."""

import logging
import random
import secrets
import time
from abc import abstractmethod
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from queue import SimpleQueue
from threading import Event, Thread
from typing import Any

import ray

from .cores import usable_cpus
from .payload import Payload
from .pickling import dumps
from .placement import Needs, Nodes
from .pool import ClusterError, Lost, Pool
from .private_ray import is_private, spare_actors
from .versions import name_mismatch, version_reader
from .worker_server import read_reply

_SURVEY_SECONDS = 2.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 2.0, 60.0
_NAMESPACE = "islands"


def _define_actor(name: str) -> type:
    # Defined in a function, so that it travels by value: a node that lacks this package, or has
    # another version, can then still say so.
    measure = version_reader()

    class Actor:
        def open(self, payload: list[Any], expected: dict[str, str] | None) -> Any:
            if expected and (found := measure()) != expected:
                return ray.util.get_node_ip_address(), found
            from islands.cluster.actor_process import ActorProcess

            self.process = ActorProcess(ray.get(payload[0]))
            return None

        def handle(self, message: bytes) -> bytes:
            return self.process.handle(message)

        def release(self) -> bool:
            return vars(self).pop("process").release()  # type: ignore[no-any-return]

    Actor.__name__ = Actor.__qualname__ = name  # what `ps` and Ray's dashboard show
    return Actor


@cache
def _actor_class(name: str) -> Any:
    return ray.remote(_define_actor(name))


@dataclass(eq=False)
class Actor:
    """One process that Ray runs for a pool."""

    handle: Any
    node: str | None
    spare_name: str | None
    """Its name, if it may be kept for a later call."""
    opening: Any
    """The reply to `open`, until it has been read."""
    born: float


class RayPool(Pool):
    """What the pools on Ray share. A subclass says where each actor goes."""

    def __init__(
        self, payload: Payload, size: int, needs: Needs, name: str, arrived: Event | None
    ) -> None:
        self.size, self.arrived = size, arrived or Event()
        self._needs, self._name, self._is_private = needs, name, is_private()
        self._nodes, self._surveyed = live_nodes(), time.monotonic()
        self._listing: Future[Nodes] | None = None
        if self._is_private and not needs.room_on(self._nodes):
            raise ClusterError(needs.explain_shortage(self._nodes))
        self._versions = None if self._is_private else version_reader()()
        self._payload = ray.put(payload if self._is_private else payload.with_sources())
        self._actors: dict[int, Actor] = {}
        self._calls: dict[int, Future[bytes]] = {}
        self._replies: SimpleQueue[tuple[int, Future[bytes]]] = SimpleQueue()
        self._held_back: dict[int, Any] = {}
        self._pause, self._paused_until = 0.0, 0.0

    @abstractmethod
    def _place(self) -> Actor:
        """An actor for a slot that has none."""

    def send(self, slot: int, message: Any) -> None:
        actor = self._actors.get(slot)
        if actor is None and time.monotonic() < self._paused_until:
            self._held_back[slot] = message
            return
        call = (actor or self._actor(slot)).handle.handle.remote(dumps(message)).future()
        self._calls[slot] = call
        call.add_done_callback(partial(self._note_reply, slot))

    def take(self) -> list[tuple[int, Any]]:
        now = time.monotonic()
        if not self._is_private:  # whose one node stays as it is
            self._survey(now)
        while self._held_back and now >= self._paused_until:
            self.send(*self._held_back.popitem())
        arrived = [self._replies.get() for _ in range(self._replies.qsize())]
        return [self._collect(slot) for slot, call in arrived if self._calls.get(slot) is call]

    def drop(self, slot: int) -> None:
        self._calls.pop(slot, None)
        self._held_back.pop(slot, None)
        if actor := self._actors.pop(slot, None):
            ray.kill(actor.handle)

    def incarnation(self, slot: int) -> object:
        if slot not in self._actors and time.monotonic() < self._paused_until:
            return object()
        return self._actor(slot)

    def room(self) -> int:
        return int(min(self.size, self._needs.room_on(self._nodes)))

    def cores(self) -> int:
        return total_cpus(self._nodes)

    def close(self) -> None:
        if (spares := spare_actors()) is not None:
            idle = [s for s, a in self._actors.items() if a.spare_name and s not in self._calls]
            idle = idle[: max(0, 2 * usable_cpus() - len(spares))]
            for slot, answer in [(s, self._actors[s].handle.release.remote()) for s in idle]:
                with suppress(ray.exceptions.RayError):
                    if ray.get(answer, timeout=2):
                        spares.append(str(self._actors.pop(slot).spare_name))
        if self._listing:  # it must not outlast the connection
            wait([self._listing], timeout=1)
        super().close()

    def _actor(self, slot: int) -> Actor:
        if slot not in self._actors:
            self._actors[slot] = self._place()
        return self._actors[slot]

    def _start(self, node: str | None, strategy: Any) -> Actor:
        spares = None if self._needs.amounts() else spare_actors()
        handle, name = self._take_spare(spares or [])
        if handle is None:
            kept: dict[str, Any] = {}
            if spares is not None:
                name = f"{self._name}-{secrets.token_hex(8)}"
                kept = {"name": name, "namespace": _NAMESPACE, "lifetime": "detached"}
            options = _actor_class(self._name).options(
                num_cpus=self._needs.cpus,
                num_gpus=self._needs.gpus,
                memory=int(self._needs.memory) or None,
                scheduling_strategy=strategy,
                enable_task_events=False,
                **kept,
            )
            handle = options.remote()
        opening = handle.open.remote([self._payload], self._versions)
        return Actor(handle, node, name, opening, time.monotonic())

    def _take_spare(self, spares: list[str]) -> tuple[Any, str | None]:
        for name in [name for name in spares if name.startswith(self._name)]:
            with suppress(ValueError):  # another thread has taken it, or it has died
                spares.remove(name)
                return ray.get_actor(name, _NAMESPACE), name
        return None, None

    def _note_reply(self, slot: int, call: Future[bytes]) -> None:
        """Ray calls this on a thread of its own."""
        self._replies.put((slot, call))
        self.arrived.set()

    def _collect(self, slot: int) -> tuple[int, Any]:
        call, actor = self._calls.pop(slot), self._actors[slot]
        try:
            self._check_opening(actor)
            reply = call.result()
        except ray.exceptions.RayError as error:
            self.drop(slot)
            lost = _as_lost(error)
            if isinstance(error, ray.exceptions.OutOfMemoryError):
                self._back_off()
            elif lost.blameless:
                self._note_lost_node(actor)
            return slot, lost
        self._note_idle(slot)
        return slot, read_reply(reply)

    def _check_opening(self, actor: Actor) -> None:
        if actor.opening is not None:
            mismatch, actor.opening = ray.get(actor.opening), None
            if mismatch:
                node, found = mismatch
                raise ClusterError(name_mismatch(node, found, self._versions or {}))

    def _back_off(self) -> None:
        """Start no actor for a while, and for longer each time that this recurs."""
        now = time.monotonic()
        if now >= self._paused_until:
            recurs = now < self._paused_until + _LONGEST_PAUSE_SECONDS
            self._pause = min(
                max(2 * self._pause * recurs, _FIRST_PAUSE_SECONDS), _LONGEST_PAUSE_SECONDS
            )
            self._paused_until = now + self._pause
            logging.getLogger("islands").warning(
                f"a node is out of memory; no actor is started for {self._pause:g} s"
            )

    def _survey(self, now: float) -> None:
        if self._listing is None and now - self._surveyed > _SURVEY_SECONDS:
            # On a thread, since it hangs once the head has gone, and the run must still be saved.
            self._listing = Future()
            Thread(target=_list_nodes, args=(self._listing,), daemon=True).start()
        elif self._listing and self._listing.done():
            listing, self._listing, self._surveyed = self._listing, None, now
            if not listing.exception():
                self._note_nodes(listing.result())

    def _note_nodes(self, nodes: Nodes) -> None:
        self._nodes = nodes

    def _note_lost_node(self, actor: Actor) -> None:
        """For a pool that places its actors itself."""

    def _note_idle(self, slot: int) -> None:
        """For a pool that moves its actors."""


def live_nodes() -> Nodes:
    nodes = [(node["NodeID"], node["Resources"]) for node in ray.nodes() if node["Alive"]]
    random.SystemRandom().shuffle(nodes)  # or every pool would break its ties the same way
    return dict(nodes)


def _list_nodes(listing: Future[Nodes]) -> None:
    try:
        listing.set_result(live_nodes())
    except Exception as error:
        listing.set_exception(error)


def total_cpus(nodes: Nodes) -> int:
    return int(sum(node.get("CPU", 0) for node in nodes.values()))


def _as_lost(error: Exception) -> Lost:
    text = " ".join(str(error).split())
    if isinstance(error, ray.exceptions.OutOfMemoryError):
        return Lost("its node ran out of memory", blameless=True)
    if isinstance(error, ray.exceptions.ActorUnschedulableError):
        return Lost("its node went before it could start", blameless=True)
    if "worker process has died" in text:
        return Lost("its process died (a crash, a kill or a lack of memory)")
    if isinstance(error, ray.exceptions.ActorUnavailableError):
        return Lost("its process died, or its node stopped answering", blameless=not is_private())
    if "node" in text and any(word in text for word in ("died", "dead", "terminated")):
        return Lost("its node died or was cut off", blameless=True)
    return Lost(f"{type(error).__name__}: {text[-300:]}")
