"""The daily record of any strategy: returns, weights, trading and, for ours, forecasts."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from ..common.arrays import Array
from ..common.result import Result
from ..feeds.clock import FeedClock, to_dates
from ..hooks.loop import Loop
from .books import Fill
from .subject import PlainSubject, subject_of


@dataclass(slots=True)
class _Day:
    """The account after a day's last bar, and that day's trading."""

    prices: Array  # the last good closes, times the contract multiplier
    shares: Array
    equity: float = 0.0
    deposited: float = 0.0  # since the run began
    interest: float = 0.0  # the same
    traded: float = 0.0
    fees: float = 0.0
    late_fees: float = 0.0
    late: list[Fill] = field(default_factory=list)  # at the close, so not held over the day


def _at_the_close(fills: list[Fill]) -> list[Fill]:
    """Those of a turn's fills that were made at the close.

    Market orders fill there too when the feeds have only closes, unless the broker cheats. Beside
    a fill at a true open, a flat bar, such as a cash fund's, counts as having opened at its close.
    """
    late = []
    at_a_true_open = False
    for fill in fills:
        lines = fill.feed.lines
        if fill.order.exectype == bt.Order.Close:
            late.append(fill)
        elif fill.stamp != lines.datetime[0]:
            continue
        elif lines.high[0] == lines.low[0]:
            late.append(fill)
        elif fill.order.exectype == bt.Order.Market:
            at_a_true_open = True
    if at_a_true_open:
        return [fill for fill in late if fill.order.exectype == bt.Order.Close]
    return late


class Recorder(bt.Analyzer):
    """After the run, `result` holds what `regimebt.reports.write_report` needs.

    Days count from the one after our strategies' first decision, or from another strategy's first
    fill; its earlier days are in `result.lead_in`. A fill belongs to the day on which the broker
    books it.
    """

    def start(self) -> None:
        self._subject = subject_of(self.strategy)
        self._feeds = self._subject.account.feeds
        self._clocks = [FeedClock(feed) for feed in self._feeds]
        self._columns = {feed: column for column, feed in enumerate(self._feeds)}
        self._days: dict[int, _Day] = {}
        self._fills: list[Fill] = []  # not yet booked to a day
        self._rejected = 0
        self._loop = Loop.of(self.strategy.cerebro)
        self._loop.after_broker.append(self._record)

    def _record(self) -> None:
        strategy = self.strategy
        account = self._subject.account
        for order in self._loop.orders:
            if order.status in (bt.Order.Margin, bt.Order.Rejected) and order.owner is strategy:
                self._rejected += 1
        earlier = len(self._fills)  # these fills came before today's bars
        self._fills += [fill for fill in account.fills if fill.order.owner is strategy]
        if not self._loop.ticked:
            return
        today, prices = self._subject.read_closes()
        if not today:
            return
        shares = account.shares()
        if today not in self._days:
            self._days[today] = _Day(prices, shares)
        day = self._days[today]
        day.prices = prices
        day.shares = shares
        day.equity = account.value(shares, prices)
        day.deposited = account.deposited
        day.interest = account.interest
        for fill in self._fills:
            day.traded += abs(fill.shares * fill.price) * account.multiplier(fill.feed)
            day.fees += fill.fee
        fresh = [fill for fill in self._fills[earlier:] if fill.feed in self._columns]
        for fill in _at_the_close(fresh):
            if self._clocks[self._columns[fill.feed]].day() == today:
                day.late.append(fill)
                day.late_fees += fill.fee
        self._fills = []

    def stop(self) -> None:
        self.finish()

    def finish(self) -> None:
        """Make `result`, once."""
        if hasattr(self, "result"):
            return
        result = self._subject.annotate(self._tabulate())
        self.result = replace(result, notes=(*result.notes, *self._subject.account.books.notes))
        self.rets.update(self._analysis(self.result))
        # optstrategy pickles analyzers, and these would take the whole Cerebro along.
        del self._subject, self._feeds, self._clocks, self._columns, self._days
        del self._fills, self._loop

    def _analysis(self, result: Result) -> dict[str, Any]:
        return {
            "days": len(result.returns),
            "rejected_orders": result.rejected_orders,
            "fallbacks": dict(result.fallbacks),
        }

    def _tabulate(self) -> Result:
        first_fill = next((ordinal for ordinal, day in self._days.items() if day.traded), None)
        first = self._subject.first_counted_day(first_fill)
        ordinals = list(self._days)
        begin = max(int(np.searchsorted(ordinals, math.inf if first is None else first)), 1)
        result = self._result_of(begin, len(ordinals))
        if isinstance(self._subject, PlainSubject) and 1 < begin < len(ordinals):
            lead_in = replace(self._result_of(1, begin), rejected_orders=0)
            return replace(result, lead_in=lead_in)
        return result

    def _result_of(self, begin: int, end: int) -> Result:
        """The recorded days from position `begin` up to `end`."""
        names = list(self._subject.names)
        dates = to_dates(list(self._days)[begin:end])
        days = list(self._days.values())[begin - 1 : end]  # with the day before the first return

        def scalars(name: str) -> Array:
            return np.array([getattr(day, name) for day in days], dtype=float)

        def vectors(name: str) -> Array:
            return np.reshape([getattr(day, name) for day in days], (-1, len(names)))

        def frame(values: Array) -> pd.DataFrame:
            return pd.DataFrame(np.nan_to_num(values), index=dates, columns=names)

        prices = vectors("prices")
        before = scalars("equity")[:-1]
        earned = scalars("equity")[1:] - np.diff(scalars("deposited"))
        held = vectors("shares")[1:]
        interest = np.diff(scalars("interest"))
        for row, day in enumerate(days[1:]):
            for fill in day.late:
                held[row, self._columns[fill.feed]] -= fill.shares
        gains = np.nansum(held * np.diff(prices, axis=0), axis=1) + interest
        opening = earned - gains + scalars("late_fees")[1:]  # equity once the fills were made
        traded = pd.Series(scalars("traded")[1:] / before, index=dates)
        turnover = traded / 2
        if len(days) and not days[0].shares.any():
            turnover.iloc[np.flatnonzero(traded)[:1]] = 0.0
        return Result(
            returns=pd.Series(earned / before - 1, index=dates),
            turnover=turnover,
            traded=traded,
            costs=pd.Series(scalars("fees")[1:] / before, index=dates),
            weights=frame(held * prices[:-1] / opening[:, None]),
            asset_returns=frame(prices[1:] / prices[:-1] - 1),
            rejected_orders=self._rejected,
            financing=pd.Series(interest / before, index=dates) if interest.any() else None,
            simulated=any(getattr(feed.p, "simulated", False) for feed in self._feeds),
        )
