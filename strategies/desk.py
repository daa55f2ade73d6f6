"""Turns target weights into orders, and sees them through."""

import math
from collections import Counter
from typing import Any

import backtrader as bt
import numpy as np

from ..common import InputError
from ..common.arrays import Array
from ..portfolio.sizing import LOOSE_CHANGE, Holdings, Sizer
from .bars import DailyBars
from .settings import TradingSettings
from .terms import Terms

# Cash held back against a move before the fill, in daily standard deviations of the trade.
# An overnight gap is only part of a day's move, so the open needs less.
RESERVE_TO_OPEN = 2.0
RESERVE_TO_CLOSE = 3.0
IDLE_CASH = 0.005  # between rebalances, more cash than this share of equity is put to work
GAP_DECAY = 0.94  # of the covariance behind the gap reserve: a half-life of 11 days
PRIOR_VOLATILITY = 0.02  # daily, until returns have been seen
PATIENCE = 5  # batches sent before a feed that never has a fill price is refused


class Gate:
    """Keeps a batch of orders inactive until all its feeds show the same new day with prices.

    Backtrader would fill at a NaN or a holiday's stale price, or try a buy while the sale that
    pays for it waits for its market to open.
    """

    def __init__(self, bars: DailyBars, columns: list[int], terms: Terms) -> None:
        self._clocks = [] if terms.at_decision_close else [bars.clocks[i] for i in columns]
        self._lines = [getattr(bars.feeds[i].lines, line) for i in columns for line in terms.lines]
        self._after = bars.days[-1]
        self.open = False  # remembered for the rest of the bar

    def priced(self) -> bool:
        return all(0 < line[0] < math.inf for line in self._lines)

    def __call__(self) -> bool:
        if not self.open:
            days = {clock.day() for clock in self._clocks}
            self.open = len(days) <= 1 and self._after not in days and self.priced()
        return self.open


class Desk:
    def __init__(self, strategy: Any, bars: DailyBars, settings: TradingSettings) -> None:
        self._strategy, self._bars = strategy, bars
        self.terms = Terms.read(strategy.cerebro, bars, settings)
        self.fallbacks: Counter[str] = Counter()
        self._sizer = Sizer(
            self.terms.costs, whole_shares=settings.whole_shares, fallbacks=self.fallbacks
        )
        self._kind = bt.Order.Close if settings.market_on_close else bt.Order.Market
        self._deviations = settings.gap_reserve
        self._recent = PRIOR_VOLATILITY**2 * (np.eye(len(bars.feeds)) + 1) / 2
        self._orders: list[Any] = []
        self._gate: Gate | None = None
        self._queued: Array | None = None  # cheat-on-open: the trades that await the open
        self._unfinished = False
        self._unpriced: int | None = 0  # batches sent without ever seeing a fill price
        self.target: Array | None = None
        self.sent = np.zeros(len(bars.feeds))  # today's signed share counts

    def on_bar(self, returns: Array) -> None:
        if self._gate is not None:
            self._gate.open = False
        for row in returns[-250:]:
            self._recent = GAP_DECAY * self._recent + (1 - GAP_DECAY) * row * row[:, None]

    def clear(self) -> bool:
        """Cancel what is left of our last orders. False while the broker has yet to confirm."""
        for order in self._orders:
            if order.alive():
                self._strategy.cancel(order)
        if any(order.alive() for order in self._orders):
            self.fallbacks["day_waiting_for_broker"] += 1
            return False
        left = [order for order in self._orders if order.status != order.Completed]
        if unfilled := sum(order.status not in (order.Margin, order.Rejected) for order in left):
            self.fallbacks["unfilled_order"] += unfilled  # the analyzers count the rejected
        self._unfinished |= bool(left) or self._queued is not None
        self._orders, self._queued = [], None
        return True

    def work(self, target: Array | None, holdings: Holdings) -> None:
        """Trade toward a new `target`; with None, make good the last one if it needs that."""
        self.sent = np.zeros_like(self.sent)
        if target is not None:
            self.target = target
        if self.target is None:
            return
        if target is not None or self._unfinished or holdings.cash < 0:
            wanted = self._sizer.wanted(self.target, holdings)
        elif self.target.sum() - holdings.weights.sum() > IDLE_CASH:
            wanted = np.maximum(self._sizer.wanted(self.target, holdings), 0.0)
        else:
            return
        self._unfinished = False
        if not wanted.any():
            return
        self._gate = Gate(self._bars, np.flatnonzero(wanted).tolist(), self.terms)
        self._check_prices(self._gate)
        if self.terms.sized_at_open:
            self._queued = wanted
        else:
            self._send(wanted, holdings)

    def at_open(self, shares: Array, cash: float) -> None:
        """Cheat-on-open: send yesterday's trades, cut to what today's opens allow."""
        if self._queued is not None and self._gate is not None and self._gate():
            opens = [feed.lines.open[0] for feed in self._bars.feeds]
            prices = np.where(self._queued != 0, opens, self._bars.closes)
            wanted, self._queued = self._queued, None
            self._send(wanted, Holdings(shares, prices, cash))

    def _check_prices(self, gate: Gate) -> None:
        if self._unpriced is None or gate.priced():
            self._unpriced = None
        elif self._unpriced == PATIENCE:
            raise InputError(
                f"The broker fills on the {', '.join(self.terms.lines)} of a bar, which a traded "
                "feed lacks. Supply full bars, use add_feeds, or call broker.set_coc(True)."
            )
        else:
            self._unpriced += 1

    def _reserve(self, wanted: Array, holdings: Holdings) -> float:
        """The cash to hold back in case prices move against `wanted` before it fills."""
        deviations = self._deviations
        if self.terms.at_decision_close or self.terms.sized_at_open or deviations == 0:
            return 0.0
        if deviations is None:
            bars = [self._bars.feeds[column].lines for column in np.flatnonzero(wanted)]
            closes_only = any(bar.high[0] == bar.low[0] for bar in bars)
            whole_day = closes_only or self._kind == bt.Order.Close
            deviations = RESERVE_TO_CLOSE if whole_day else RESERVE_TO_OPEN
        values = wanted * holdings.prices
        risk = math.sqrt(abs(float(values @ self._recent @ values)))
        return deviations * risk + LOOSE_CHANGE / 2 * holdings.capital

    def _send(self, wanted: Array, holdings: Holdings) -> None:
        trades = self._sizer.affordable(wanted, holdings, self._reserve(wanted, holdings))
        options = {}
        if self.terms.simulated and self._strategy.broker.getcash() < 0:
            # After a withdrawal the broker's pre-check refuses any sale that leaves cash negative.
            # Sales that skip it cannot pay for buys in it, so those wait a day.
            options, self._unfinished = {"_checksubmit": False}, bool((trades > 0).any())
            trades = np.minimum(trades, 0.0)
        values = trades * holdings.prices
        # Sales first, then the largest buys: if cash runs out, it is a small order that fails.
        for column in np.lexsort((-np.abs(values), values > 0)).tolist():
            if size := float(trades[column]):
                send = self._strategy.buy if size > 0 else self._strategy.sell
                shares = int(abs(size)) if size.is_integer() else abs(size)
                order = send(self._bars.feeds[column], shares, exectype=self._kind, **options)
                if self.terms.simulated:
                    order.active = self._gate
                self._orders.append(order)
        self.sent = trades
