"""An indicator that runs bar by bar, and whose first value may come at any time."""

import math
import sys
from collections.abc import Iterator
from typing import Any

import backtrader as bt


class BarByBarIndicator(bt.Indicator):
    """Puts Cerebro in bar-by-bar mode, as the vectorised one lines feeds up by position."""

    _nextforce = True


class AllFeedsIndicator(bt.Indicator):
    """Given no feeds, it gets all of its strategy's in `feeds`, also inside another indicator.

    It puts Cerebro in bar-by-bar mode unless it sets `knows_all_values` for its `once`.
    """

    _mindatas = sys.maxsize
    knows_all_values = False
    _has_own_feeds = False

    def __new__(cls, *feeds: Any) -> Any:
        indicator = super().__new__(cls)
        indicator._has_own_feeds = bool(feeds)
        return indicator

    @property
    def feeds(self) -> list[Any]:
        return list(self.datas if self._has_own_feeds else _strategy_of(self).datas)

    def _stage2(self) -> None:
        # Backtrader calls this once the strategy has made all its indicators.
        strategy = _strategy_of(self)
        seeded_from_ours = list(_recursive_readers(strategy, {id(line) for line in self.lines}))
        if seeded_from_ours or not self.knows_all_values:
            strategy.cerebro._disable_runonce()
        super()._stage2()


class Reseeder:
    """Has the averages of an indicator's lines start again until they start on numbers.

    An EMA takes its first value once, and keeps a NaN for ever. The usual cure is a minimum
    period, which cannot be known ahead if it depends on dates and holidays.
    """

    def __init__(self, indicator: Any) -> None:
        self._indicator = indicator
        self._unseeded: list[Any] | None = None  # found on the first bar, when all readers exist

    def update(self) -> None:
        """Call after the indicator has set its lines for a bar."""
        if self._unseeded is None:
            lines = {id(line) for line in self._indicator.lines}
            self._unseeded = list(_recursive_readers(_strategy_of(self._indicator), lines))
        self._unseeded = [
            reader
            for reader in self._unseeded
            if len(reader) < reader._minperiod or math.isnan(reader[0])
        ]
        for reader in self._unseeded:
            reader._minperiod = max(reader._minperiod, len(reader) + 1)


def _strategy_of(indicator: Any) -> Any:
    owner = indicator
    while not isinstance(owner, bt.Strategy):
        owner = owner._owner
    return owner


def _recursive_readers(owner: Any, fed: set[int]) -> Iterator[Any]:
    """The indicators under `owner` that start from a seed and depend on the lines in `fed`."""
    for item in owner._lineiterators[bt.LineIterator.IndType]:
        is_indicator = isinstance(item, bt.LineIterator)  # else an operation, such as a sum
        if is_indicator:
            yield from _recursive_readers(item, fed)
        sources = item.datas if is_indicator else item._datas
        if any(id(line) in fed for source in sources for line in source.lines):
            fed.update(map(id, item.lines))
            if is_indicator and type(item).nextstart is not bt.Indicator.nextstart:
                yield item
        fed.update(id(bound) for line in item.lines if id(line) in fed for bound in line.bindings)
