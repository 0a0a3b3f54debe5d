"""Which epochs each island may run, with what migrants and budget, and when the run is over.

An epoch *closes* once every island has finished it. Only then is budget moved and are the stopping
rules read, always in island order, so the order in which reports arrive cannot matter. Where
nothing steers the run at those moments, an island waits for its own senders alone.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from copy import deepcopy
from itertools import accumulate, repeat
from math import inf

from ..algorithms.arrays import Array
from ..algorithms.ranking import COST, INFEASIBLE
from ..model.front import Front
from ..model.messages import UNLIMITED, Budget, EpochResult, EpochTask, Report
from ..model.plan import BudgetMover, Limits, Plan, RoleMover
from ..model.run_state import RunState
from ..model.senders import MAX_LEAD
from .routing import Router

_ISOLATED_WINDOW = 128  # epochs that an island may run ahead when nothing depends on them
_FEW_SENDERS = 16  # with more, it is cheaper to wait until the epoch closes

EpochWatcher = Callable[[int, dict[int, EpochResult]], None]


def split(total: int, weights: Sequence[float]) -> list[int]:
    """Whole parts that add up to the total. With equal weights, the first get the remainder."""
    if len(set(weights)) == 1:
        return [total // len(weights) + (i < total % len(weights)) for i in range(len(weights))]
    sums = list(accumulate(weights))
    edges = [0, *(min(total, round(total * part / sums[-1])) for part in sums[:-1]), total]
    return [edges[i + 1] - edges[i] for i in range(len(weights))]


class Schedule:
    """Hands out epochs and takes in reports. It is the one writer of the `RunState`."""

    def __init__(
        self, plan: Plan, run_state: RunState, on_close: EpochWatcher, watched: bool
    ) -> None:
        self.plan, self.run_state, self._on_close = plan, run_state, on_close
        self._router = Router(plan.channels, plan.n_islands, plan.seed)
        allocator = plan.portfolio.allocator
        self._allocator = allocator if isinstance(allocator, BudgetMover) else None
        self._role_mover = allocator if isinstance(allocator, RoleMover) else None
        self._watched = watched
        self._waiting_for: dict[int, set[int]] = {}
        self._sizes = [plan.algorithm(i).generation_size(plan.problem.space) for i in self._islands]

    @property
    def _islands(self) -> range:
        return range(self.plan.n_islands)

    def begin(self, limits: Limits, resumed: bool) -> None:
        """Start, or go on from a checkpoint that may have been written under other limits."""
        plan, run_state = self.plan, self.run_state
        before, run_state.limits = run_state.limits if resumed else None, limits
        steered = (
            self._watched
            or plan.portfolio.allocator
            or limits.target is not None
            or limits.patience
        )
        self._window = _ISOLATED_WINDOW if plan.isolated and not steered else plan.lag + 1
        self._lead = 0 if steered else MAX_LEAD
        is_used_up = run_state.finished and any(each.used_up for each in run_state.progress)
        if before == limits or is_used_up:
            run_state.message = (
                run_state.message if run_state.finished or run_state.last_epoch else ""
            )
            return
        run_state.message, run_state.finished, run_state.last_epoch = "", False, None
        if before is None:
            run_state.epoch_ends = [self.plan.epoch_length] * self.plan.n_islands
        if before is None or _budget(before) != _budget(limits):
            self._extend(before or limits)
        self._read_stopping_rules()
        self._close_finished_epochs()

    def epoch_tasks(self, island: int) -> list[EpochTask]:
        run_state, length = self.run_state, self.plan.epoch_length
        end = (
            run_state.closed + self._window
            if run_state.last_epoch is None
            else run_state.last_epoch
        )
        return [
            EpochTask(
                epoch,
                run_state.epoch_ends[island] if self._allocator else (epoch + 1) * length,
                run_state.arrivals.get(epoch, {}).get(island, []),
                run_state.roles.get(epoch, {}).get(island),
            )
            for epoch in range(run_state.current_epochs[island], end)
        ] or self._early_tasks(island)

    def budget(self, island: int) -> Budget:
        quota, generations = self.run_state.quotas[island], self.run_state.limits.max_generations
        horizon = min(quota, generations * self._sizes[island] if generations else UNLIMITED)
        return Budget(quota, generations or UNLIMITED, horizon if horizon < UNLIMITED else None)

    def accept(self, report: Report) -> Iterable[int]:
        """Take in a report. Returns the islands that may have new epochs to run."""
        run_state, island, closed = self.run_state, report.island, self.run_state.closed
        run_state.states[island], run_state.progress[island] = report.state, report.progress
        for result in report.results:
            run_state.results.setdefault(result.epoch, {})[island] = result
            run_state.current_epochs[island] = result.epoch + 1
        self._close_finished_epochs()
        waiting = self._waiting_for.pop(island, ())
        return self._islands if run_state.closed > closed else (island, *waiting)

    def note_elapsed(self, seconds: float) -> None:
        self.run_state.elapsed = seconds

    def note_load(self, workers: int, busy: float) -> None:
        self.run_state.workers, self.run_state.busy_workers = workers, busy

    def note_recovery(self) -> None:
        self.run_state.recoveries += 1

    def note_trials(self, asked: int, out: dict[int, tuple[int, int, Array]]) -> None:
        self.run_state.trials_asked, self.run_state.trials_out = asked, out

    def note_stop(self, reason: str) -> None:
        """Say why the run stops short, unless a stopping rule has said so already."""
        self.run_state.message = self.run_state.message or reason

    def _early_tasks(self, island: int) -> list[EpochTask]:
        """The next epoch, if its senders are done. Only one, or it would starve its receivers."""
        run_state, epoch = self.run_state, self.run_state.current_epochs[island]
        sent = epoch - 1 - self.plan.lag
        if sent >= run_state.closed + self._lead or run_state.last_epoch is not None:
            return []
        results, arrivals = run_state.results.get(sent, {}), []
        for channel in self.plan.due(sent):
            senders = self._router.senders(channel, sent)[island]
            if len(senders) > _FEW_SENDERS:
                return []
            if late := [sender for sender in senders if sender not in results]:
                self._waiting_for.setdefault(late[0], set()).add(island)
                return []
            arrivals += self._router.gather(channel, senders, results)
        return [EpochTask(epoch, (epoch + 1) * self.plan.epoch_length, arrivals)]

    def _extend(self, before: Limits) -> None:
        """Share out a new budget, and reopen the epochs that the old one cut short."""
        run_state, total = self.run_state, self.run_state.limits.max_evaluations
        for epoch, results in run_state.results.items():
            for island in [i for i, each in results.items() if self._is_spent(i, each, before)]:
                del results[island]
                run_state.current_epochs[island] = min(run_state.current_epochs[island], epoch)
        spent = [progress.evaluations for progress in run_state.progress]
        even = [1.0] * len(spent)
        run_state.quotas = split(total, even) if total else [UNLIMITED] * len(spent)
        if total and any(map(int.__lt__, run_state.quotas, spent)):
            run_state.quotas = list(map(int.__add__, spent, split(total - sum(spent), even)))

    def _close_finished_epochs(self) -> None:
        run_state, count = self.run_state, self.plan.n_islands
        while not run_state.finished and len(run_state.results.get(run_state.closed, ())) == count:
            epoch = run_state.closed
            results = dict(sorted(run_state.results[epoch].items()))
            if all(map(self._is_spent, results, results.values(), repeat(run_state.limits))):
                # The epoch stays open: with a larger budget it goes on where it was cut short.
                run_state.finished = True
                self._note_progress(results.values(), epoch)
                run_state.message = (
                    run_state.message or self._target_message() or self._limit_message()
                )
                return
            del run_state.results[epoch]
            run_state.arrivals.pop(epoch, None)
            run_state.roles.pop(epoch, None)
            run_state.closed += 1
            due = not self.plan.isolated and self.plan.due(epoch)
            if due and (arrivals := self._router.route(due, epoch, results)):
                run_state.arrivals[epoch + 1 + self.plan.lag] = arrivals
            in_order = [*results.values()]
            self._allocate(in_order)
            self._move_roles(epoch, in_order)
            self._note_progress(in_order, run_state.closed)
            self._read_stopping_rules()
            self._on_close(epoch, results)

    def _is_spent(self, island: int, result: EpochResult, limits: Limits) -> bool:
        evaluations, generation = result.progress[:2]
        most = limits.max_generations or inf
        is_over = result.progress.used_up or generation >= most
        return is_over or evaluations >= self.run_state.quotas[island]

    def _limit_message(self) -> str:
        limits, spent = self.run_state.limits, self.run_state.evaluations
        if spent != limits.max_evaluations and any(p.used_up for p in self.run_state.progress):
            return "the space is used up: every point has been tried"
        if spent == limits.max_evaluations or not limits.max_generations:
            return f"reached max_evaluations ({spent:,})"
        return f"reached max_generations ({limits.max_generations:,})"

    def _allocate(self, results: list[EpochResult]) -> None:
        if not self._allocator:
            return
        run_state, total = self.run_state, self.run_state.limits.max_evaluations
        spent = [result.progress.evaluations for result in results]
        run_state.memory = deepcopy(run_state.memory)  # a checkpoint may be reading the old one
        shares = self._allocator.shares(run_state.memory, results, sum(spent) / (total or inf))
        steps = split(self.plan.epoch_length * len(spent), shares)
        steps = [max(step, share > 0) for step, share in zip(steps, shares, strict=True)]
        # An island that overshot its last mark, to finish a generation, pays that back now.
        run_state.epoch_ends = [
            min(m, s) + step for m, s, step in zip(run_state.epoch_ends, spent, steps, strict=True)
        ]
        if total:
            run_state.quotas = list(map(int.__add__, spent, split(total - sum(spent), shares)))

    def _move_roles(self, epoch: int, results: list[EpochResult]) -> None:
        if self._role_mover:
            run_state = self.run_state
            spent = sum(result.progress.evaluations for result in results)
            share = spent / (run_state.limits.max_evaluations or inf)
            run_state.memory = deepcopy(run_state.memory)  # a checkpoint may be reading the old one
            if moves := self._role_mover.moves(run_state.memory, results, share):
                run_state.roles[epoch + 1 + self.plan.lag] = moves

    def _note_progress(self, results: Collection[EpochResult], epoch: int) -> None:
        best = min((o.progress.best[COST] for o in results if o.progress.best), default=inf)
        if self.plan.objectives and best < INFEASIBLE:
            self._note_front(results, epoch)
        elif best < self.run_state.best_cost and not self.run_state.front:
            self.run_state.best_cost, self.run_state.best_epoch = best, epoch

    def _note_front(self, results: Collection[EpochResult], epoch: int) -> None:
        run_state, earlier = self.run_state, self.run_state.front or Front()
        front = earlier.with_points(result.finds for result in results)
        made = sum(result.progress.evaluations for result in results)
        made = run_state.evaluations if self.plan.asynchronous else made
        if front.is_due(made) or run_state.finished:
            front = front.measured(made, self.plan.reference)
            if front.improves_on(earlier):
                run_state.best_epoch = epoch
        run_state.front = front

    def _target_message(self) -> str | None:
        run_state, target = self.run_state, self.run_state.limits.target
        if target is None:
            return None
        if run_state.front and run_state.front.hypervolume >= target:
            return f"reached the target hypervolume ({target:g})"
        if run_state.best_cost < INFEASIBLE and run_state.best_cost <= self.plan.sign * target:
            return f"reached the target ({target:g})"
        return None

    def _read_stopping_rules(self) -> None:
        run_state, patience = self.run_state, self.run_state.limits.patience
        if run_state.last_epoch is None:
            reason = self._target_message()
            is_measured = not (run_state.front and run_state.front.waiting)
            idle = run_state.closed - run_state.best_epoch
            if not reason and patience and idle >= patience and is_measured:
                reason = f"ran out of patience: no improvement in {patience:,} epochs"
            if reason:  # islands that run ahead may be anywhere up to here
                run_state.message, run_state.last_epoch = reason, run_state.closed + self.plan.lag
        if run_state.last_epoch is not None and run_state.closed >= run_state.last_epoch:
            run_state.finished = True


def _budget(limits: Limits) -> tuple[int | None, int | None]:
    return limits.max_evaluations, limits.max_generations
