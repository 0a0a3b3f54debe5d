"""From the emigrants that islands offer to the mail that each receives."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from .algorithms.ranking import order
from .draws import TOPOLOGY, Draws
from .messages import Migrants, Outcome
from .topologies import Channel, RandomTopology
from .topologies.graphs import FixedTopology, Senders

MAX_LEAD = 8
"""Epochs, beyond the lag, that an island may get ahead of the slowest."""


def can_carry(channel: Channel, n_islands: int) -> bool:
    if isinstance(channel.topology, FixedTopology):
        return any(Router([channel], n_islands, 0).senders(0, 0))
    return n_islands > 1 or not isinstance(channel.topology, RandomTopology)


class Router:
    def __init__(self, channels: Sequence[Channel], n_islands: int, seed: int) -> None:
        self._channels, self._n_islands, self._draws = channels, n_islands, Draws(seed)
        self._fixed = [isinstance(channel.topology, FixedTopology) for channel in channels]
        self._remembered = lru_cache((MAX_LEAD + 1) * len(channels))(self._ask_topology)

    def senders(self, channel: int, epoch: int) -> Senders:
        return self._remembered(channel, 0 if self._fixed[channel] else epoch)

    def route(
        self, channels: Sequence[int], epoch: int, outcomes: Mapping[int, Outcome]
    ) -> dict[int, list[Migrants]]:
        """What each island receives, given how the epoch ended on all of them."""
        mail: dict[int, list[Migrants]] = {}
        for channel in channels:
            gathered: dict[int, list[Migrants]] = {}
            for island, heard in enumerate(self.senders(channel, epoch)):
                if id(heard) not in gathered:  # a broadcast shares one list, so it is merged once
                    gathered[id(heard)] = self.gather(channel, heard, outcomes)
                for migrants in gathered[id(heard)]:
                    mail.setdefault(island, []).append(migrants)
        return mail

    def gather(
        self, channel: int, senders: Sequence[int], outcomes: Mapping[int, Outcome]
    ) -> list[Migrants]:
        offers = (offer for sender in sorted(senders) for offer in outcomes[sender].offers)
        return self.merge([offer for offer in offers if offer.channel == channel])

    def merge(self, offers: list[Migrants]) -> list[Migrants]:
        """One group, or none. Best first; among equals, in the order of their senders."""
        if len(offers) <= 1:
            return offers
        channel = offers[0].channel
        scores = np.concatenate([offer.scores for offer in offers])
        kept = order(scores)
        if self._channels[channel].migration.keep == "best":
            kept = kept[: max(len(offer.rows) for offer in offers)]
        rows = np.concatenate([offer.rows for offer in offers])
        origins = [origin for offer in offers for origin in offer.origins]
        return [Migrants(channel, rows[kept], scores[kept], [origins[i] for i in kept])]

    def _ask_topology(self, channel: int, epoch: int) -> Senders:
        topology, count = self._channels[channel].topology, self._n_islands
        senders = list(topology.senders(count, epoch, self._draws.at(TOPOLOGY, epoch, channel)))
        name = type(topology).__name__
        if len(senders) != count:
            raise ValueError(f"{name} gave senders for {len(senders)} of {count} islands")
        for heard in {id(heard): heard for heard in senders}.values():
            if not all(0 <= sender < count for sender in heard):
                raise ValueError(f"{name} names an island outside 0 to {count - 1}: {heard}")
        return senders
