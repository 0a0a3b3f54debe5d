"""When migrants travel, how many, and over which topology."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal

from .checks import check_choice, check_count, check_positive
from .graphs import Topology, as_topology
from .policies import REPLACEMENTS, SELECTIONS, Replacement, Selection

MAX_LAG = 1000


@dataclass(frozen=True)
class Migration:
    """An exchange every so many `generations`, or so many `evaluations`, of each island."""

    generations: int | None = None
    evaluations: int | None = None
    size: int | float = 2
    """Emigrants per island: a count, or (as a float) a share of its population."""
    select: Selection | str = "best"
    replace: Replacement | str = "worst"
    keep: Literal["all", "best"] = "all"
    """Whether a receiver gets all its senders' emigrants, or only the best `size` among them."""
    lag: int = 0
    """Epochs that migrants spend on the way, which is how far an island may run ahead."""
    mode: Literal["sync", "async"] = "sync"
    """In "async" nobody waits, and the seed no longer fixes the result."""

    def __post_init__(self) -> None:
        if self.generations is not None and self.evaluations is not None:
            raise ValueError("Migration: give generations or evaluations, not both")
        for unit in ("generations", "evaluations"):
            if getattr(self, unit) is not None:
                check_count(f"Migration: {unit}", getattr(self, unit))
        if isinstance(self.size, Integral):
            check_count("Migration: size", self.size)
        else:
            check_positive("Migration: size, as a share,", self.size, 1)
        if not isinstance(self.select, Selection):
            check_choice("select policy", self.select, SELECTIONS)
        if not isinstance(self.replace, Replacement):
            check_choice("replace policy", self.replace, REPLACEMENTS)
        check_choice("keep rule", self.keep, ("all", "best"))
        check_choice("mode", self.mode, ("sync", "async"))
        check_count("Migration: lag", self.lag, least=0)
        if self.lag > MAX_LAG:
            raise ValueError(f"Migration: lag may be at most {MAX_LAG}, not {self.lag}")
        if self.lag and self.mode == "async":
            raise ValueError("Migration: lag has no meaning when mode is 'async'")

    @property
    def interval(self) -> int | None:
        return self.generations or self.evaluations

    @property
    def selection(self) -> Selection:
        return SELECTIONS[self.select] if isinstance(self.select, str) else self.select

    @property
    def replacement(self) -> Replacement:
        return REPLACEMENTS[self.replace] if isinstance(self.replace, str) else self.replace

    def count(self, population: int) -> int:
        wanted = round(self.size * population) if isinstance(self.size, float) else self.size
        return max(1, min(int(wanted), population))


@dataclass(frozen=True, init=False)
class Channel:
    """One stream of migrants. A run may have several, each with its own interval."""

    topology: Topology
    migration: Migration = field(default_factory=Migration)

    def __init__(self, topology: Topology | str, migration: Migration | None = None) -> None:
        if not isinstance(migration, Migration | None):
            raise ValueError(f"migration must be a Migration, not {migration!r}")
        object.__setattr__(self, "topology", as_topology(topology))
        object.__setattr__(self, "migration", migration or Migration())
