"""Places in Cerebro's loop that Backtrader offers no hook for, and the order of days in it."""

from collections.abc import Callable, Iterable
from typing import Any, Self, TypeVar

import backtrader as bt

from .array_feed import ArrayFeed
from .clock import FeedClock

Part = TypeVar("Part")


class Loop:
    """Calls back when bars have come, and on both sides of the broker's turn.

    All of that happens before a strategy hears of the bar or its fills, by a timer or otherwise.
    """

    def __init__(self, cerebro: Any) -> None:
        self.cerebro, self._run = cerebro, cerebro.runningstrats
        self.on_bars: list[Callable[[], None]] = []
        self.before_broker: list[Callable[[], None]] = []
        self.after_broker: list[Callable[[], None]] = []
        self.ticked = True  # false while a live run turns without a new bar
        self.orders: list[Any] = []  # the broker's notifications since its last turn
        self._parts: dict[Any, Any] = {}
        cerebro._check_timers, cerebro._brokernotify = self._check_timers, self._brokernotify

    @classmethod
    def of(cls, cerebro: Any) -> Self:
        """The one for the present run."""
        loop = getattr(cerebro._brokernotify, "__self__", None)
        return loop if isinstance(loop, cls) and loop._is_running() else cls(cerebro)

    def part(self, kind: Callable[["Loop"], Part]) -> Part:
        """The run's one object of this class, shared by all strategies and analyzers."""
        if kind not in self._parts:
            self._parts[kind] = kind(self)
        found: Part = self._parts[kind]
        return found

    def _is_running(self) -> bool:
        return self._run is self.cerebro.runningstrats

    def _check_timers(self, strategies: Any, stamp: float, cheat: bool = False) -> None:
        if cheat and self._is_running():
            self.ticked = True
            for call in self.on_bars:
                call()
        type(self.cerebro)._check_timers(self.cerebro, strategies, stamp, cheat)

    def _brokernotify(self) -> None:
        cerebro = self.cerebro
        if not self._is_running():
            type(cerebro)._brokernotify(cerebro)
            return
        for call in self.before_broker:
            call()
        cerebro.broker.next()
        news = self._collect()
        for call in self.after_broker:
            call()
        self.orders, self.ticked = [], cerebro.p.oldsync  # the old loop checks no timers
        while news:
            for order in news:
                owner = self._run[0] if order.owner is None else order.owner
                owner._addnotification(order, quicknotify=cerebro.p.quicknotify)
            news = self._collect()

    def _collect(self) -> list[Any]:
        known = len(self.orders)
        while (order := self.cerebro.broker.get_notification()) is not None:
            self.orders.append(order)
        return self.orders[known:]


class Usher:
    """Lets no daily feed show a day while another has an earlier one to show.

    Cerebro orders bars by their stamps, so Tuesday's midnight in Tokyo comes before Monday's close
    in New York, and a resampled day after the next daily bar. Monday would never be seen whole.
    """

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._clocks: dict[int, FeedClock] = {}
        self._shown: dict[FeedClock, int] = {}
        self._prompt: set[FeedClock] = set()

    def admit(self, clocks: Iterable[FeedClock], *, prompt: bool = False) -> None:
        """A `prompt` feed, as any resampled one, comes along with the first bar of its day."""
        feeds = self._loop.cerebro.datas
        if all(isinstance(feed, ArrayFeed) and not feed._filters for feed in feeds):
            return
        only_days = all(feed._timeframe >= bt.TimeFrame.Days for feed in feeds)
        if self._order not in self._loop.on_bars:
            self._loop.on_bars.append(self._order)
        for given in clocks:
            clock = self._clocks.setdefault(id(given.feed), given)
            self._shown[clock] = 0
            if only_days and (prompt or clock.feed.resampling):  # else hours would see the close
                self._prompt.add(clock)

    def _order(self) -> None:
        shown = self._shown
        new = {clock: clock.day() for clock in shown if len(clock.feed) > shown[clock]}
        if not new:
            return
        held = {clock: day for clock in shown if clock not in new and (day := clock.next_day())}
        first, last = min([*new.values(), *held.values()]), max(new.values())
        for clock, day in held.items():
            if day == first and (first < last or clock in self._prompt):
                clock.feed.lines.advance()
                clock.feed._tick_fill(force=True)
        for clock, day in new.items():
            if day > first:
                clock.feed.lines.rewind()
            if day > first or clock.feed.resampling:  # whose last bar keeps the ticks before it
                clock.feed._tick_fill(force=True)
        self._shown = {clock: len(clock.feed) for clock in shown}
