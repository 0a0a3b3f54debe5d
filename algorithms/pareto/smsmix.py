"""Selection by hypervolume as in SMS-EMOA, with several ways to make a child. It is this project's.

On reals, a child of x comes of one of six ways, where F is uniform from 0.2 to 0.9:

    cross     SBX with a mate, and polynomial mutation
    local     x + F (a - b), where a and b are near x, which does not depend on the axes
    sparse    a + F (b - c) from any three individuals, in a few variables
    jump      a normal step in one variable, on a scale from its range down to a thousandth
    onward    x + G (a - p) for any individual a and a past one p, with G from 0.3 to 1.5, which
              goes on as the population has moved, and so follows a narrow valley
    blend     the mean of six individuals plus (F - 0.2) (b - c), which sees past local ripples

`hopping` and `scanning` each add a way:

    hop       either a mate's very values in some variables, or x +- (a - e) in one variable, where
              e is an individual from any time in the run. Whole differences lead from one local
              optimum to another, where a part of one would end on the ridge between them
    scan      the next point of a global search along one variable, which finds a better local
              optimum that is too narrow for a jump to hit. `scanning.py` has the rules

On bits and orderings the ways are crossover with any mate, crossover with a mate that is near on
the front, a few moves, and otherwise one move. A child that survives earns its way the square root
of its lead: how much worse it could be before an individual dominated it. Each way is drawn in
proportion to its recent earnings for a child, plus a floor.

The population starts small, which nears the front sooner, and grows to fill it in. Most early
children stop halfway to a bound, so that it does not draw them before the inside is searched.
Where variables are discrete, children that repeat an individual are passed over.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

from ..arrays import Array
from ..bounds import box_shares
from ..contract import Search
from ..evolution.mutation import mutate_discrete
from ..parallel.levels import levels, real_variables, snapped
from ..parameters import Count, NonNegative, Size
from ..ranking import COST, INFEASIBLE, OBJECTIVES
from ..spaces import Box, Space
from ..trajectory.moves import MoveState
from .scanning import ScanState, count_minima, extend_line, prepare_scans, scan
from .selection import FrontBreeding, by_volume
from .variation import BLEND, HOP, LOCAL, SCAN, SPARSE, hop, leads, near_mates, vary

_FLOORS = np.array([0.5, 0.03, 0.1, 0.35, 0.3, 0.02])
_FIRST_BLENDS = 0.35  # more of a floor, which fades while the search is early
_SMOOTH_SCANS = 0.2  # the share of their floor that scans have until a line has three minima
_MEMORY = 300  # children
_GROWN = 0.8  # the share of the horizon at which the population has its full size
_FROM_ENDS = 0.1  # of the parents
_EARLY = 0.3  # of the horizon
_RENEWAL = 0.3  # past individuals that are replaced for each child
_LEAST_CLIPPING = 0.3
_SPARES = 3


class MixState(ScanState):
    past: Array
    """Individuals of earlier generations."""
    elders: Array
    """With `hopping`: individuals from all generations so far, each as likely."""
    earnings: Array
    uses: Array
    """For each way, as are the earnings. Both fade."""
    ways: Array
    """Of the children last asked for."""


@dataclass(frozen=True)
class SMSMix(FrontBreeding):
    """SMS-EMOA with a mix of operators that adapts.

    It learns whether crossover, differential steps or steps in one variable pay, so it suits
    separable and rotated problems alike. `auto` uses it for several objectives.

    Source: this project, after Beume, Naujoks and Emmerich (2007) and Vrugt and Robinson (2007).

    Args:
        population_size: The number of individuals that it grows to.
        crossover: The chance that a pair of parents is crossed rather than copied.
        crossover_points: Cuts in a crossover. None: SBX for reals, uniform for bits. Orderings
            ignore it.
        mutations: The mean number of genes that mutate in a child of a crossover.
        bits: The bits that code each real variable in a crossover. None: the reals are the genes.
        crossover_index: The higher, the closer SBX leaves children to their parents.
        mutation_index: The higher, the shorter the steps of polynomial mutation.
        first_size: The number of individuals that it starts with, if that is fewer. With sectors,
            each island samples its part of them.
        offspring: Children in a generation.
        sector: `(i, n)` takes most parents from part i, counted from 0, of n along the front. So
            islands that share their populations do not repeat each other's work.
        hopping: On reals, the floor of a seventh way to make a child, which hops between local
            optima. The other floors add up to 1.3. None: there is no such way.
        scanning: On reals, the floor of a way that searches the whole range of one variable at a
            time, to leave local fronts. None: there is no such way.
    """

    state_type = MixState

    first_size: Annotated[Size, Ge(2)] = 24
    offspring: Size = 50
    sector: tuple[Annotated[int, Ge(0)], Count] = (0, 1)
    hopping: NonNegative | None = None
    scanning: NonNegative | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sector[0] >= self.sector[1]:
            raise ValueError(f"SMSMix: sector (i, n) needs i below n, not {self.sector}")

    def generation_size(self, space: Any) -> int:
        return self.offspring

    def init(self, search: Search[Any]) -> MixState:
        count = max(math.ceil(self._size(search) / self.sector[1]), self.offspring, 2)
        state = self._start(MixState, search, count)
        state.past = state.x[np.arange(self.population_size) % count]
        if self._hops(search.space):
            state.elders = state.past.copy()
        if self.scanning is not None and _has_reals(search.space):
            prepare_scans(state, search.space, self.sector)
        ways = len(self._floors(state, search.space))
        state.earnings, state.uses = np.ones(ways), np.ones(ways)
        return state

    def ask(self, state: MixState, search: Search[Any]) -> Array:  # type: ignore[override]
        if search.generation == 0:
            return state.x
        space = search.space
        if isinstance(space, Box) and not levels(space).any():
            children, state.ways = self._candidates(state, search, self.offspring)
            return children
        children, ways = self._candidates(state, search, _SPARES * self.offspring)
        chosen = _repeats(space, state.x, children).argsort(kind="stable")[: self.offspring]
        state.ways = ways[chosen]
        return np.asarray(children[chosen])

    def tell(self, state: MixState, search: Search[Any], rows: Array, scores: Array) -> None:  # type: ignore[override]
        if search.generation == 0:
            super().tell(state, search, rows, scores)
            return
        if hasattr(state, "line"):
            scanned = state.ways == SCAN
            extend_line(state, rows[scanned], scores[scanned])
        old = len(state.x)
        scores, kept = self._compete(state, search, rows, scores)
        renewed = math.ceil(_RENEWAL * min(len(rows), len(state.past)))
        slots = search.rng.permutation(len(state.past))[:renewed]
        state.past[slots] = state.x[search.rng.integers(len(kept), size=renewed)]
        if self._hops(search.space):
            due = search.rng.random(len(state.elders)) * (search.generation + 1) < 1
            state.elders[due] = state.x[search.rng.integers(len(kept), size=due.sum())]
        fading, count = math.exp(-len(state.ways) / _MEMORY), len(state.uses)
        earned = np.bincount(state.ways, _earnings(scores, old, kept), count)
        state.earnings = fading * state.earnings + earned
        state.uses = fading * state.uses + np.bincount(state.ways, minlength=count) + 1e-3

    def _hops(self, space: Space) -> bool:
        return self.hopping is not None and isinstance(space, Box)

    def _floors(self, state: MixState, space: Space) -> Array:
        if self.scanning is not None and hasattr(state, "line"):
            scanning = self.scanning * (1 if count_minima(state) > 2 else _SMOOTH_SCANS)
            return np.array([*_FLOORS, self.hopping or 0, scanning])
        return np.array([*_FLOORS, self.hopping]) if self._hops(space) else _FLOORS

    def _size(self, search: Search[Any]) -> int:
        first = min(self.first_size, self.population_size)
        return round(first + (self.population_size - first) * min(1, search.progress / _GROWN))

    def _survivors(self, search: Search[Any], scores: Array) -> Array:
        return by_volume(scores, self._size(search))

    def _candidates(self, state: MixState, search: Search[Any], count: int) -> tuple[Array, Array]:
        """Children, and the way that made each."""
        space, x, draws = search.space, state.x, search.rng.random((2, count))
        rates = state.earnings / state.uses + 1e-300
        weights = rates / rates.sum() + self._floors(state, space)
        weights[HOP:SCAN] *= self._hops(space)
        weights[BLEND] += _FIRST_BLENDS * max(0.0, 1 - search.progress / _EARLY)
        edges = weights.cumsum()
        ways = edges.searchsorted(draws[0] * edges[-1])
        points = _shares(state.scores, np.arange(len(x)))
        parents = self._sector_parents(search.rng, points, count)
        real = isinstance(space, Box)
        near = near_mates(search.stream, box_shares(space, x) if real else points, parents)
        nearby = draws[1] < 0.5 if real else ways == LOCAL
        mates = np.where(nearby, near[:, 0], search.rng.integers(len(x), size=count))
        pairs = np.column_stack([parents, mates]).ravel()
        children = self._children(state, search, *self._genes(space, x), pairs)[::2].copy()
        if real:
            clipping = max(_LEAST_CLIPPING, search.progress - _EARLY)
            lower, upper = space.lower, space.upper
            vary(
                search.stream, x, state.past, parents, near, ways, lower, upper, clipping, children
            )
            if self._hops(space):
                hop(search.stream, x, state.elders, parents, ways, lower, upper, children)
            if (scanned := ways == SCAN).any():
                children[scanned] = scan(state, search, parents[scanned])
        else:
            moves = ways >= SPARSE
            children[moves] = _moved(state, search, x[parents[moves]], ways[moves] == SPARSE)
        return children, ways

    def _sector_parents(self, rng: np.random.Generator, points: Array, count: int) -> Array:
        """From this island's part of the front, and a few from the best in each objective."""
        along = (points[:, 0] - points[:, -1]).argsort(kind="stable")
        (part, parts), draws = self.sector, rng.random((2, count))
        shares = (part + draws[0]) / parts
        own = along.take((shares * len(along)).astype(np.intp), mode="clip")
        ends = points.argmin(axis=0)[(draws[0] * points.shape[1]).astype(np.intp)]
        return np.asarray(np.where(draws[1] < _FROM_ENDS, ends, own))


def _has_reals(space: Space) -> bool:
    return isinstance(space, Box) and len(real_variables(space)) > 0


def _shares(scores: Array, measure: Array) -> Array:
    """Objectives over their range in the rows `measure`. Rows that are not feasible lie far out."""
    feasible = scores[:, COST] < INFEASIBLE
    points = scores[:, OBJECTIVES:].clip(-1e100, 1e100)
    measured = points[measure[feasible[measure]]]
    if len(measured):
        low = measured.min(axis=0)
        points = (points - low) / (measured.max(axis=0) - low + 1e-100)
    points[~feasible] = 2.0
    return points.clip(max=2.0)


def _earnings(scores: Array, old: int, kept: Array) -> Array:
    """For each child, which follow the `old` rows. Those that earn anything average 1."""
    survives = np.zeros(len(scores))
    survives[kept] = 1
    earned = survives[old:]
    if (scores[kept, COST] < INFEASIBLE).all():  # until then, it is enough to survive
        earned *= leads(_shares(scores, kept), old) ** 0.5
    return np.asarray(earned * (np.count_nonzero(earned) / (earned.sum() or 1)))


def _moved(state: MoveState, search: Search[Any], rows: Array, further: Array) -> Array:
    """The bits or orderings after one move each, or from two to four where `further`."""
    moves = np.where(further, search.rng.integers(2, 5, len(rows)), 1)
    starts = np.arange(len(rows)).repeat(moves) * rows.shape[1]
    sites = starts + search.rng.integers(rows.shape[1], size=len(starts))
    mutate_discrete(state, search, rows, sites)
    return rows


def _repeats(space: Space, x: Array, children: Array) -> Array:
    """For each child, whether it stands for the same point as an individual or an earlier child."""
    rows = np.vstack([x, children])
    if isinstance(space, Box):
        rows = snapped(box_shares(space, rows), levels(space))
    firsts: dict[bytes, int] = {}
    repeats = [firsts.setdefault(row.tobytes(), i) != i for i, row in enumerate(rows)]
    return np.array(repeats[len(x) :])
