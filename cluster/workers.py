"""The pool of evaluation workers that suits the Ray in use."""

import math
from dataclasses import replace
from functools import partial
from threading import Event

from . import teams
from .actors import ActorPool, ReservingPool
from .payload import Payload
from .placement import Needs
from .pool import Pool
from .private_ray import is_private
from .ray_pool import live_nodes


def worker_needs(asked: Needs, takes_a_core: bool) -> Needs:
    """On a cluster a worker takes a core. A private Ray runs as many as are asked for."""
    return replace(asked, cpus=asked.cpus or int(takes_a_core and not is_private()))


def workers_that_fit(needs: Needs) -> int:
    return int(replace(needs, cpus=needs.cpus or 1).room_on(live_nodes()))


def open_workers(payload: Payload, count: int, needs: Needs, arrived: Event) -> Pool:
    """A count of -1 is one worker for each core, also of nodes that join later."""
    size = max(1, workers_that_fit(needs)) if count == -1 else count
    if size <= teams.TEAM_SIZE:
        return _open_team(payload, size, needs, arrived, follows_cores=count == -1)
    payload = payload if is_private() else payload.with_sources()
    service = teams.TeamService(partial(_open_team, payload, teams.TEAM_SIZE, needs))
    packed = replace(Payload.of(service), search_path=[])  # it runs none of the user's code
    dispatchers = ActorPool(
        packed, math.ceil(size / teams.TEAM_SIZE), Needs(), "Dispatcher", arrived
    )
    room = partial(workers_that_fit, needs) if needs.amounts() else lambda: size
    return teams.TeamsPool(dispatchers, size, room)


def _open_team(
    payload: Payload,
    size: int,
    needs: Needs,
    arrived: Event | None = None,
    follows_cores: bool = False,
) -> Pool:
    if needs.amounts():
        return ReservingPool(payload, size, needs, arrived, follows_cores)
    return ActorPool(payload, size, needs, "Worker", arrived)
