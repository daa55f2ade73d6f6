"""A Backtrader feed that loads from arrays, without touching pandas on each bar."""

import math
import warnings
from array import array
from datetime import date
from typing import Any, ClassVar

import backtrader as bt
import numpy as np
import pandas as pd

from ..common import RegimeWarning
from ..common.closes import checked_closes
from .faults import jump_warnings
from .market import Market

LINES = ("datetime", "open", "high", "low", "close", "volume", "openinterest")
EPOCH = date(1970, 1, 1).toordinal()


def _tick(line: str) -> property:
    return property(lambda feed: getattr(feed.lines, line)[0])


class ArrayFeed(bt.feed.DataBase):
    """Moving to the next bar is most of what a wide universe costs, so that is cut to the bone."""

    params: ClassVar[Any] = {"bars": None, "simulated": False}  # bars: (days, 7), ordered as LINES
    tick_open, tick_high, tick_low, tick_close, tick_volume, tick_openinterest = map(
        _tick, LINES[1:]
    )
    tick_last = tick_close

    def start(self) -> None:
        super().start()
        self._row = 0

    def __len__(self) -> int:
        return int(self.lines.lines[0].lencount)

    def _tick_nullify(self) -> None:
        """The ticks are read from the lines."""

    def _tick_fill(self, force: bool = False) -> None:
        """The ticks are read from the lines."""

    def advance(self, size: int = 1, datamaster: Any = None, ticks: bool = True) -> None:
        lines = self.lines.lines
        if datamaster is not None or lines[0].mode == lines[0].QBuffer:
            super().advance(size, datamaster, ticks)
            return
        for line in lines:
            line._idx += size
            line.lencount += size

    def advance_peek(self) -> float:
        stamps = self.lines.lines[self.DateTime]
        more = stamps.lencount < len(stamps.array) - stamps.extension
        return float(stamps.array[stamps._idx + 1]) if more else math.inf

    def preload(self) -> None:
        if self._filters or self._ffilters:
            super().preload()
            return
        for name, column in zip(LINES, self.p.bars.T, strict=True):
            getattr(self.lines, name).array[:0] = array("d", column.tobytes())
        self._row = len(self.p.bars)
        self.home()

    def _load(self) -> bool:
        if self._row == len(self.p.bars):
            return False
        for name, value in zip(LINES, self.p.bars[self._row].tolist(), strict=True):
            getattr(self.lines, name)[0] = value
        self._row += 1
        return True


def add_feeds(cerebro: bt.Cerebro, prices: pd.DataFrame | Market) -> None:
    """Add one daily feed per column of `prices`, named after it.

    Days without a close are left out of that asset's feed. Where only closes are known, the open,
    high and low equal the close, so an order for the next open fills at the next close.
    """
    market = prices
    if not isinstance(market, Market):
        closes = checked_closes(market, "prices")
        market = Market(closes, simulated=bool(market.attrs.get("simulated")))
        for name in closes:
            for text in jump_warnings(str(name), closes[name].dropna()):
                warnings.warn(text, RegimeWarning, stacklevel=2)
    days = market.close.index.to_numpy().astype("datetime64[D]").astype(float) + EPOCH
    for name in market.close.columns:
        close = market.close[name].to_numpy(dtype=float)
        lines = {"datetime": days, "close": close, "openinterest": np.zeros(len(days))}
        for line in ("open", "high", "low", "volume"):
            known = np.full(len(days), np.nan)
            if line in market.bars:
                known = market.bars[line][name].to_numpy(dtype=float)
            lines[line] = np.where(np.isnan(known), 0.0 if line == "volume" else close, known)
        lines["high"] = np.max([lines["high"], lines["open"], close], axis=0)
        lines["low"] = np.min([lines["low"], lines["open"], close], axis=0)
        bars = np.column_stack([lines[line] for line in LINES])[~np.isnan(close)]
        cerebro.adddata(ArrayFeed(bars=bars, simulated=market.simulated), name=str(name))
