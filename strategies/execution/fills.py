"""Between an order and its fill: when it may be filled, and how far prices may move by then."""

import math
from collections import deque

import numpy as np

from ...common.arrays import Array
from ..daily.bars import DailyBars
from .terms import Terms

# Cash held back against a move before the fill, in daily standard deviations of the trade.
# An overnight gap is only part of a day's move, so the open needs less.
RESERVE_TO_OPEN = 2.0
RESERVE_TO_CLOSE = 3.0
DECAY = 0.94  # of the covariance behind that reserve: a half-life of 11 days
PRIOR_VOLATILITY = 0.02  # daily, until returns have been seen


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


class GapRisk:
    """The recent covariance of returns, brought up to date only when it is asked for."""

    def __init__(self, bars: DailyBars) -> None:
        self._bars = bars
        self._covariance = PRIOR_VOLATILITY**2 * (np.eye(len(bars.feeds)) + 1) / 2
        self._unread: deque[Array] = deque(maxlen=1000)  # older rows have no weight left

    def learn(self, returns: Array) -> None:
        self._unread.extend(returns[-250:, : len(self._covariance)])

    def deviations(self, values: Array, to_close: bool) -> float:
        """How many standard deviations are prudent for trades of these `values`."""
        bars = [self._bars.feeds[column].lines for column in np.flatnonzero(values)]
        whole_day = to_close or any(bar.high[0] == bar.low[0] for bar in bars)
        return RESERVE_TO_CLOSE if whole_day else RESERVE_TO_OPEN

    def of(self, values: Array) -> float:
        """The daily standard deviation of trades of these `values`, in money."""
        if count := len(self._unread):
            rows = np.nan_to_num(np.array(self._unread))
            weights = (1 - DECAY) * DECAY ** np.arange(count - 1, -1, -1)
            self._covariance = DECAY**count * self._covariance + (rows.T * weights) @ rows
            self._unread.clear()
        return math.sqrt(abs(float(values @ self._covariance @ values)))
