"""`LossSizer`: entries sized by what they could lose."""

import math
from typing import Any, ClassVar

import backtrader as bt

from ...common import InputError
from ...common.settings import is_number
from ...hooks.feeds import BarReader, keep_bars
from ...hooks.loop import Loop
from ..loss_forecast import FeedForecast
from .resizing import ResizingSizer, toward_zero

GAP_RESERVE = 0.25  # of a month's shortfall: about three days' deviations, against the next open
TOO_EARLY = (
    "opened no position, as its forecast needs 64 closes of a feed. Start the feed earlier, or "
    "enter only once len(data) >= 64."
)


class LossSizer(ResizingSizer):
    """Sizes each entry so that a bad month for that position loses `limit` of the equity.

    An order against the position closes all of it, and one with it tops it up to the limit.
    Longs and shorts together stay within the equity, and nothing opens before a feed's 64th close.

    Args:
        limit: The position's expected shortfall over 21 days at 97.5%, as a fraction of equity.
            It is for each feed, and holds at the entry; `loss_limit` minds a whole portfolio daily.
        whole_shares: Whether sizes are rounded down to whole shares.

    Example:
        cerebro.addsizer(LossSizer, limit=0.02)
    """

    params: ClassVar[Any] = {"limit": 0.02, "whole_shares": False}

    def set(self, strategy: Any, broker: Any) -> None:
        if not is_number(self.p.limit, 1e-6, 0.999):
            raise InputError(
                f"limit must be a fraction of equity, such as 0.02 for 2%, not {self.p.limit!r}."
            )
        super().set(strategy, broker)
        self._feeds = list(strategy.datas)
        for feed in self._feeds:
            keep_bars(feed)
        self._reader = BarReader(self._feeds)
        self._bars: dict[Any, list[tuple[float, float]]] = {feed: [] for feed in self._feeds}
        self._forecasts: dict[tuple[Any, int], FeedForecast] = {}
        # After the broker's turn, so that `next_open` does not see the close to come.
        Loop.of(strategy.cerebro).after_broker.append(self._read)

    def _read(self) -> None:
        for column, stamp, close in self._reader.read():
            self._bars[self._feeds[column]].append((stamp, close))

    def inner_sizer(self) -> Any:
        return _OneOrAll()

    def entry(self, data: Any, plain: Any, held: Any) -> Any:
        side = 1 if plain > 0 else -1
        forecast = self._forecast(data, side)
        if math.isnan(forecast.es):
            self._warn(TOO_EARLY)
            return 0
        price = forecast.close * self.broker.getcommissioninfo(data).p.mult
        equity = self.broker.getvalue()
        wanted = self.p.limit * equity / (forecast.es * price) if forecast.es else math.inf
        tied_up = sum(self._tied_up(feed) for feed in self._feeds if feed is not data)
        free = equity - tied_up - abs(held) * price
        size = max(min(wanted - abs(held), free / price), 0)
        if size:
            size = max(min(size, (free - self._reserve(data, size)) / price), 0)
        return side * (toward_zero(size) if self.p.whole_shares else size)

    def _forecast(self, data: Any, side: int) -> FeedForecast:
        """Brought up to the last close. Only the feeds and sides that are traded need one."""
        if (data, side) not in self._forecasts:
            self._forecasts[data, side] = FeedForecast(data, side=side)
        forecast = self._forecasts[data, side]
        for stamp, close in self._bars[data][len(forecast.stamps) :]:
            forecast.update(stamp, close)
        return forecast

    def _tied_up(self, feed: Any) -> float:
        """The value of a feed's long or short once its orders have filled, and their reserve."""
        position = self._position(feed)
        shares = position.held(pending=True).real
        if not shares:
            return 0.0
        close = next(close for _, close in reversed(self._bars[feed]) if close > 0)
        value: float = abs(shares) * close * self.broker.getcommissioninfo(feed).p.mult
        on_its_way = shares - position.held().real
        return value + (self._reserve(feed, on_its_way) if on_its_way else 0.0)

    def _reserve(self, feed: Any, shares: float) -> float:
        """The cash for an order's commission, for that of an exit before it, and for a gap."""
        scheme = self.broker.getcommissioninfo(feed)
        forecast = self._forecast(feed, 1)
        gap = 1e-9
        if forecast.es > 0 and not getattr(self.broker.p, "coc", False):
            gap = GAP_RESERVE * forecast.es
        value = abs(shares) * forecast.close * scheme.p.mult
        return float(2 * scheme.getcommission(abs(shares), forecast.close) + gap * value)


class _OneOrAll(bt.Sizer):
    """The plain strategy enters a share at a time, and leaves at once."""

    def getsizing(self, data: Any, isbuy: bool) -> Any:
        held = self.broker.getposition(data).size
        return abs(held) if held and (held > 0) != isbuy else 1
