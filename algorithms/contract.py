"""What an algorithm is, and all that it may know about the run."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np

from .arrays import Array
from .parameters import Parameters
from .spaces import Box, Space
from .states import BaseState
from .states import State as State

SpaceType = TypeVar("SpaceType", bound=Space)


@dataclass(slots=True)
class Search(Generic[SpaceType]):
    """What the island lends its algorithm. Read it; keep nothing of it.

    Attributes:
        space: What is searched: its `dimension`, `sample`, and for reals its bounds.
        rng: Random numbers for NumPy code. Draw from no other generator.
        stream: Random numbers for kernels; see `streams`.
        horizon: The evaluations to plan for. It can grow, and it can shrink a little.
        starts: The user's starting points, if any. They also arrive as migrants after
            generation 0.
        evaluations: Evaluations in the generations told so far. It does not change between `ask`
            and `tell`.
        generation: Generations told so far: 0 during the first `ask` and `tell`.
        excess: During the `tell` of an algorithm that `reads_constraints`: for each row, how far it
            is beyond each limit of each constraint, which is met at 0 or below. An equality has two
            limits. A row that failed holds NaN, and there are no columns if no row has any values.
        n_objectives: How many objectives the scores hold. It is 1 unless the algorithm is
            `multi_objective`.
        seed: On the first island, the run's seed, with which another library does as it would
            alone. It is None on the others, and after a restart.
    """

    space: SpaceType
    rng: np.random.Generator
    stream: Array
    horizon: int
    starts: Array
    evaluations: int = 0
    generation: int = 0
    excess: Array = field(default_factory=lambda: np.empty((0, 0)))
    n_objectives: int = 1
    seed: int | None = None

    @property
    def progress(self) -> float:
        """The share of the horizon that is spent, from 0 to 1."""
        return min(1.0, self.evaluations / self.horizon)


Intake: TypeAlias = Callable[[Any, Search[Any], Array, Array, Any], None]
"""A method that takes in migrants, as `receive` does: `(state, search, rows, scores, where)`.

`where` comes from the replacement policy. If it is an array of integers, they are slots of the
population. Anything else, such as a weight, is between the policy and the method.
"""


@dataclass(frozen=True)
class Algorithm(Parameters, ABC):
    """Frozen parameters, and methods that work on a `State`. It always minimises.

    A generation is one `ask` and one `tell`. `population` and `receive` are called only between
    generations, and not before the first has ended.

    To make your own, subclass it as a frozen dataclass, whose fields are its parameters, and write
    `init`, `ask` and `tell`. It must not call the objective, read a clock, or remember anything
    outside its state. `islands.testing.check_algorithm` tests it.

    Attributes:
        spaces: The kinds of space that it can search.
        state_type: The class of what `init` returns. Only the built-in algorithms have to say.
        reads_constraints: Whether `tell` needs each constraint's own value, in `search.excess`.
        multi_objective: Whether it searches for a front. Its scores then hold every objective, in
            the columns from `OBJECTIVES` on, and it is refused for a problem that has only one.
    """

    spaces: ClassVar[tuple[type[Space], ...]] = (Box,)
    state_type: ClassVar[type[BaseState]] = State
    reads_constraints: ClassVar[bool] = False
    multi_objective: ClassVar[bool] = False
    # A built-in algorithm sets this if `ask` always returns a new array of the space's type, in C
    # order, which the state does not hold. The island then makes no copy of it.
    _asks_with_new_rows: ClassVar[bool] = False

    @abstractmethod
    def init(self, search: Search[Any]) -> BaseState:
        """The state before the first generation."""

    @abstractmethod
    def ask(self, state: Any, search: Search[Any]) -> Array:
        """One or more rows to evaluate, all inside the space."""

    @abstractmethod
    def tell(self, state: Any, search: Search[Any], rows: Array, scores: Array) -> None:
        """Learn from all the rows last asked for. Both arrays are the algorithm's to keep."""

    def population(self, state: Any) -> tuple[Array, Array]:
        """One or more evaluated rows and their scores. Emigrants are chosen from these."""
        return state.x, state.scores

    def receive(
        self, state: Any, search: Search[Any], rows: Array, scores: Array, slots: Array
    ) -> None:
        """Take in migrants, best first. `slots` are the distinct individuals they replace."""
        state.x[slots] = rows
        state.scores[slots] = scores

    def intake(self, find: Callable[[object], Intake | None]) -> Intake | None:
        """What takes in a replacement policy's migrants, or None if this algorithm cannot.

        `find` is the policy's own `intake`. An algorithm that wraps another passes it on.
        """
        return find(self)

    def state_types(self) -> tuple[type[BaseState], ...]:
        """The class of its state, and then of any state that this wraps."""
        return (self.state_type,)

    def generation_size(self, space: Any) -> int:
        """The usual number of rows in a generation; it turns generations into a horizon."""
        return getattr(self, "population_size", None) or 1

    def check(self, space: Any) -> None:
        """Raise ValueError if these parameters do not suit the space."""

    @property
    def name(self) -> str:
        """What results and messages call it."""
        return type(self).__name__.lower()
