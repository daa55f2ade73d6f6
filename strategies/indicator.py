"""The regime as Backtrader lines, for a strategy of the user's own."""

from typing import Any, ClassVar

import backtrader as bt
import numpy as np

from ..common import InputError
from ..hooks.indicator import BarByBarIndicator, Reseeder
from ..hooks.params import param_values, refuse_unknown
from ..regimes.presets import PRESET_SETTINGS, preset_forecaster
from .daily.bars import DailyBars, choose_feeds, first_day
from .parameters import params_for

PROBABILITY_LINES = ("p_a", "p_b", "p_c", "p_d", "p_e", "p_f")


class RegimeIndicator(BarByBarIndicator):
    """The likeliest regime and the probability of each, as lines.

    The lines are NaN until `start` and until there is enough history. They keep their last value
    on a day when a feed has no close.

    Args:
        *feeds: The daily feeds whose regime is told.
        preset: "paper" or "robust", with the feature and HMM params of `WassersteinHMMStrategy`.
        start: The date of the first value. By default it is the earliest possible.
        history: A DataFrame of daily closes from before the feeds begin, dates x feed names.

    Lines:
        regime: The likeliest regime, 0 for A up to 5 for F.
        p_a ... p_f: The probability of each regime, from 0 to 1.

    Example:
        self.market = RegimeIndicator(*self.datas, preset="robust")  # in __init__
        calm = self.market.regime[0] <= 1  # in next
    """

    lines: Any = ("regime", *PROBABILITY_LINES)
    params: ClassVar[Any] = params_for(*PRESET_SETTINGS, preset="paper", start=None, history=None)

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        refuse_unknown(cls, kwargs)
        return super().__new__(cls)

    def __init__(self) -> None:
        if not all(isinstance(feed, bt.AbstractDataBase) for feed in self.datas):
            raise InputError("RegimeIndicator takes whole feeds: RegimeIndicator(*self.datas).")
        self._forecaster = preset_forecaster(self.p.preset, param_values(self))
        if (self.p.templates or 0) > len(PROBABILITY_LINES):
            raise InputError(
                "RegimeIndicator has lines for six regimes. Set templates to 6 or less."
            )
        self._bars = DailyBars(choose_feeds(self.datas, None), self.p.history)
        self._forecaster.start(self._bars.names)
        self._bars.watch(self._forecaster.signals)
        self._earliest = first_day(self.p.start)
        self._values = np.full(1 + len(PROBABILITY_LINES), np.nan)
        self._reseeder = Reseeder(self)

    def next(self) -> None:
        bars = self._bars
        forecaster = self._forecaster
        for row in bars.poll():
            forecaster.update(row)
        ready = len(forecaster.returns) >= forecaster.min_history
        if bars.fresh and ready and bars.days[-1] >= self._earliest:
            view = forecaster.forecast().regimes
            assert view is not None  # every preset has regimes
            unused = np.zeros(len(PROBABILITY_LINES) - len(view.probabilities))
            self._values = np.hstack([view.probabilities.argmax(), view.probabilities, unused])
        for index, value in enumerate(self._values.tolist()):
            self.lines[index][0] = value
        self._reseeder.update()
