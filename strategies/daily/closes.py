"""The last good close of each of some daily feeds, checked as the bars come."""

import math
import warnings
from collections.abc import Mapping
from datetime import date
from typing import Any

import backtrader as bt

from ...common import InputError, RegimeWarning
from ...feeds.clock import FeedClock
from ...feeds.loop import Loop, Usher


class LatestCloses:
    def __init__(self, feeds: Mapping[str, Any], *, prompt: bool = False) -> None:
        self.names, self.feeds = tuple(feeds), list(feeds.values())
        for name, feed in feeds.items():
            if feed.replaying or (feed._timeframe, feed._compression) != (bt.TimeFrame.Days, 1):
                raise InputError(
                    f"Feed {name!r} does not give one finished bar a day. Add it with "
                    "cerebro.resampledata(feed, timeframe=bt.TimeFrame.Days), not replaydata, "
                    "or leave it out with assets=[...]."
                )
        self.clocks = [FeedClock(feed) for feed in self.feeds]
        if self.feeds:
            Loop.of(self.feeds[0].getenvironment()).part(Usher).admit(self.clocks, prompt=prompt)
        self._lines = [(feed.lines.datetime, feed.lines.close) for feed in self.feeds]
        self._lengths = [0] * len(feeds)
        self._resampled = [i for i, feed in enumerate(self.feeds) if feed.resampling]
        self.latest = [0] * len(feeds)  # the day of each feed's last bar
        self.priced = [0] * len(feeds)  # the day of its last good close
        self.closes = [math.nan] * len(feeds)

    def read(self) -> None:
        """Take in the bars that are new."""
        if self._resampled:
            self._check_resampled()
        lengths, latest = self._lengths, self.latest
        for column, (stamps, closes) in enumerate(self._lines):
            if stamps.lencount > lengths[column]:
                lengths[column] = stamps.lencount
                day = self.clocks[column].day_of(stamps.array[stamps._idx])
                if day <= latest[column]:
                    raise self._out_of_order(column, day)
                latest[column] = day
                if 0 < (close := closes.array[closes._idx]) < math.inf:
                    self.priced[column], self.closes[column] = day, close
                elif not math.isnan(close):
                    raise InputError(
                        f"Feed {self.names[column]!r} closed at {close:g} on "
                        f"{date.fromordinal(day)}. Prices must be positive: drop that bar."
                    )

    def _out_of_order(self, column: int, day: int) -> InputError:
        return InputError(
            f"Feed {self.names[column]!r} gave a bar for {date.fromordinal(day)} after one for "
            f"{date.fromordinal(self.latest[column])}. Sort it oldest first and drop repeated "
            "dates; give intraday bars their timeframe= and add them with "
            "cerebro.resampledata(feed, timeframe=bt.TimeFrame.Days)."
        )

    def _check_resampled(self) -> None:
        """Warn, once a feed, of resampled bars that no rule can place."""
        for column in [i for i in self._resampled if len(self.feeds[i]) > self._lengths[i]]:
            clock = self.clocks[column]
            if cut := clock.cut_in_session():
                problem = (
                    f"has its days ended at {cut:%H:%M} local time, so its closes may be those of "
                    "mid-session. Give it its exchange's zone as tz="
                )
            elif clock.feed._clone and clock.day() < max(self.latest):
                problem = (
                    "finishes a day only after another feed has shown the next, so such days are "
                    "skipped. Resample a second feed of its bars, not the one that is added as well"
                )
            else:
                continue
            self._resampled.remove(column)
            warnings.warn(f"Feed {self.names[column]!r} {problem}.", RegimeWarning, stacklevel=2)
