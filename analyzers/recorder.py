"""The daily record of any strategy: returns, weights, trading and, for ours, forecasts."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from ..common import RegimeWarning
from ..common.arrays import Array
from ..common.result import Result
from ..feeds.clock import FeedClock, feed_names, to_dates
from .account import Account

SHARED = (
    "These figures are the whole account's, other strategies' trades included. To measure this "
    "strategy alone, run it in a Cerebro of its own."
)


@dataclass
class _Day:
    """The account after a day's last bar, and that day's trading."""

    prices: Array  # the last good closes, times the contract multiplier
    shares: Array
    late_shares: Array  # bought at the close, so not held over the day
    equity: float = 0.0
    deposited: float = 0.0  # since the run began
    traded: float = 0.0
    fees: float = 0.0
    late_fees: float = 0.0


def _at_todays_close(order: Any, fill: Any) -> bool:
    """Market orders fill there too when a feed has only closes, unless the broker cheats."""
    lines = order.data.lines
    flat = fill.dt == lines.datetime[0] and lines.high[0] == lines.low[0]
    return bool(flat or order.exectype == order.Close)


class Recorder(bt.Analyzer):
    """After the run, `result` holds what `regimebt.reports.write_report` needs.

    Days count from the one after our strategies' first decision, or from another strategy's first
    fill. A fill belongs to the day on which the broker books it.
    """

    def start(self) -> None:
        strategy = self.strategy
        self._ours = hasattr(strategy, "_annotate")
        self._feeds = strategy._bars.feeds if self._ours else list(strategy.datas)
        self._names = list(strategy.assets) if self._ours else feed_names(self._feeds)
        self._account = strategy._account if self._ours else Account(strategy.broker, self._feeds)
        self._clocks = [FeedClock(feed) for feed in self._feeds]
        self._columns = {feed: column for column, feed in enumerate(self._feeds)}
        self._multipliers = [strategy.broker.getcommissioninfo(f).p.mult for f in self._feeds]
        self._prices = np.full(len(self._feeds), np.nan)
        self._days: dict[int, _Day] = {}
        self._orders: list[Any] = []
        self._rejected = 0

    def notify_order(self, order: Any) -> None:
        self._rejected += order.status in (order.Margin, order.Rejected)
        if order.executed.size:
            self._orders.append(order)
            if not self._ours:
                self._account.on_order(order)

    def notify_fund(self, cash: float, value: float, fundvalue: float, shares: float) -> None:
        """Called on every bar, after the fills and before the strategy decides."""
        if not self._ours:
            self._account.on_bar()
        today = next(reversed(self._days), 0)
        for column, feed in enumerate(self._feeds):
            if len(feed):
                today = max(today, self._clocks[column].day())
                if not math.isnan(close := feed.lines.close[0]):
                    self._prices[column] = close * self._multipliers[column]
        if not today:
            return
        day = self._days.setdefault(today, _Day(*np.zeros((3, len(self._feeds)))))
        day.prices, day.shares = self._prices.copy(), self._account.shares()
        day.equity = self._account.value(float(np.nansum(day.shares * day.prices)))
        day.deposited = self._account.deposited
        for order in self._orders:
            multiplier = self.strategy.broker.getcommissioninfo(order.data).p.mult
            for fill in order.executed.iterpending():
                day.traded += abs(fill.size * fill.price) * multiplier
                day.fees += fill.comm
                if order.data in self._columns and _at_todays_close(order, fill):
                    day.late_shares[self._columns[order.data]] += fill.size
                    day.late_fees += fill.comm
        self._orders.clear()

    def stop(self) -> None:
        result = self._tabulate()
        if self._ours:
            result = self.strategy._annotate(result)
        elif result.returns.empty:
            result = replace(result, notes=("Never traded: no order was filled.",))
        if not self._ours and len(self.strategy.cerebro.runningstrats) > 1:
            result = replace(result, notes=(*result.notes, SHARED))
            warnings.warn(f"{type(self.strategy).__name__}: {SHARED}", RegimeWarning, stacklevel=2)
        self.result = result
        self.rets.update(self._analysis(result))
        # optstrategy pickles analyzers, and these would take the whole Cerebro along.
        del self._feeds, self._account, self._clocks, self._columns, self._days, self._orders

    def _analysis(self, result: Result) -> dict[str, Any]:
        return {
            "days": len(result.returns),
            "rejected_orders": result.rejected_orders,
            "fallbacks": dict(result.fallbacks),
        }

    def _tabulate(self) -> Result:
        filled = [ordinal for ordinal, day in self._days.items() if day.traded]
        first = (self.strategy._first_day if self._ours else filled[0]) if filled else math.inf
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
        held = (vectors("shares") - vectors("late_shares"))[1:]
        gains = np.nansum(held * np.diff(prices, axis=0), axis=1)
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
            simulated=any(getattr(feed.p, "simulated", False) for feed in self._feeds),
        )
