"""The mandate's check on itself: what each rebalance reached, against every limit."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...analyzers.account import Account
from ...common.arrays import Array
from ...common.notes import Kind, Note
from ...portfolio.compliance import Breach, Compliance
from ...portfolio.settings import MandateSettings
from ...portfolio.sizing import LOOSE_CHANGE
from ..daily.bars import DailyBars
from ..decision import Decision
from .orders import OrderManager

MOST_NAMED = 4  # limits in the note


@dataclass(slots=True)
class _Record:
    """The breaches of one limit."""

    day: date  # of the first
    first: Breach
    count: int = 0


class Audit:
    """Values the broker's positions at the decision's closes, so that later moves play no part."""

    def __init__(
        self, bars: DailyBars, account: Account, orders: OrderManager, mandate: MandateSettings
    ) -> None:
        self._bars = bars
        self._account = account
        self._orders = orders
        self._compliance = Compliance(bars.names[: bars.count], mandate)
        self._awaited: Decision | None = None  # whose fills are still to be checked
        self._scale = 1.0
        self._records: dict[str, _Record] = {}
        self.fallbacks: Counter[str] = Counter()

    def expect(self, decision: Decision, scale: float) -> None:
        """Take note of a rebalance, or of the orders that complete one that is still unchecked."""
        if decision.tradeoff is None and not decision.target[: self._bars.count].any():
            self._awaited = None  # A benchmark with nothing to hold is counted by its own fallback.
        elif decision.rebalanced:
            self._awaited = decision
            self._scale = scale
        elif self._awaited is not None and decision.orders.any():
            self._awaited = decision

    def waive(self) -> None:
        """The user has traded too, so the positions no longer show what the rebalance reached."""
        self._awaited = None

    def check(self) -> None:
        """Call at each trading day's close, before its decision."""
        decision = self._awaited
        if decision is None or not self._orders.all_filled():
            return
        self._awaited = None
        weights = self._account.shares() * decision.prices / decision.holdings.capital
        if self._bars.changing:
            weights = np.where(decision.listed, weights, 0.0)  # a frozen position counts nowhere
        slack = LOOSE_CHANGE + self._orders.held_back / decision.holdings.capital
        breaches = self._breaches(decision, weights, slack)
        if breaches:  # The rest of the slack takes longer to work out.
            slack += self._rounding_and_costs(decision) + _still_to_trade(decision)
            breaches = [breach for breach in breaches if breach.size > slack]
        if breaches:
            self.fallbacks["limit_breached"] += 1
        for breach in breaches:
            self._records.setdefault(breach.limit, _Record(decision.date, breach)).count += 1

    def _breaches(self, decision: Decision, weights: Array, slack: float) -> list[Breach]:
        assets = weights[: self._bars.count]
        breaches = self._compliance.breaches(assets, decision.members, self._scale, slack)
        if decision.rebalanced:
            held = decision.holdings.weights
            breaches += self._compliance.turnover_breaches(held, weights, slack)
        return breaches

    def _rounding_and_costs(self, decision: Decision) -> float:
        listed = np.flatnonzero(decision.listed).tolist()
        steps = sum(self._orders.sizer.step(column, decision.prices[column]) for column in listed)
        return float(steps + np.abs(decision.costs).sum()) / decision.holdings.capital

    @property
    def notes(self) -> tuple[Note, ...]:
        if not self._records:
            return ()
        parts = [
            f"{limit} at {record.count} rebalance(s), first on {record.day} with "
            f"{record.first.reached:.1%} against {record.first.allowed:.1%}"
            for limit, record in self._records.items()
        ]
        named = "; ".join(parts[:MOST_NAMED])
        if len(parts) > MOST_NAMED:
            named += f"; and {len(parts) - MOST_NAMED} more"
        message = f"Limits were missed by more than rounding and costs explain: {named}."
        return (Note.warning(message, Kind.TRADING),)


def _still_to_trade(decision: Decision) -> float:
    """The weight that a benchmark will trade when its halted assets have a close again."""
    gaps = np.abs(decision.target - decision.holdings.weights)
    return float(gaps[~decision.has_close].sum())
