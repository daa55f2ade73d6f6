"""Places in Cerebro's loop that Backtrader offers no hook for."""

from collections.abc import Callable
from typing import Any, Self, TypeVar

Part = TypeVar("Part")


class Loop:
    """Calls back when bars have come, and on both sides of the broker's turn.

    All of that happens before a strategy hears of the bar or its fills, by a timer or otherwise.
    """

    def __init__(self, cerebro: Any) -> None:
        self.cerebro = cerebro
        self._strategies = cerebro.runningstrats  # a new list on every run
        self.on_bars: list[Callable[[], None]] = []
        self.before_broker: list[Callable[[], None]] = []
        self.after_fills: list[Callable[[], None]] = []  # may still trade in the broker's turn
        self.after_broker: list[Callable[[], None]] = []
        self.ticked = True  # false while a live run turns without a new bar
        self.orders: list[Any] = []  # the broker's notifications since its last turn
        self._parts: dict[Any, Any] = {}
        cerebro._check_timers = self._check_timers
        cerebro._brokernotify = self._brokernotify

    @classmethod
    def of(cls, cerebro: Any) -> Self:
        """The loop of the present run, which is made on first use."""
        loop = getattr(cerebro._brokernotify, "__self__", None)
        return loop if isinstance(loop, cls) and loop._is_running() else cls(cerebro)

    def part(self, kind: Callable[["Loop"], Part]) -> Part:
        """The run's one object of this class, shared by all strategies and analyzers."""
        if kind not in self._parts:
            self._parts[kind] = kind(self)
        found: Part = self._parts[kind]
        return found

    def _is_running(self) -> bool:
        return self._strategies is self.cerebro.runningstrats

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
        for call in self.after_fills:
            call()
        news = self._collect()
        for call in self.after_broker:
            call()
        self.orders = []
        self.ticked = cerebro.p.oldsync  # the old loop checks no timers
        while news:
            for order in news:
                owner = self._strategies[0] if order.owner is None else order.owner
                owner._addnotification(order, quicknotify=cerebro.p.quicknotify)
            news = self._collect()

    def _collect(self) -> list[Any]:
        """Take the broker's notifications, and return those that are new."""
        known = len(self.orders)
        while (order := self.cerebro.broker.get_notification()) is not None:
            self.orders.append(order)
        return self.orders[known:]
