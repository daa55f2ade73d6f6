"""Backtrader's bars as one row of closes a day, on the days when every asset has a fresh one."""

import math
import warnings
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from ..common.arrays import Array
from ..common.calendar import LONGEST_CLOSURE, WEEKLY_STEP, is_daily
from ..common.errors import InputError, RegimeWarning, unknown
from ..common.settings import is_names
from ..feeds.array_feed import checked_closes
from ..feeds.clock import FeedClock, feed_names

SPARSE_DAYS = 8  # this many bars in a row, each a week apart, are not holidays
LARGEST_SEAM = 0.25  # a larger log return from history to a feed is taken for a change of scale


def choose_feeds(feeds: Sequence[Any], assets: Sequence[str] | None) -> dict[str, Any]:
    """The feeds named in `assets`, or all of them, by name."""
    named = dict(zip(feed_names(feeds), feeds, strict=True))
    if assets is None:
        return named
    if not is_names(assets):
        raise InputError(f"assets must be a list of distinct feed names, not {assets!r}.")
    for name in assets:
        if name not in named:
            raise unknown("feed", name, named)
    return {name: named[name] for name in assets}


def first_day(start: Any) -> int:
    """The ordinal of a `start` parameter, 0 for None."""
    if start is None:
        return 0
    try:
        if isinstance(start, str | date | np.datetime64):
            return pd.Timestamp(start).toordinal()
    except ValueError:
        pass
    raise InputError(f"start must be a date such as '2023-06-02', not {start!r}.")


class DailyBars:
    """A day is complete when every feed has a close for it. Returns span complete days."""

    def __init__(self, feeds: dict[str, Any], history: pd.DataFrame | None) -> None:
        self.names, self.feeds = tuple(feeds), list(feeds.values())
        for name, feed in feeds.items():
            if feed.replaying or (feed._timeframe, feed._compression) != (bt.TimeFrame.Days, 1):
                raise InputError(
                    f"Feed {name!r} does not give one finished bar a day. Add it with "
                    "cerebro.resampledata(feed, timeframe=bt.TimeFrame.Days), not replaydata, "
                    "or leave it out with assets=[...]."
                )
        self.clocks = [FeedClock(feed) for feed in self.feeds]
        self._history = None if history is None else self._checked(history)
        self._lengths = [0] * len(feeds)
        self._priced = [0] * len(feeds)  # the day of each feed's last good close
        self._latest = [0] * len(feeds)  # the day of its last bar
        self._seen = 0  # the last day that any feed has reached
        self.days: list[int] = []  # the complete ones, history included
        self.closes: Array = np.empty(0)
        self.members = np.ones(len(feeds), dtype=bool)
        self.fresh = False  # whether the current bar completed a day
        self.skipped = 0

    def _checked(self, history: pd.DataFrame) -> pd.DataFrame:
        closes = checked_closes(history, "history")
        if missing := [name for name in self.names if name not in closes]:
            raise InputError(
                f"history has no column {missing[0]!r}. Name its columns after the feeds: "
                f"{', '.join(self.names)}."
            )
        closes = closes[list(self.names)].dropna()
        if not is_daily(pd.DatetimeIndex(closes.index)):
            raise InputError("history has a row a week or fewer. Give it daily closes.")
        return closes

    def poll(self) -> Array:
        """Look at the current bars. Returns the log returns not handed out yet, (days, assets)."""
        for column, feed in enumerate(self.feeds):
            if (length := len(feed)) > self._lengths[column]:
                self._lengths[column] = length
                self._take(column)
        last = self.days[-1] if self.days else 0
        if (newest := max(self._latest)) > self._seen:
            self.skipped += 0 < last < self._seen
            self._seen = newest
        day = min(self._priced)
        self.fresh = day > last and day == newest
        if not self.fresh:
            return np.empty((0, len(self.feeds)))
        closes = np.array([feed.lines.close[0] for feed in self.feeds])
        returns = np.log(closes / self.closes)[None] if last else self._join_history(day, closes)
        self.days.append(day)
        self.closes = closes
        recent = self.days[-SPARSE_DAYS:]
        if len(recent) == SPARSE_DAYS and all(b - a >= WEEKLY_STEP for a, b in pairwise(recent)):
            raise InputError(
                f"Up to {date.fromordinal(day)}, the traded feeds share a close only once a week "
                "or less. Give daily bars, and use rebalance_every to trade less often."
            )
        return returns

    def _take(self, column: int) -> None:
        name, day = self.names[column], self.clocks[column].day()
        if day <= self._latest[column]:
            raise InputError(
                f"Feed {name!r} gave a bar for {date.fromordinal(day)} after one for "
                f"{date.fromordinal(self._latest[column])}. Sort it oldest first and drop repeated "
                "dates; add intraday bars with cerebro.resampledata(feed, "
                "timeframe=bt.TimeFrame.Days)."
            )
        self._latest[column] = day
        close = self.feeds[column].lines.close[0]
        if 0 < close < math.inf:
            self._priced[column] = day
        elif not math.isnan(close):
            raise InputError(
                f"Feed {name!r} closed at {close:g} on {date.fromordinal(day)}. Prices must be "
                "positive: drop that bar."
            )

    def _join_history(self, day: int, closes: Array) -> Array:
        """The returns of `history` up to the feeds' first complete day. Later rows go unread."""
        today = pd.Timestamp.fromordinal(day)
        if self._history is None or (past := self._history.loc[:today]).empty:
            return np.empty((0, len(closes)))
        self._history = None
        self.days = [stamp.toordinal() for stamp in past.index[past.index < today]]
        prices = past.to_numpy()
        # Sharing this day, the two need not share a scale: each return stays within one source.
        gap, seam = (today - past.index[-1]).days, np.abs(np.log(closes / prices[-1]))
        if gap > LONGEST_CLOSURE or (gap and seam.max() > LARGEST_SEAM):
            at = int(seam.argmax())
            warnings.warn(
                f"history ends {gap} day(s) before the feeds begin, with {self.names[at]} at "
                f"{prices[-1, at]:g} against {closes[at]:g}. That step is not learnt from; let "
                "history include the feeds' first day.",
                RegimeWarning,
                stacklevel=2,
            )
        elif gap:
            prices = np.vstack([prices, closes])
        return np.asarray(np.log(prices[1:] / prices[:-1]))

    def backfilling(self) -> bool:
        return any(feed.islive() and feed._laststatus != feed.LIVE for feed in self.feeds)

    def silence(self) -> str | None:
        """Which feed has had no close for longer than a holiday, in words."""
        day, name = min(zip(self._priced, self.names, strict=True))
        if not day:
            return f"feed {name!r} gave no close"
        if self._seen - day > LONGEST_CLOSURE:
            return f"feed {name!r} has had no close since {date.fromordinal(day)}"
        return None
