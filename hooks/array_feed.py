"""A Backtrader feed that loads from arrays, without touching pandas on each bar."""

import math
from array import array
from typing import Any, ClassVar

import backtrader as bt

LINES = ("datetime", "open", "high", "low", "close", "volume", "openinterest")


def _tick(line: str) -> property:
    return property(lambda feed: getattr(feed.lines, line)[0])


class ArrayFeed(bt.feed.DataBase):
    """Moves to the next bar in few steps, as that is most of what a wide universe costs."""

    params: ClassVar[Any] = {"bars": None, "simulated": False}  # bars: (days, 7), ordered as LINES
    tick_open = _tick("open")
    tick_high = _tick("high")
    tick_low = _tick("low")
    tick_close = _tick("close")
    tick_volume = _tick("volume")
    tick_openinterest = _tick("openinterest")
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


def is_plain(feed: Any) -> bool:
    """Whether it is an `ArrayFeed` that shows each of its `bars` as it was given."""
    if not isinstance(feed, ArrayFeed) or feed._filters:
        return False
    return not (feed.p.fromdate or feed.p.todate or feed.p.tz or feed.p.tzinput)
