"""One feed's loss forecast for a strategy of the user's own, as an indicator."""

import math
from typing import Any, ClassVar

import backtrader as bt
import numpy as np

from ..common import InputError
from ..common.calendar import WEEKLY_STEP
from ..hooks.feeds import has_finished_days, keep_bars
from ..hooks.params import refuse_unknown
from ..risk.forecast import LEVEL, MONTH, WARM_UP, RunningForecast
from ..risk.settings import RiskSettings


class FeedForecast:
    """The loss of a long position, or with `side=-1` a short one, from closes as they come."""

    def __init__(
        self, feed: Any, horizon: int = MONTH, level: float = LEVEL, side: int = 1
    ) -> None:
        RiskSettings(level=level, horizons=(horizon,))  # refuses bad values
        if not isinstance(feed, bt.AbstractDataBase) or not has_finished_days(feed):
            raise InputError(
                "A loss forecast needs a whole feed with one finished bar a day. Use one from "
                "cerebro.resampledata(feed, timeframe=bt.TimeFrame.Days)."
            )
        self.stamps: list[float] = []  # of the bars so far
        self._side = side
        self._forecast = RunningForecast(horizon, level, curvature=max(side, 0))
        self.close = math.nan  # the last that was not NaN
        self.var = math.nan
        self.es = math.nan

    def update(self, stamp: float, close: float) -> None:
        self.stamps.append(stamp)
        if len(self.stamps) == WARM_UP:
            step = np.nanmedian(np.diff(self.stamps))
            if not 0.9 < step < WEEKLY_STEP:
                raise InputError(
                    f"A feed's bars are {step:.2g} days apart. Give the loss forecast daily ones."
                )
        if math.isnan(close):
            return
        if not 0 < close < math.inf:
            raise InputError(f"A feed closed at {close:g}. Prices must be positive: drop that bar.")
        if not math.isnan(self.close):
            self.var, self.es = self._forecast.update(self._side * (close / self.close - 1))
        self.close = close


class LossForecast(bt.Indicator):
    """What a long position in one feed could lose, as `assess_risk` knows it at each close.

    Args:
        feed: A feed of daily bars. By default, the strategy's first.
        horizon: The number of trading days ahead.
        level: The confidence.

    Lines, as positive fractions of the position, from the feed's 64th close:
        var: The value at risk, which is passed in 1 - `level` of periods.
        es: The expected shortfall: the mean loss in those periods.

    Example:
        self.loss = LossForecast(self.data)  # in __init__
        self.order_target_percent(target=min(0.05 / self.loss.es[0], 0.95))  # in next
    """

    lines: Any = ("var", "es")
    params: ClassVar[Any] = {"horizon": MONTH, "level": LEVEL}

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        refuse_unknown(cls, kwargs)
        return super().__new__(cls)

    def __init__(self) -> None:
        self._forecast = FeedForecast(self.data, self.p.horizon, self.p.level)
        self.addminperiod(WARM_UP + 1)
        keep_bars(self.data)

    def next(self) -> None:
        # On its feed's holiday, it is called again on an old bar.
        if len(self.data) > len(self._forecast.stamps):
            self._forecast.update(self.data.datetime[0], self.data.close[0])
        if len(self):
            self.lines.var[0] = self._forecast.var
            self.lines.es[0] = self._forecast.es

    def once(self, start: int, end: int) -> None:
        stamps = self.data.datetime.array
        for bar in range(start, min(end, self.data.buflen())):
            self._forecast.update(stamps[bar], self.data.close.array[bar])
            self.lines.var.array[bar] = self._forecast.var
            self.lines.es.array[bar] = self._forecast.es

    prenext = next
    preonce = once
