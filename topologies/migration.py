"""When migrants travel, how many, and over which topology."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Annotated, Literal

from annotated_types import Le

from .graphs import Topology, as_topology
from .parameters import Checked, Count, Index, Share, check, check_name
from .policies import REPLACEMENTS, SELECTIONS, Replacement, Selection

MAX_LAG = 1000


@dataclass(frozen=True)
class Migration(Checked):
    """When islands exchange individuals, how many, and what becomes of them.

        Migration(generations=20, size=0.1, replace="worst-if-better")

    Args:
        generations: The generations of each island between two exchanges.
        evaluations: The same in evaluations, in place of `generations`.
        size: Emigrants per island: a count, or (as a float) a share of its population.
        select: Who is sent: "best", "random", "tournament" or a `Selection`.
        replace: Whom they replace: "worst", "worst-if-better", "random" or a `Replacement`.
        keep: Whether a receiver gets "all" its senders' emigrants, or only the "best" `size`
            among them.
        lag: Epochs that migrants spend on the way, which is how far an island may run ahead.
        mode: "sync" or "async". In "async" nobody waits, and the seed no longer fixes the result.
    """

    generations: Count | None = None
    evaluations: Count | None = None
    size: Count | Share = 2
    select: Selection | str = "best"
    replace: Replacement | str = "worst"
    keep: Literal["all", "best"] = "all"
    lag: Annotated[Index, Le(MAX_LAG)] = 0
    mode: Literal["sync", "async"] = "sync"

    def __post_init__(self) -> None:
        if self.generations is not None and self.evaluations is not None:
            raise ValueError("Migration: give generations or evaluations, not both")
        # The unions first, as their own messages would not say what was meant.
        if isinstance(self.size, bool):
            raise ValueError(f"Migration: size should be a count or a share, not {self.size}")
        if not isinstance(self.size, Integral):
            check("Migration: size, as a share,", Share, self.size)
        if not isinstance(self.select, Selection):
            check_name("Migration: select policy", self.select, SELECTIONS)
        if not isinstance(self.replace, Replacement):
            check_name("Migration: replace policy", self.replace, REPLACEMENTS)
        super().__post_init__()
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
        """The emigrants from a population of this size."""
        wanted = round(self.size * population) if isinstance(self.size, float) else self.size
        return max(1, min(int(wanted), population))


@dataclass(frozen=True, init=False)
class Channel:
    """One stream of migrants. A run may have several, each with its own interval.

    Args:
        topology: A `Topology`, or the name of one.
        migration: By default `Migration()`.
    """

    topology: Topology
    migration: Migration = field(default_factory=Migration)

    def __init__(self, topology: Topology | str, migration: Migration | None = None) -> None:
        if not isinstance(migration, Migration | None):
            raise ValueError(f"migration must be a Migration, not {migration!r}")
        object.__setattr__(self, "topology", as_topology(topology))
        object.__setattr__(self, "migration", migration or Migration())
