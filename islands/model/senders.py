"""Who sends to whom in each epoch, as the channels' topologies say."""

from collections.abc import Sequence
from functools import lru_cache

from ..topologies import Channel, RandomTopology
from ..topologies.graphs import FixedTopology, Senders
from .seeds import TOPOLOGY, MigrationRandom

MAX_LEAD = 8
"""Epochs, beyond the lag, that an island may get ahead of the slowest."""


class SenderTable:
    """Asks each topology once an epoch, and refuses an answer that does not fit the islands."""

    def __init__(self, channels: Sequence[Channel], n_islands: int, seed: int) -> None:
        self._channels, self._n_islands, self._random = channels, n_islands, MigrationRandom(seed)
        self._fixed = [isinstance(channel.topology, FixedTopology) for channel in channels]
        self._remembered = lru_cache((MAX_LEAD + 1) * len(channels))(self._ask_topology)

    def senders(self, channel: int, epoch: int) -> Senders:
        return self._remembered(channel, 0 if self._fixed[channel] else epoch)

    def _ask_topology(self, channel: int, epoch: int) -> Senders:
        topology, count = self._channels[channel].topology, self._n_islands
        senders = list(topology.senders(count, epoch, self._random.at(TOPOLOGY, epoch, channel)))
        name = type(topology).__name__
        if len(senders) != count:
            raise ValueError(f"{name} gave senders for {len(senders)} of {count} islands")
        for heard in {id(heard): heard for heard in senders}.values():
            if not all(0 <= sender < count for sender in heard):
                raise ValueError(f"{name} names an island outside 0 to {count - 1}: {heard}")
        return senders


def can_carry(channel: Channel, n_islands: int) -> bool:
    if isinstance(channel.topology, FixedTopology):
        return any(SenderTable([channel], n_islands, 0).senders(0, 0))
    return n_islands > 1 or not isinstance(channel.topology, RandomTopology)
