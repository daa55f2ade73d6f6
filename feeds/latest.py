"""The last good close of each of some daily feeds, checked as the bars come."""

import math
import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from ..common import InputError, RegimeWarning
from ..common.arrays import Array
from ..common.rates import lift
from ..hooks.array_feed import LINES, is_plain
from ..hooks.feeds import BarReader, has_finished_days, is_clone
from ..hooks.loop import Loop
from .clock import FeedClock
from .synchronizer import FeedSynchronizer


class LatestCloses:
    """Follows some daily feeds. `FeedSynchronizer.add` explains `prompt`.

    With `signals` none is traded, and the closes of a rate are lifted above zero.
    """

    def __init__(
        self, feeds: Mapping[str, Any], *, prompt: bool = False, signals: bool = False
    ) -> None:
        self.names = tuple(feeds)
        self.feeds = list(feeds.values())
        for name, feed in feeds.items():
            if not has_finished_days(feed):
                raise InputError(
                    f"Feed {name!r} does not give one finished bar a day. Add it with "
                    "cerebro.resampledata(feed, timeframe=bt.TimeFrame.Days), not replaydata, "
                    "or leave it out with assets=[...]."
                )
        self.clocks = [FeedClock(feed) for feed in self.feeds]
        if self.feeds:
            loop = Loop.of(self.feeds[0].getenvironment())
            loop.part(FeedSynchronizer).add(self.clocks, prompt=prompt)
        self._reader = BarReader(self.feeds)
        self._resampled = [i for i, feed in enumerate(self.feeds) if feed.resampling]
        self._lifts = [lift(name) if signals else 0.0 for name in feeds]
        self._table = None if any(self._lifts) else _sound_table(self.feeds)
        self.latest = [0] * len(feeds)  # the day of each feed's last bar
        self.priced = [0] * len(feeds)  # the day of its last good close
        self.closes = [math.nan] * len(feeds)

    def read(self) -> None:
        """Take in the bars that are new."""
        if not self.feeds:
            return
        if self._table is not None:
            self._read_row(*self._table)
            return
        if self._resampled:
            self._check_resampled()
        for column, stamp, close in self._reader.read():
            day = self.clocks[column].day_of(stamp)
            if day <= self.latest[column]:
                raise self._out_of_order(column, day)
            self.latest[column] = day
            if 0 < close + self._lifts[column] < math.inf:
                self.priced[column] = day
                self.closes[column] = close + self._lifts[column]
            elif not math.isnan(close):
                raise InputError(
                    f"Feed {self.names[column]!r} closed at {close:g} on "
                    f"{date.fromordinal(day)}. Prices must be positive: drop that bar."
                )

    def _read_row(self, days: list[int], closes: Array) -> None:
        row = len(self.feeds[0]) - 1
        if row >= 0 and days[row] > self.latest[0]:
            self.latest = [days[row]] * len(self.feeds)
            self.priced = [days[row]] * len(self.feeds)
            self.closes = closes[row].tolist()

    def _out_of_order(self, column: int, day: int) -> InputError:
        return InputError(
            f"Feed {self.names[column]!r} gave a bar for {date.fromordinal(day)} after one for "
            f"{date.fromordinal(self.latest[column])}. Sort it oldest first and drop repeated "
            "dates; give intraday bars their timeframe= and add them with "
            "cerebro.resampledata(feed, timeframe=bt.TimeFrame.Days)."
        )

    def _check_resampled(self) -> None:
        """Warn, once a feed, of resampled bars that no rule can place."""
        for column in [i for i in self._resampled if len(self.feeds[i]) > self._reader.lengths[i]]:
            clock = self.clocks[column]
            if cut := clock.cut_in_session():
                problem = (
                    f"has its days ended at {cut:%H:%M} local time, so its closes may be those of "
                    "mid-session. Give it its exchange's zone as tz="
                )
            elif is_clone(clock.feed) and clock.day() < max(self.latest):
                problem = (
                    "finishes a day only after another feed has shown the next, so such days are "
                    "skipped. Resample a second feed of its bars, not the one that is added as well"
                )
            else:
                continue
            self._resampled.remove(column)
            warnings.warn(f"Feed {self.names[column]!r} {problem}.", RegimeWarning, stacklevel=2)


def _sound_table(feeds: Sequence[Any]) -> tuple[list[int], Array] | None:
    """The days and the closes (days, feeds), if the feeds can be read a whole row at a time.

    They must come from `add_feeds`, have the same days, and pass all the checks of `read` at once.
    """
    if not feeds or not all(map(is_plain, feeds[0].getenvironment().datas)):
        return None
    stamps = [feed.p.bars[:, LINES.index("datetime")] for feed in feeds]
    if not all(np.array_equal(own, stamps[0]) for own in stamps):
        return None
    days = stamps[0].astype(int)
    closes = np.column_stack([feed.p.bars[:, LINES.index("close")] for feed in feeds])
    if (np.diff(days) > 0).all() and np.isfinite(closes).all() and (closes > 0).all():
        return days.tolist(), closes
    return None
