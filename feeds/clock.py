"""Names and trading days of any Backtrader feed."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from ..hooks.feeds import (
    date_column,
    exchange_zone,
    filters_of,
    given_name,
    input_zone,
    is_clone,
    is_intraday,
)
from .array_feed import EPOCH
from .sources import is_live, layers

SECOND = timedelta(seconds=1)
HALF_A_STEP = 5e-6  # seconds; Backtrader's stamps are floats, 10 microseconds apart
MID_SESSION = (time(9, 30), time(14, 30))  # local hours in which any exchange is open


def feed_names(feeds: Sequence[Any]) -> list[str]:
    """A distinct name per feed: its own, else `data0`, `data1`, ... as Backtrader counts them."""
    given = [given_name(feed) for feed in feeds]
    return [
        name if name and name not in given[:index] else f"data{index}"
        for index, name in enumerate(given)
    ]


class FeedClock:
    """Tells the trading day of a feed's bars: the date of their session where it took place.

    That is the zone in `tz=`, or else the one in which the prices were written. A daily bar that
    was written as a bare date keeps it. Days are proleptic ordinals, and the feed must be started.
    """

    def __init__(self, feed: Any) -> None:
        self.feed = feed
        self._stamps = feed.lines.datetime
        stack = list(layers(feed))
        source = stack[-1]
        self._exchange = next(filter(None, map(exchange_zone, stack)), None)
        self._input = input_zone(source)
        self._frame = _frame_zone(source)
        self._written = self._input or self._frame
        self._daily = not is_intraday(feed)
        self._session_end = source.p.sessionend.replace(microsecond=0)
        self._csv = isinstance(source, bt.feeds.GenericCSVData)
        filters = [found for layer in stack for found in filters_of(layer)]
        resamplers = [f for f in filters if isinstance(f, bt.resamplerfilter.Resampler)]
        self._restamped = self._daily and any(f.doadjusttime for f in resamplers)
        self._merged = self._restamped and not all(f.componly for f in resamplers)
        self._zoneless = not (self._exchange or self._written or self._restamped)
        # Other feeds load a bar ahead, so Cerebro knows when their next one is due.
        self._unforeseeable = is_live(feed) or bool(is_clone(feed) and feed.resampling)

    def day(self) -> int:
        """The day of the current bar, of which there must be one."""
        return self.day_of(self._stamps[0])

    def next_day(self) -> int:
        """The day of the bar that Cerebro holds back until its time has come, or 0."""
        stamps = self._stamps
        return self.day_of(stamps[1]) if stamps.lencount < stamps.buflen() else 0

    def may_bring(self, day: int) -> bool:
        """Whether a bar for `day` may still come."""
        coming = self.next_day()
        return coming == day if coming else self._unforeseeable

    def day_of(self, stamp: float) -> int:
        """The day of a bar with this Backtrader time stamp."""
        if self._zoneless:
            return int(stamp)
        moment = _moment(stamp)
        if self._restamped:
            return self._session_ending(moment).toordinal()
        dated = self._dated(moment) if self._daily else None
        return (dated or self._local(moment)).toordinal()

    def cut_in_session(self) -> time | None:
        """The local time at which the current bar was cut off, if the market was open then."""
        if not self._merged or self._exchange:
            return None
        local = self._local(_moment(self._stamps[0] + 1e-9))
        inside = local.utcoffset() and MID_SESSION[0] < local.time() < MID_SESSION[1]
        return local.time() if inside else None

    def _local(self, moment: datetime) -> datetime:
        return moment.astimezone(self._exchange or self._written or UTC)

    def _session_ending(self, moment: datetime) -> datetime:
        """A moment of the day that the resampler closed at `moment`."""
        local = self._local(moment - SECOND)
        # Without tz= it cuts by UTC, which may be the next morning where the market is.
        by_utc = self._merged and not self._exchange and local.utcoffset()
        return local - timedelta(days=1) if by_utc and local.time() < MID_SESSION[1] else local

    def _dated(self, moment: datetime) -> datetime | None:
        """A moment of the date that the feed read, if it gave that a stock time of day."""
        if self._input:
            moment = moment.astimezone(self._input).replace(tzinfo=UTC)
        if self._csv and self._exchange:  # it stamps the session's end, at times rounded up
            for end in (moment, moment - SECOND):
                if (local := end.astimezone(self._exchange)).time() == self._session_end:
                    return local
        given = moment.astimezone(self._frame or UTC)
        return given if given.time() in (time.min, self._session_end) else None


def _moment(stamp: float) -> datetime:
    """To the whole second below, so that the last instant of a day stays in it."""
    seconds = math.floor((stamp - EPOCH) * 86400 + HALF_A_STEP)
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)


def _frame_zone(feed: Any) -> Any:
    """The zone of a pandas feed's dates, which Backtrader turns into UTC and forgets."""
    frame = feed.p.dataname
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        return None
    if isinstance(feed, bt.feeds.PandasDirectData):
        column = feed.p.datetime - 1 if feed.p.datetime else None
    else:
        column = date_column(feed)
    dates = frame.iloc[:, column] if isinstance(column, int) else frame.index
    if pd.api.types.is_object_dtype(dates):  # bare offsets, which differ in summer
        aware = [stamp for stamp in dates if getattr(stamp, "tzinfo", None)]
        return max(aware, key=lambda stamp: stamp.utcoffset()).tzinfo if aware else None
    return getattr(dates.dtype, "tz", None)


def to_dates(days: Sequence[int]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(np.array(days, int) - EPOCH, unit="D"), name="date")
