"""Which node each actor goes to."""

from collections import Counter
from dataclasses import dataclass

Nodes = dict[str, dict[str, float]]
"""Each live node's total resources, under Ray's names."""


@dataclass(frozen=True)
class Needs:
    """What each actor reserves. With nothing reserved, any number fit on a node."""

    cpus: float = 0
    gpus: float = 0
    memory: float = 0

    def amounts(self) -> dict[str, float]:
        every = {"CPU": self.cpus, "GPU": self.gpus, "memory": self.memory}
        return {name: amount for name, amount in every.items() if amount}

    def room(self, resources: dict[str, float]) -> float:
        """How many actors a node can hold."""
        fits = (resources.get(name, 0) / amount + 1e-9 for name, amount in self.amounts().items())
        return min((int(count) for count in fits), default=float("inf"))

    def room_on(self, nodes: Nodes) -> float:
        return sum(map(self.room, nodes.values()))

    def explain_shortage(self, nodes: Nodes) -> str:
        def show(name: str, amount: float) -> str:
            return f"{amount / 1e9:.3g} GB of memory" if name == "memory" else f"{amount:g} {name}"

        asked = self.amounts()
        most = {name: max(node.get(name, 0) for node in nodes.values()) for name in asked}
        return (
            f"no node has {' and '.join(show(*item) for item in asked.items())} for an actor; "
            f"the most on any node is {' and '.join(show(*item) for item in most.items())}"
        )


def choose_node(nodes: Nodes, load: Counter[str], needs: Needs) -> str | None:
    """The node with room that would have the fewest actors per core after taking one more."""
    working = {name: node for name, node in nodes.items() if node.get("CPU")} or nodes
    open_nodes = [name for name, node in working.items() if load[name] < needs.room(node)]
    return min(
        open_nodes,
        key=lambda name: (crowding(nodes[name], load[name] + 1), load[name]),
        default=None,
    )


def crowding(resources: dict[str, float], actors: int) -> float:
    """Actors per core; all is equal while each has a core of its own."""
    return max(1.0, actors / (resources.get("CPU") or 1))


def better_node(nodes: Nodes, load: Counter[str], needs: Needs, current: str) -> str | None:
    """A node worth moving one of `current`'s actors to."""
    target = choose_node(nodes, load, needs)
    if target is None or target == current or current not in nodes:
        return None
    if nodes[target].get("CPU") and not nodes[current].get("CPU"):
        return target  # it ran on the head only because no worker had joined yet
    here = (crowding(nodes[current], load[current]), load[current])
    there = (crowding(nodes[target], load[target] + 1), load[target] + 1)
    return target if there < here else None
