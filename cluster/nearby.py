"""Actors on a private Ray, which are all on this machine.

A Ray call costs over a millisecond, which is more than a cheap epoch does. So once an actor has
answered its first message, it stays in one call and takes the rest over a Unix socket in Ray's
folder, which only this user can enter.
"""

import os
import secrets
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any

import ray

from .actors import ActorPool, as_lost
from .parcel import Parcel
from .placement import Needs
from .pool import Lost, Pool
from .recipient import read_reply
from .startup import is_private, private_folder
from .wire import Line, dial, dumps, readable

_STARTING_POLL_SECONDS = 0.005
_ROLL_CALL_SECONDS = 2.0


@dataclass
class _Link:
    line: Line
    serving: Any
    """The call that the actor stays in. It ends only if the actor dies."""


class NearbyPool(ActorPool):
    def __init__(self, parcel: Parcel, size: int, needs: Needs) -> None:
        super().__init__(parcel, size, needs)
        self._links: dict[int, _Link] = {}
        self._busy: dict[Line, int] = {}
        self._roll_called = monotonic()

    def send(self, slot: int, message: Any) -> None:
        if link := self._links.get(slot):
            self._busy[link.line] = slot
            with suppress(OSError):  # a death shows when we read
                link.line.send(dumps(message))
        else:
            super().send(slot, message)

    def receive(self, timeout: float) -> list[tuple[int, Any]]:
        replies = []
        if self._calls:
            replies = super().receive(0 if self._busy else timeout)
            timeout = 0 if replies else min(timeout, _STARTING_POLL_SECONDS)
            for slot, reply in replies:
                if not isinstance(reply, Lost) and not self.is_crowded:
                    self._link(slot)
        ready = readable(self._busy, timeout) if self._busy else []
        replies += [self._read(line) for line in ready]
        if monotonic() - self._roll_called > _ROLL_CALL_SECONDS:
            self._roll_called = monotonic()  # a process that it forked can hold its socket open
            ended = [
                s for s in self._busy.values() if ray.wait([self._links[s].serving], timeout=0)[0]
            ]
            replies += [(slot, self._bury(slot)) for slot in ended]
        return replies

    def drop(self, slot: int) -> None:
        super().drop(slot)
        if link := self._links.pop(slot, None):
            self._busy.pop(link.line, None)
            link.line.close()

    def _link(self, slot: int) -> None:
        handle = self._actors[slot].handle
        path = os.path.join(private_folder(), secrets.token_hex(8))
        with suppress(ray.exceptions.RayError, OSError):  # it has died, as its next call will show
            ray.get(handle.listen.remote(path))
            self._links[slot] = _Link(dial(path), handle.serve.remote())

    def _read(self, line: Line) -> tuple[int, Any]:
        slot = self._busy.pop(line)
        try:
            reply = line.read()
        except (EOFError, OSError):
            return slot, self._bury(slot)
        return slot, read_reply(reply)

    def _bury(self, slot: int) -> Lost:
        lost = Lost("its process ended")
        try:
            ray.get(self._links[slot].serving, timeout=10)
        except ray.exceptions.RayError as error:
            lost = as_lost(error)
        self.drop(slot)
        return lost


def open_actors(parcel: Parcel, size: int, needs: Needs) -> Pool:
    return (NearbyPool if is_private() else ActorPool)(parcel, size, needs)
