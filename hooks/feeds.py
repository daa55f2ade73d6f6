"""What Backtrader keeps private about a feed."""

from collections.abc import Sequence
from typing import Any

import backtrader as bt


def given_name(feed: Any) -> str:
    """The name under which the feed was added, or "" if it has none."""
    return str(feed._name or "")


def timeframe(feed: Any) -> tuple[int, int]:
    """The unit of a bar, and how many of those it spans."""
    return feed._timeframe, feed._compression


def has_daily_bars(feed: Any) -> bool:
    """Whether each bar is exactly one day."""
    return bool(timeframe(feed) == (bt.TimeFrame.Days, 1))


def has_finished_days(feed: Any) -> bool:
    """Whether each bar is one whole day, unlike a replayed one, which grows through its day."""
    return has_daily_bars(feed) and not feed.replaying


def is_intraday(feed: Any) -> bool:
    return bool(feed._timeframe < bt.TimeFrame.Days)


def is_clone(feed: Any) -> bool:
    """Whether the feed copies the bars of another that the Cerebro also has."""
    return bool(feed._clone)


def reports_live(feed: Any) -> bool:
    """Whether the feed's latest status is `LIVE`."""
    return bool(getattr(feed, "_laststatus", None) == feed.LIVE)


def exchange_zone(feed: Any) -> Any:
    """The time zone from `tz=`, or None."""
    return getattr(feed, "_tz", None)


def input_zone(feed: Any) -> Any:
    """The time zone from `tzinput=`, or None."""
    return getattr(feed, "_tzinput", None)


def date_column(feed: Any) -> Any:
    """The position of the column in which a `PandasData` found its dates, or None."""
    return getattr(feed, "_colmapping", {}).get("datetime")


def filters_of(feed: Any) -> list[Any]:
    """The filters on a feed, resamplers included."""
    return [entry[0] for entry in feed._filters]


def wrapped_feeds(feed: Any) -> list[Any]:
    """The feed that a wrapper draws on now, then those that it will draw on."""
    if isinstance(feed, bt.feeds.Chainer | bt.feeds.RollOver):
        if feed._d is not None:
            return [feed._d, *feed._ds]
        every = feed._args if isinstance(feed, bt.feeds.Chainer) else feed._rolls
        return list(every[-1:])
    source = feed.p.dataname
    return [source] if isinstance(source, bt.AbstractDataBase) else []


def preloaded(feed: Any, line: str) -> list[float]:
    """One line of all the bars that Cerebro has loaded ahead. It is empty without `preload`."""
    return [] if len(feed) else list(getattr(feed.lines, line).getzero(size=feed.buflen()))


def keep_bars(feed: Any) -> None:
    """Keep the feed's bars in memory under `exactbars=1`. Call before the run's first bar.

    A one-bar buffer cannot step back over another feed's holiday, and then shows tomorrow's bar as
    today's.
    """
    feed.qbuffer = _stay_unbounded


def _stay_unbounded(savemem: int = 0, replaying: bool = False) -> None:
    """Takes the place of a feed's `qbuffer`."""


def refresh_ticks(feed: Any) -> None:
    """Set the tick prices, on which the broker fills, to those of the current bar."""
    feed._tick_fill(force=True)


def current_value(feed: Any, line_index: int) -> float:
    """A line's value on the current bar, without the cost of Backtrader's indexing."""
    line = feed.lines.lines[line_index]
    value: float = line.array[line._idx]
    return value


class BarReader:
    """Finds the feeds that have moved on to a new bar. It runs for every feed on every bar."""

    def __init__(self, feeds: Sequence[Any]) -> None:
        self._lines = [(feed.lines.datetime, feed.lines.close) for feed in feeds]
        self.lengths = [0] * len(feeds)  # the number of bars read from each feed

    def read(self) -> list[tuple[int, float, float]]:
        """The position of the feed, the time stamp and the close of each new bar."""
        lengths = self.lengths
        bars = []
        for column, (stamps, closes) in enumerate(self._lines):
            # Under oldsync a feed that has ended goes on, with bars of NaN.
            if stamps.lencount > lengths[column] and stamps.array[stamps._idx] > 0:
                lengths[column] = stamps.lencount
                bars.append((column, stamps.array[stamps._idx], closes.array[closes._idx]))
        return bars
