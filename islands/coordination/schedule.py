"""Which epochs each island may run, with what mail and budget, and when the run is over.

An epoch *closes* once every island has finished it. Only then is budget moved and are the stopping
rules read, always in island order, so the order in which reports arrive cannot matter. Where
nothing steers the run at those moments, an island waits for its own senders alone.
"""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from itertools import accumulate
from math import inf

from ..algorithms.ranking import COST, INFEASIBLE
from ..ledger import Ledger
from ..messages import UNLIMITED, Allowance, Order, Outcome, Report
from ..plan import Limits, Plan
from ..routing import MAX_LEAD, Router

_ISOLATED_WINDOW = 128  # epochs that an island may run ahead when nothing depends on them
_FEW_SENDERS = 16  # with more, it is cheaper to wait until the epoch closes

EpochWatcher = Callable[[int, dict[int, Outcome]], None]


def split(total: int, weights: Sequence[float]) -> list[int]:
    """Whole parts that add up to the total. With equal weights, the first get the remainder."""
    if len(set(weights)) == 1:
        return [total // len(weights) + (i < total % len(weights)) for i in range(len(weights))]
    sums = list(accumulate(weights))
    edges = [0, *(min(total, round(total * part / sums[-1])) for part in sums[:-1]), total]
    return [edges[i + 1] - edges[i] for i in range(len(weights))]


class Schedule:
    def __init__(self, plan: Plan, ledger: Ledger, on_close: EpochWatcher, watched: bool) -> None:
        self.plan, self.ledger, self._on_close = plan, ledger, on_close
        self._router = Router(plan.channels, plan.n_islands, plan.seed)
        self._allocator = plan.portfolio.allocator
        limits = ledger.limits
        steered = watched or self._allocator or limits.target is not None or limits.patience
        self._window = _ISOLATED_WINDOW if plan.isolated and not steered else plan.lag + 1
        self._lead = 0 if steered else MAX_LEAD
        self._waiting_for: dict[int, set[int]] = {}
        self._sizes = [plan.algorithm(i).generation_size(plan.problem.space) for i in self._islands]

    @property
    def _islands(self) -> range:
        return range(self.plan.n_islands)

    def begin(self, before: Limits | None) -> None:
        """Start, or go on from a checkpoint that was written under the limits `before`."""
        ledger, limits = self.ledger, self.ledger.limits
        if before == limits:
            ledger.message = ledger.message if ledger.finished or ledger.last_epoch else ""
            return
        ledger.message, ledger.finished, ledger.last_epoch = "", False, None
        if before is None:
            ledger.marks = [self.plan.epoch_length] * self.plan.n_islands
        if before is None or _budget(before) != _budget(limits):
            self._extend(before or limits)
        self._read_stopping_rules()
        self._close_finished_epochs()

    def orders(self, island: int) -> list[Order]:
        ledger, length = self.ledger, self.plan.epoch_length
        end = ledger.closed + self._window if ledger.last_epoch is None else ledger.last_epoch
        return [
            Order(
                epoch,
                ledger.marks[island] if self._allocator else (epoch + 1) * length,
                ledger.mail.get(epoch, {}).get(island, []),
            )
            for epoch in range(ledger.cursors[island], end)
        ] or self._early_orders(island)

    def allowance(self, island: int) -> Allowance:
        quota, generations = self.ledger.quotas[island], self.ledger.limits.max_generations
        horizon = min(quota, generations * self._sizes[island] if generations else UNLIMITED)
        return Allowance(quota, generations or UNLIMITED, horizon if horizon < UNLIMITED else None)

    def accept(self, report: Report) -> Iterable[int]:
        """Take in a report. Returns the islands that may have new orders."""
        ledger, island, closed = self.ledger, report.island, self.ledger.closed
        ledger.states[island], ledger.standings[island] = report.state, report.standing
        for outcome in report.outcomes:
            ledger.outcomes.setdefault(outcome.epoch, {})[island] = outcome
            ledger.cursors[island] = outcome.epoch + 1
        self._close_finished_epochs()
        waiting = self._waiting_for.pop(island, ())
        return self._islands if ledger.closed > closed else (island, *waiting)

    def _early_orders(self, island: int) -> list[Order]:
        """The next epoch, if its senders are done. Only one, or it would starve its receivers."""
        ledger, epoch = self.ledger, self.ledger.cursors[island]
        sent = epoch - 1 - self.plan.lag
        if sent >= ledger.closed + self._lead:
            return []
        outcomes, mail = ledger.outcomes.get(sent, {}), []
        for channel in self.plan.due(sent):
            senders = self._router.senders(channel, sent)[island]
            if len(senders) > _FEW_SENDERS:
                return []
            if late := [sender for sender in senders if sender not in outcomes]:
                self._waiting_for.setdefault(late[0], set()).add(island)
                return []
            mail += self._router.gather(channel, senders, outcomes)
        return [Order(epoch, (epoch + 1) * self.plan.epoch_length, mail)]

    def _extend(self, before: Limits) -> None:
        """Share out a new budget, and reopen the epochs that the old one cut short."""
        ledger, total = self.ledger, self.ledger.limits.max_evaluations
        for epoch, outcomes in ledger.outcomes.items():
            for island in [i for i, each in outcomes.items() if self._is_spent(i, each, before)]:
                del outcomes[island]
                ledger.cursors[island] = min(ledger.cursors[island], epoch)
        spent = [standing.evaluations for standing in ledger.standings]
        even = [1.0] * len(spent)
        ledger.quotas = split(total, even) if total else [UNLIMITED] * len(spent)
        if total and any(map(int.__lt__, ledger.quotas, spent)):
            ledger.quotas = list(map(int.__add__, spent, split(total - sum(spent), even)))

    def _close_finished_epochs(self) -> None:
        ledger, count = self.ledger, self.plan.n_islands
        while not ledger.finished and len(ledger.outcomes.get(ledger.closed, ())) == count:
            epoch = ledger.closed
            outcomes = dict(sorted(ledger.outcomes[epoch].items()))
            if all(self._is_spent(*each, ledger.limits) for each in outcomes.items()):
                # The epoch stays open: with a larger budget it goes on where it was cut short.
                ledger.finished = True
                self._note_progress(outcomes.values(), epoch)
                ledger.message = ledger.message or self._target_message() or self._limit_message()
                return
            del ledger.outcomes[epoch]
            ledger.mail.pop(epoch, None)
            ledger.closed += 1
            if mail := self._router.route(self.plan.due(epoch), epoch, outcomes):
                ledger.mail[epoch + 1 + self.plan.lag] = mail
            self._allocate(list(outcomes.values()))
            self._note_progress(outcomes.values(), ledger.closed)
            self._read_stopping_rules()
            self._on_close(epoch, outcomes)

    def _is_spent(self, island: int, outcome: Outcome, limits: Limits) -> bool:
        evaluations, generation = outcome.standing[:2]
        most = limits.max_generations or inf
        return evaluations >= self.ledger.quotas[island] or generation >= most

    def _limit_message(self) -> str:
        limits, spent = self.ledger.limits, self.ledger.evaluations
        if spent == limits.max_evaluations or not limits.max_generations:
            return f"reached max_evaluations ({spent:,})"
        return f"reached max_generations ({limits.max_generations:,})"

    def _allocate(self, outcomes: list[Outcome]) -> None:
        if not self._allocator:
            return
        ledger, total = self.ledger, self.ledger.limits.max_evaluations
        spent = [outcome.standing.evaluations for outcome in outcomes]
        ledger.memory = deepcopy(ledger.memory)  # a checkpoint may be reading the old one
        shares = self._allocator.shares(ledger.memory, outcomes, sum(spent) / (total or inf))
        steps = split(self.plan.epoch_length * len(spent), shares)
        steps = [max(step, share > 0) for step, share in zip(steps, shares, strict=True)]
        # An island that overshot its last mark, to finish a generation, pays that back now.
        ledger.marks = [
            min(m, s) + step for m, s, step in zip(ledger.marks, spent, steps, strict=True)
        ]
        if total:
            ledger.quotas = list(map(int.__add__, spent, split(total - sum(spent), shares)))

    def _note_progress(self, outcomes: Iterable[Outcome], epoch: int) -> None:
        best = min((o.standing.best[COST] for o in outcomes if o.standing.best), default=inf)
        if best < self.ledger.record:
            self.ledger.record, self.ledger.record_epoch = best, epoch

    def _target_message(self) -> str | None:
        target, record = self.ledger.limits.target, self.ledger.record
        if target is not None and record < INFEASIBLE and record <= self.plan.sign * target:
            return f"reached the target ({target:g})"
        return None

    def _read_stopping_rules(self) -> None:
        ledger, patience = self.ledger, self.ledger.limits.patience
        if ledger.last_epoch is None:
            reason = self._target_message()
            if not reason and patience and ledger.closed - ledger.record_epoch >= patience:
                reason = f"ran out of patience: no improvement in {patience:,} epochs"
            if reason:  # islands that run ahead may be anywhere up to here
                ledger.message, ledger.last_epoch = reason, ledger.closed + self.plan.lag
        if ledger.last_epoch is not None and ledger.closed >= ledger.last_epoch:
            ledger.finished = True


def _budget(limits: Limits) -> tuple[int | None, int | None]:
    return limits.max_evaluations, limits.max_generations
