"""From the emigrants that islands offer to the mail that each receives."""

from collections.abc import Mapping, Sequence

import numpy as np

from .algorithms.ranking import order
from .draws import TOPOLOGY, Draws
from .messages import Migrants
from .topologies import Channel, RandomTopology
from .topologies.graphs import FixedTopology, Senders


def can_carry(channel: Channel, n_islands: int) -> bool:
    if isinstance(channel.topology, FixedTopology):
        return any(Router([channel], n_islands, 0).senders(0, 0))
    return n_islands > 1 or not isinstance(channel.topology, RandomTopology)


class Router:
    def __init__(self, channels: Sequence[Channel], n_islands: int, seed: int) -> None:
        self._channels, self._n_islands, self._draws = channels, n_islands, Draws(seed)
        self._known: dict[int, tuple[int, Senders]] = {}

    def senders(self, channel: int, epoch: int) -> Senders:
        topology = self._channels[channel].topology
        key = 0 if isinstance(topology, FixedTopology) else epoch
        if self._known.get(channel, (None,))[0] != key:
            count, name = self._n_islands, type(topology).__name__
            senders = topology.senders(count, epoch, self._draws.at(TOPOLOGY, epoch, channel))
            if len(senders) != count:
                raise ValueError(f"{name} gave senders for {len(senders)} of {count} islands")
            for heard in {id(heard): heard for heard in senders}.values():
                if not all(0 <= sender < count for sender in heard):
                    raise ValueError(f"{name} names an island outside 0 to {count - 1}: {heard}")
            self._known[channel] = key, senders
        return self._known[channel][1]

    def route(
        self, channel: int, epoch: int, offers: Mapping[int, Migrants]
    ) -> dict[int, Migrants]:
        """What each island receives, given what each offers."""
        senders = self.senders(channel, epoch)
        # A broadcast shares one list of senders, so it is merged once, not once an island.
        distinct = {id(heard): heard for heard in senders}
        merged = {
            key: self.merge([offers[sender] for sender in sorted(heard) if sender in offers])
            for key, heard in distinct.items()
        }
        return {island: mail for island, heard in enumerate(senders) if (mail := merged[id(heard)])}

    def merge(self, offers: Sequence[Migrants]) -> Migrants | None:
        """Best first; among equals, in the order of their senders."""
        if len(offers) <= 1:
            return offers[0] if offers else None
        channel = offers[0].channel
        scores = np.concatenate([offer.scores for offer in offers])
        kept = order(scores)
        if self._channels[channel].migration.keep == "best":
            kept = kept[: max(len(offer.rows) for offer in offers)]
        rows = np.concatenate([offer.rows for offer in offers])
        origins = [origin for offer in offers for origin in offer.origins]
        return Migrants(channel, rows[kept], scores[kept], [origins[i] for i in kept])
