"""The daily record of any strategy: returns, weights, trading and, for ours, forecasts."""

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from ..common import RegimeWarning
from ..common.arrays import Array
from ..common.result import Result
from ..feeds.clock import FeedClock, feed_names, to_dates
from ..feeds.loop import Loop
from .account import Account
from .books import Fill

SHARED = (
    "These figures are the whole account's, other strategies' trades included. To measure this "
    "strategy alone, run it in a Cerebro of its own."
)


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


def _at_the_close(fill: Fill) -> bool:
    """Market orders fill there too when a feed has only closes, unless the broker cheats."""
    lines = fill.feed.lines
    flat = fill.stamp == lines.datetime[0] and lines.high[0] == lines.low[0]
    return bool(flat or fill.order.exectype == bt.Order.Close)


class Recorder(bt.Analyzer):
    """After the run, `result` holds what `regimebt.reports.write_report` needs.

    Days count from the one after our strategies' first decision, or from another strategy's first
    fill. A fill belongs to the day on which the broker books it.
    """

    def start(self) -> None:
        strategy = self.strategy
        self._ours = hasattr(strategy, "_annotate")
        self._feeds = strategy._bars.feeds if self._ours else list(strategy.datas)
        self._names = list(strategy._bars.names) if self._ours else feed_names(self._feeds)
        self._account = strategy._account if self._ours else Account(strategy, self._feeds)
        self._clocks = strategy._bars.clocks if self._ours else list(map(FeedClock, self._feeds))
        self._columns = {feed: column for column, feed in enumerate(self._feeds)}
        self._prices = np.full(len(self._feeds), np.nan)
        self._days: dict[int, _Day] = {}
        self._fills: list[Fill] = []
        self._rejected = 0
        self._loop = Loop.of(strategy.cerebro)
        self._loop.after_broker.append(self._record)

    def _record(self) -> None:
        strategy, account = self.strategy, self._account
        for order in self._loop.orders:
            if order.status in (bt.Order.Margin, bt.Order.Rejected):
                self._rejected += order.owner is strategy
        on_time = len(self._fills)  # those that wait here came before today's bars
        self._fills += [fill for fill in account.fills if fill.order.owner is strategy]
        if not self._loop.ticked or not (today := self._read()):
            return
        prices, shares = self._prices, account.shares()
        day = self._days.get(today) or self._days.setdefault(today, _Day(prices, shares))
        day.prices, day.shares, day.equity = prices, shares, account.value(shares, prices)
        day.deposited, day.interest = account.deposited, account.interest
        for place, fill in enumerate(self._fills):
            day.traded += abs(fill.shares * fill.price) * self._multiplier(fill.feed)
            day.fees += fill.fee
            column = self._columns.get(fill.feed) if place >= on_time else None
            if column is not None and _at_the_close(fill) and self._clocks[column].day() == today:
                day.late.append(fill)
                day.late_fees += fill.fee
        self._fills = []

    def _read(self) -> int:
        """Take in the prices. Returns their day, or 0 if there is none to record."""
        if self._ours:
            bars = self.strategy._bars
            self._prices = np.array(bars.tape.closes)
            decided = bars.days and bars.days[-1] == bars.today and not bars.fresh
            return 0 if decided else int(bars.today)
        today, self._prices = next(reversed(self._days), 0), self._prices.copy()
        for column, feed in enumerate(self._feeds):
            if len(feed):
                today = max(today, self._clocks[column].day())
                if not math.isnan(close := feed.lines.close[0]):
                    self._prices[column] = close * self._multiplier(feed)
        return today

    def _multiplier(self, feed: Any) -> float:
        return float(self.strategy.broker.getcommissioninfo(feed).p.mult)

    def stop(self) -> None:
        self.finish()

    def finish(self) -> None:
        """Make `result`, once."""
        if hasattr(self, "result"):
            return
        result = self._tabulate()
        if self._ours:
            result = self.strategy._annotate(result)
        elif result.returns.empty:
            result = replace(result, notes=("Never traded: no order was filled.",))
        if not self._ours and len(self.strategy.cerebro.runningstrats) > 1:
            result = replace(result, notes=(*result.notes, SHARED))
            warnings.warn(f"{type(self.strategy).__name__}: {SHARED}", RegimeWarning, stacklevel=2)
        self.result = replace(result, notes=(*result.notes, *self._account.books.notes))
        self.rets.update(self._analysis(self.result))
        # optstrategy pickles analyzers, and these would take the whole Cerebro along.
        del self._feeds, self._account, self._clocks, self._columns, self._days
        del self._fills, self._loop

    def _analysis(self, result: Result) -> dict[str, Any]:
        return {
            "days": len(result.returns),
            "rejected_orders": result.rejected_orders,
            "fallbacks": dict(result.fallbacks),
        }

    def _tabulate(self) -> Result:
        filled = [ordinal for ordinal, day in self._days.items() if day.traded]
        first = filled[0] if filled else math.inf
        if self._ours and (filled or self.strategy._desk.chose_cash):
            first = self.strategy._first_day
        ordinals = list(self._days)
        begin = max(int(np.searchsorted(ordinals, first)), 1)
        dates, days = to_dates(ordinals[begin:]), list(self._days.values())[begin - 1 :]

        def scalars(name: str) -> Array:
            return np.array([getattr(day, name) for day in days], dtype=float)

        def vectors(name: str) -> Array:
            return np.reshape([getattr(day, name) for day in days], (-1, len(self._names)))

        def frame(values: Array) -> pd.DataFrame:
            return pd.DataFrame(np.nan_to_num(values), index=dates, columns=self._names)

        prices, before = vectors("prices"), scalars("equity")[:-1]
        earned = scalars("equity")[1:] - np.diff(scalars("deposited"))
        held, interest = vectors("shares")[1:], np.diff(scalars("interest"))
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
