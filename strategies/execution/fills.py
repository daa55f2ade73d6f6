"""Between an order and its fill: when it may be filled, and how far prices may move by then."""

import math
from collections import deque
from datetime import timedelta
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...portfolio.sizing import LOOSE_CHANGE, Holdings
from ..daily.bars import DailyBars
from ..settings import TradingSettings
from .terms import Terms

# Cash held back against a move before the fill, in daily standard deviations of the trade.
# An overnight gap is only part of a day's move, so the open needs less.
RESERVE_TO_OPEN = 2.0
RESERVE_TO_CLOSE = 3.0
DECAY = 0.94  # of the covariance behind that reserve: a half-life of 11 days
PRIOR_VOLATILITY = 0.02  # daily, until returns have been seen
LONG_WEEKEND = timedelta(days=4)


class FillGate:
    """Keeps a batch of orders inactive until all its feeds show the same new day with prices.

    Backtrader would fill at a NaN or a holiday's stale price, or try a buy while the sale that
    pays for it waits for its market to open.
    """

    def __init__(self, bars: DailyBars, columns: list[int], terms: Terms) -> None:
        self._clocks = [] if terms.at_decision_close else [bars.traded.clocks[i] for i in columns]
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


class CashReserve:
    """The cash to hold back from a batch of orders, so that the broker rejects none."""

    def __init__(self, bars: DailyBars, settings: TradingSettings, broker: Any) -> None:
        self._bars = bars
        self._settings = settings
        self._broker = broker
        self._covariance = PRIOR_VOLATILITY**2 * (np.eye(len(bars.feeds)) + 1) / 2
        self._unread: deque[Array] = deque(maxlen=1000)  # older rows have no weight left

    def learn(self, returns: Array) -> None:
        """Keep new rows of returns. The covariance takes them in only when it is needed."""
        self._unread.extend(returns[:, : len(self._covariance)])

    def for_gaps(self, wanted: Array, holdings: Holdings, terms: Terms) -> float:
        """The reserve against prices that move before the `wanted` trades fill."""
        deviations = self._settings.gap_reserve
        if terms.at_decision_close or terms.sized_at_open or deviations == 0:
            return 0.0
        values = wanted * holdings.prices
        if deviations is None:
            deviations = self._prudent_deviations(values)
        return deviations * self._volatility(values) + LOOSE_CHANGE / 2 * holdings.capital

    def for_interest(self, terms: Terms) -> float:
        """What the broker may take from the cash before it fills the next orders."""
        due = 0.0
        for column in terms.charging:
            feed = self._bars.feeds[column]
            if position := self._broker.positions.get(feed):
                until = feed.datetime.datetime() + LONG_WEEKEND
                scheme = self._broker.getcommissioninfo(feed)
                due += scheme.get_credit_interest(feed, position, until)
        return due

    def _prudent_deviations(self, values: Array) -> float:
        assets = np.flatnonzero(values[: self._bars.count])
        bars = [self._bars.feeds[column].lines for column in assets]
        # On a feed that has only closes, the next open is a whole day away too.
        if self._settings.market_on_close or any(bar.high[0] == bar.low[0] for bar in bars):
            return RESERVE_TO_CLOSE
        return RESERVE_TO_OPEN

    def _volatility(self, values: Array) -> float:
        """The daily standard deviation of trades of these `values`, in money."""
        if count := len(self._unread):
            rows = np.nan_to_num(np.array(self._unread))
            rows[:, self._bars.count :] = 0.0  # a cash fund counts as riskless
            weights = (1 - DECAY) * DECAY ** np.arange(count - 1, -1, -1)
            self._covariance = DECAY**count * self._covariance + (rows.T * weights) @ rows
            self._unread.clear()
        return math.sqrt(abs(float(values @ self._covariance @ values)))
