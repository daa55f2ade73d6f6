"""The regime as Backtrader lines, for a strategy of the user's own."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import backtrader as bt
import numpy as np

from ..common import InputError
from ..regimes.presets import PRESET_SETTINGS, preset_forecaster
from .daily.bars import DailyBars, choose_feeds, first_day
from .parameters import params_for, refuse_unknown

PROBABILITY_LINES = ("p_a", "p_b", "p_c", "p_d", "p_e", "p_f")


class RegimeIndicator(bt.Indicator):
    """`RegimeIndicator(*feeds)`: the likeliest regime (0 for A) and each probability.

    The lines are NaN until `start` and until there is enough history. They keep their last value
    on a day when a feed has no close.
    """

    lines: Any = ("regime", *PROBABILITY_LINES)
    params: ClassVar[Any] = params_for(*PRESET_SETTINGS, preset="paper", start=None, history=None)
    _nextforce = True  # vectorised mode lines feeds up by position, not by date

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        refuse_unknown(cls, kwargs)
        return super().__new__(cls)

    def __init__(self) -> None:
        if not all(isinstance(feed, bt.AbstractDataBase) for feed in self.datas):
            raise InputError("RegimeIndicator takes whole feeds: RegimeIndicator(*self.datas).")
        self._forecaster = preset_forecaster(self.p.preset, self.p._getkwargs())
        if (self.p.templates or 0) > len(PROBABILITY_LINES):
            raise InputError(
                "RegimeIndicator has lines for six regimes. Set templates to 6 or less."
            )
        self._bars = DailyBars(choose_feeds(self.datas, None), self.p.history)
        self._forecaster.start(self._bars.names)
        self._bars.watch(self._forecaster.signals)
        self._earliest = first_day(self.p.start)
        self._values = np.full(1 + len(PROBABILITY_LINES), np.nan)
        self._unseeded: list[Any] | None = None

    def next(self) -> None:
        bars, forecaster = self._bars, self._forecaster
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
        self._reseed()

    def _reseed(self) -> None:
        """Have averages of our lines start again until they start on numbers.

        An EMA takes its first value once, and keeps a NaN for ever. The usual cure, a minimum
        period, cannot be known ahead: it depends on `start` and on holidays.
        """
        if self._unseeded is None:
            strategy = self
            while not isinstance(strategy, bt.Strategy):
                strategy = strategy._owner
            self._unseeded = list(_recursive_readers(strategy, set(map(id, self.lines))))
        self._unseeded = [
            reader
            for reader in self._unseeded
            if len(reader) < reader._minperiod or math.isnan(reader[0])
        ]
        for reader in self._unseeded:
            reader._minperiod = max(reader._minperiod, len(reader) + 1)


def _recursive_readers(owner: Any, fed: set[int]) -> Iterator[Any]:
    """The indicators under `owner` that start from a seed and depend on the lines in `fed`."""
    for item in owner._lineiterators[bt.LineIterator.IndType]:
        whole = isinstance(item, bt.LineIterator)  # else an operation, such as a sum of lines
        if whole:
            yield from _recursive_readers(item, fed)
        inputs = [
            line for source in (item.datas if whole else item._datas) for line in source.lines
        ]
        if any(id(line) in fed for line in inputs):
            fed.update(map(id, item.lines))
            if whole and type(item).nextstart is not bt.Indicator.nextstart:
                yield item
        fed.update(id(to) for line in item.lines if id(line) in fed for to in line.bindings)
