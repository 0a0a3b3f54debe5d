"""Thousands of workers, through a dispatcher for each team of them.

A Ray call costs its sender most of a millisecond, so one process can feed only about a
thousand evaluations a second. A dispatcher takes a whole team's messages in one call, and makes
the calls to its workers itself. To its user this is a pool like any other.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .pool import MAX_LOSSES, ClusterError, Lost, Pool

TEAM_SIZE = 512
EXCHANGE_SECONDS = 0.02
"""How long a dispatcher gathers replies. A worker waits about twice this between evaluations."""


class Exchange(NamedTuple):
    """For a dispatcher's workers, by their numbers in the team."""

    drops: list[int]
    messages: dict[int, Any]


@dataclass
class TeamService:
    """What a dispatcher runs."""

    open_team: Callable[[], Pool]
    _pool: Pool | None = field(default=None, init=False)

    def __call__(self, exchange: Exchange) -> list[tuple[int, Any]]:
        deadline = time.monotonic() + EXCHANGE_SECONDS
        pool = self._pool = self._pool or self.open_team()
        for slot in exchange.drops:
            pool.drop(slot)
        for slot, message in exchange.messages.items():
            pool.send(slot, message)
        time.sleep(max(0, deadline - time.monotonic()))
        return pool.take()

    def close(self) -> None:
        if self._pool:
            self._pool.close()


class TeamsPool(Pool):
    """Slot `i` is worker `i % TEAM_SIZE` of dispatcher `i // TEAM_SIZE`."""

    def __init__(self, dispatchers: Pool, size: int, room: Callable[[], int]) -> None:
        self._dispatchers, self.arrived = dispatchers, dispatchers.arrived
        self.size, self._room = size, room
        self._outgoing = [Exchange([], {}) for _ in range(dispatchers.size)]
        self._busy: list[set[int]] = [set() for _ in range(dispatchers.size)]
        self._exchanging: set[int] = set()
        self._lives, self._losses = [0] * size, [0] * dispatchers.size

    def send(self, slot: int, message: Any) -> None:
        team, member = divmod(slot, TEAM_SIZE)
        self._outgoing[team].messages[member] = message
        self._busy[team].add(member)

    def take(self) -> list[tuple[int, Any]]:
        # Only now, so that the answers to the last replies go out together.
        for team, busy in enumerate(self._busy):
            if team not in self._exchanging and (busy or self._outgoing[team].drops):
                self._exchanging.add(team)
                self._dispatchers.send(team, self._outgoing[team])
                self._outgoing[team] = Exchange([], {})
        replies = []
        for team, reply in self._dispatchers.take():
            self._exchanging.remove(team)
            self.arrived.set()  # its next exchange is due at the next `take`
            replies += (
                self._lose(team, reply) if isinstance(reply, Lost) else self._read(team, reply)
            )
        return replies

    def drop(self, slot: int) -> None:
        team, member = divmod(slot, TEAM_SIZE)
        self._outgoing[team].drops.append(member)
        self._outgoing[team].messages.pop(member, None)
        self._busy[team].discard(member)
        self._lives[slot] += 1

    def incarnation(self, slot: int) -> object:
        return self._lives[slot]

    def wait(self, timeout: float) -> None:
        self._dispatchers.wait(timeout)

    def room(self) -> int:
        return min(self.size, self._room())

    def cores(self) -> int:
        return self._dispatchers.cores()

    def close(self) -> None:
        self._dispatchers.close()

    def _read(self, team: int, replies: list[tuple[int, Any]]) -> list[tuple[int, Any]]:
        self._losses[team], kept = 0, []
        for member, reply in replies:
            if member not in self._outgoing[team].drops:
                self._busy[team].discard(member)
                self._lives[team * TEAM_SIZE + member] += isinstance(reply, Lost)
                kept.append((team * TEAM_SIZE + member, reply))
        return kept

    def _lose(self, team: int, lost: Lost) -> list[tuple[int, Any]]:
        """A dispatcher's workers end with it."""
        self._losses[team] += 1
        if self._losses[team] >= MAX_LOSSES:
            raise ClusterError(f"a dispatcher was lost {MAX_LOSSES} times in a row: {lost.cause}")
        first, busy = team * TEAM_SIZE, self._busy[team]
        self._busy[team], self._outgoing[team] = set(), Exchange([], {})
        for slot in range(first, min(first + TEAM_SIZE, self.size)):
            self._lives[slot] += 1
        return [
            (first + member, Lost("its dispatcher was lost", blameless=True)) for member in busy
        ]
