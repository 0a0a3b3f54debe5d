"""Who sends to whom, what is sent, and what the receiver does with it."""

from .graphs import (
    Broadcast,
    FullyConnected,
    Graph,
    Hypercube,
    Isolated,
    Pairs,
    RandomTopology,
    Ring,
    Star,
    Topology,
    Torus,
    TwoWayRing,
)
from .migration import Channel, Migration
from .policies import Copies, Deposit, MutatedCopies, Replacement, Selection, Tournament
from .strategies import PACS, PPSO, Strategy

__all__ = [
    "PACS",
    "PPSO",
    "Broadcast",
    "Channel",
    "Copies",
    "Deposit",
    "FullyConnected",
    "Graph",
    "Hypercube",
    "Isolated",
    "Migration",
    "MutatedCopies",
    "Pairs",
    "RandomTopology",
    "Replacement",
    "Ring",
    "Selection",
    "Star",
    "Strategy",
    "Topology",
    "Torus",
    "Tournament",
    "TwoWayRing",
]
