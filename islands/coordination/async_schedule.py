"""`mode="async"`: nobody waits. Islands draw on one budget and take what mail has come."""

from collections.abc import Iterable
from math import inf

from ..ledger import Ledger
from ..messages import UNLIMITED, Allowance, Migrants, Order, Outcome, Report
from ..plan import Limits, Plan
from .schedule import EpochWatcher, Schedule


class AsyncSchedule(Schedule):
    """An epoch counts as closed for every `n_islands` that the islands finish between them."""

    def __init__(self, plan: Plan, ledger: Ledger, on_close: EpochWatcher, watched: bool) -> None:
        super().__init__(plan, ledger, on_close, watched)
        self._granted, self._epochs = sum(ledger.quotas), sum(ledger.cursors)
        self._working = set(self._islands)

    def begin(self, before: Limits | None) -> None:
        super().begin(before)
        for island in self._islands:
            self._grant(island)
        self._close_finished_epochs()

    def orders(self, island: int) -> list[Order]:
        ledger, epoch = self.ledger, self.ledger.cursors[island]
        if ledger.finished or island not in self._working:
            return []
        mail = ledger.mail.get(epoch, {}).get(island, [])
        return [Order(epoch, (epoch + 1) * self.plan.epoch_length, mail)]

    def allowance(self, island: int) -> Allowance:
        ledger, limits = self.ledger, self.ledger.limits
        generations = limits.max_generations or UNLIMITED
        horizon = min(generations * self._sizes[island], UNLIMITED)
        if limits.max_evaluations:  # the share of the budget that it has taken so far
            share = ledger.quotas[island] / max(self._granted, 1)
            horizon = min(horizon, round(limits.max_evaluations * share))
        return Allowance(
            ledger.quotas[island], generations, horizon if horizon < UNLIMITED else None
        )

    def accept(self, report: Report) -> Iterable[int]:
        ledger, island = self.ledger, report.island
        ledger.states[island], ledger.standings[island] = report.state, report.standing
        for outcome in report.outcomes:
            self._post(island, outcome)
            self._open_next_epoch(island, outcome.epoch)
            self._epochs += 1
            ledger.closed = self._epochs // self.plan.n_islands
            self._note_progress([outcome], ledger.closed)
            self._read_stopping_rules()
            self._on_close(outcome.epoch, {island: outcome})
        self._close_finished_epochs()
        return (island,)

    def _extend(self, before: Limits) -> None:
        self.ledger.quotas = [standing.evaluations for standing in self.ledger.standings]
        self._granted = sum(self.ledger.quotas)

    def _close_finished_epochs(self) -> None:
        if not self._working and not self.ledger.finished:
            self.ledger.finished = True
            self.ledger.message = self._limit_message()

    def _post(self, sender: int, outcome: Outcome) -> None:
        """A sender's newest emigrants take the place of any of its own that still wait."""
        inboxes = self.ledger.inboxes
        for offer in outcome.offers:
            for island, heard in enumerate(self._router.senders(offer.channel, outcome.epoch)):
                if sender in heard:
                    source = offer.channel, sender
                    others = [
                        m for m in inboxes.get(island, []) if (m.channel, m.origins[0]) != source
                    ]
                    inboxes[island] = [*others, offer]

    def _open_next_epoch(self, island: int, finished: int) -> None:
        ledger = self.ledger
        ledger.mail.get(finished, {}).pop(island, None)
        if not ledger.mail.get(finished):
            ledger.mail.pop(finished, None)
        by_channel: dict[int, list[Migrants]] = {}
        for offer in ledger.inboxes.pop(island, []):
            by_channel.setdefault(offer.channel, []).append(offer)
        if mail := [m for key in sorted(by_channel) for m in self._router.merge(by_channel[key])]:
            ledger.mail.setdefault(finished + 1, {})[island] = mail
        ledger.cursors[island] = finished + 1
        self._grant(island)

    def _grant(self, island: int) -> None:
        """Enough for one epoch and one generation more, while the budget lasts."""
        ledger, size, length = self.ledger, self._sizes[island], self.plan.epoch_length
        epoch = length * size if self.plan.counts_generations else length
        wanted = ledger.standings[island].evaluations + epoch + size - ledger.quotas[island]
        extra = max(0, min(wanted, (ledger.limits.max_evaluations or UNLIMITED) - self._granted))
        ledger.quotas[island] += extra
        self._granted += extra
        (self._working.add if self._has_room(island) else self._working.discard)(island)

    def _has_room(self, island: int) -> bool:
        standing, most = self.ledger.standings[island], self.ledger.limits.max_generations
        return standing.evaluations < self.ledger.quotas[island] and standing.generation < (
            most or inf
        )
