"""Names and trading days of any Backtrader feed."""

from collections.abc import Sequence
from datetime import UTC
from typing import Any

import backtrader as bt
import pandas as pd

from .array_feed import EPOCH


def feed_names(feeds: Sequence[Any]) -> list[str]:
    """A distinct name per feed: its own, else `data0`, `data1`, ... as Backtrader counts them."""
    given = [str(feed._name or "") for feed in feeds]
    return [
        name if name and name not in given[:index] else f"data{index}"
        for index, name in enumerate(given)
    ]


class FeedClock:
    """Tells the local trading day of a feed's current bar."""

    def __init__(self, feed: Any) -> None:
        self._stamps = feed.lines.datetime
        # Backtrader turns an aware index into UTC, which moves Tokyo's midnight to the day before.
        source = feed.p.dataname
        self._zone = getattr(source.index, "tz", None) if isinstance(source, pd.DataFrame) else None
        self._zone = self._zone or feed._tz

    def day(self) -> int:
        """The day as a proleptic ordinal. The feed must have begun."""
        if self._zone is None:
            return int(self._stamps[0])
        moment = bt.num2date(self._stamps[0]).replace(tzinfo=UTC)
        return int(moment.astimezone(self._zone).toordinal())


def to_dates(days: Sequence[int]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime([day - EPOCH for day in days], unit="D"), name="date")
