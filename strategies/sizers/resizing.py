"""A sizer that chooses the size of entries, and leaves the rest to the strategy.

The inner sizer sees the plain position, and so gives the plain order. Its exit becomes our exit,
and only its entry is resized. A blocked order goes to a private broker, which tells whether it
would have filled.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import backtrader as bt

from ...common import RegimeWarning
from ...hooks.broker import fill_at_once
from ...hooks.loop import Loop
from ...hooks.params import refuse_unknown
from ...hooks.sizer import RoutingSizer
from .plain import BrokerView, Followed, PlainPosition, Shares, StrategyView
from .translation import by_both_readings, may_be_a_lost_entry, of_own_size, overshoots

RETRIES = 10  # an entry that is blocked on so many bars in a row is one entry, by either reading
AFTER_A_BLOCK = (
    "blocked an entry, and takes an order on the other side for its exit, so sends none. If that "
    "order was a new entry, send entries only while self.getsizing(isbuy=...) is not 0."
)
OWN_SIZE = (
    "resized a position, and an order with its own size= goes beyond it to the other side. To "
    "exit, use close(), or take the size from self.position."
)
LEFT_OVER = (
    "closes what a stop or limit order left of a position, as that order was sized before the "
    "position changed. Cancel such orders before you trade their feed again."
)


@dataclass(frozen=True)
class _Quote:
    """An order that was sized, and may be sent."""

    data: Any
    bar: int
    side: int
    shares: Shares
    tries: int = 1  # over 1 if this entry was blocked before: the bars in a row with a try
    is_doubtful: bool = False  # it may be an entry, and is taken for an exit

    def is_for(self, data: Any, side: int, size: Any) -> bool:
        is_today = self.data is data and self.bar == len(data)
        return is_today and self.side == side and bool(abs(self.shares.real) == size)


class ResizingSizer(RoutingSizer):
    """A subclass gives `inner_sizer` and `entry`."""

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        refuse_unknown(cls, kwargs)
        return super().__new__(cls)

    def inner_sizer(self) -> Any:
        raise NotImplementedError

    def entry(self, data: Any, plain: Any, held: Any) -> Any:
        """The signed shares to add to those `held`, where the plain strategy adds `plain`."""
        raise NotImplementedError

    def set(self, strategy: Any, broker: Any) -> None:
        super().set(strategy, broker)
        self._view = BrokerView(broker)
        self._inner = self.inner_sizer()
        self._inner.set(StrategyView(strategy, self._view), self._view)
        self._positions: dict[Any, PlainPosition] = {}
        self._private = bt.brokers.BackBroker(cash=1e30, checksubmit=False)
        self._quote: _Quote | None = None
        self._last_tries: dict[Any, _Quote] = {}
        self._warned: set[str] = set()
        Loop.of(strategy.cerebro).after_fills.append(self._after_fills)

    def getsizing(self, data: Any, isbuy: bool) -> Any:
        side = 1 if isbuy else -1
        position = self._position(data)
        coming = position.held(pending=True)
        if not coming.blind:
            position.agree()
        tries = self._tries(data, side) if not coming.real and coming.plain * side > 0 else 1
        held = _afresh(position.held(), tries)
        plain = blind = side * self._ask_inner(data, isbuy, held.plain)
        if held.blind != held.plain:
            blind = side * self._ask_inner(data, isbuy, held.blind)
        coming = _afresh(position.held(pending=True), tries)
        entry = partial(self.entry, data)
        shares = by_both_readings(entry, side, plain, blind, coming)
        is_doubtful = may_be_a_lost_entry(entry, side, shares, plain, coming)
        self._quote = _Quote(data, len(data), side, shares, tries, is_doubtful)
        return abs(shares.real)

    def _tries(self, data: Any, side: int) -> int:
        """For a blocked entry that comes again."""
        last = self._last_tries.get(data)
        if last is not None and (last.side, last.bar) == (side, len(data) - 1):
            return last.tries + 1
        return 2

    def _position(self, data: Any) -> PlainPosition:
        if data not in self._positions:
            self._positions[data] = PlainPosition(self.broker, data)
        return self._positions[data]

    def _ask_inner(self, data: Any, isbuy: bool, held: Any) -> Any:
        sizes = {feed: position.held().plain for feed, position in self._positions.items()}
        self._view.sizes = sizes | {data: held}
        return abs(self._inner.getsizing(data, isbuy) or 0)

    def route(self, call: str, send: Callable[..., Any], arguments: dict[str, Any]) -> Any:
        if call == "cancel":
            if arguments["order"] is not None:
                self._private.cancel(arguments["order"])
            return send(**arguments)
        data = arguments.pop("data", None)
        if isinstance(data, str):
            data = self.strategy.getdatabyname(data)
        data = self.strategy.datas[0] if data is None else data
        size = arguments.pop("size", None)
        if call != "close":
            return self._order(send, data, 1 if call == "buy" else -1, size, arguments)
        return self._close(data, arguments) if size is None else send(data, size, **arguments)

    def _order(
        self, send: Callable[..., Any], data: Any, side: int, size: Any, arguments: dict[str, Any]
    ) -> Any:
        if size is None:
            size = self.strategy.getsizing(data, isbuy=side > 0)
        quote = self._quote_for(data, side, abs(size or 0), arguments.get("parent"))
        if quote.is_doubtful and _is_market(arguments):
            self._warn(AFTER_A_BLOCK)
        if quote.tries > 1:
            self._last_tries[data] = quote
            self._position(data).forget_blocked(blind_too=quote.tries > RETRIES)
        if not quote.shares.real:
            return self._block(quote, arguments)
        if arguments.get("oco") in self._private.pending:
            del arguments["oco"]
        order = send(data, abs(quote.shares.real), **arguments)
        self._position(data).follow(order, quote.shares)
        return order

    def _close(self, data: Any, arguments: dict[str, Any]) -> Any:
        """The plain strategy closes what it holds, even where we hold nothing."""
        held = self._position(data).held()
        if not held.blind:
            return None
        side = -1 if held.blind > 0 else 1
        plain = -held.plain if held.plain * side < 0 else 0
        coming = self._position(data).held(pending=True)
        shares = by_both_readings(partial(self.entry, data), side, plain, -held.blind, coming)
        self._quote = _Quote(data, len(data), side, shares)
        send = self.strategy.buy if side > 0 else self.strategy.sell
        return send(data=data, size=abs(shares.real), **arguments)

    def _quote_for(self, data: Any, side: int, size: Any, parent: Any) -> _Quote:
        """The last quote if this order takes it up. Any other size is the strategy's own."""
        quote = self._quote if self._quote and self._quote.is_for(data, side, size) else None
        self._quote = None
        position = self._position(data)
        of_parent = None if parent is None else position.shares_of(parent)
        if of_parent is not None:  # a bracket's leg undoes its share of the parent
            part = size / abs(parent.size)
            if quote and of_parent.plain:
                part = abs(quote.shares.plain / of_parent.plain)
            legs = (side * abs(own if part == 1 else own * part) for own in of_parent)
            return _Quote(data, len(data), side, Shares(*legs))
        if quote:
            return quote
        held = position.held(pending=True)
        if overshoots(side * size, held):
            self._warn(OWN_SIZE)
        return _Quote(data, len(data), side, of_own_size(side * size, held))

    def _block(self, quote: _Quote, arguments: dict[str, Any]) -> Any:
        """Follow the plain order alone. A market order gives None, as one of no shares does.

        Strategies keep a bracket's or a limit's order, so they get it back cancelled.
        """
        position = self._position(quote.data)
        in_a_bracket = arguments.get("parent") is not None or not arguments.get("transmit", True)
        is_kept = in_a_bracket or not _is_market(arguments)
        size = abs(quote.shares.blind or quote.shares.plain)
        is_exit = position.held(pending=True).blind * quote.side < 0
        if not in_a_bracket and (not size or (is_kept and is_exit)):
            return None  # the strategy could not cancel such a stop, and it would rest for ever
        for cheat in ("coc", "coo"):
            setattr(self._private.p, cheat, getattr(self.broker.p, cheat, False))
        if arguments.get("oco") not in self._private.pending:
            arguments["oco"] = None
        send = self._private.buy if quote.side > 0 else self._private.sell
        order = send(self.strategy, quote.data, size or 1, **arguments)
        position.follow(order, quote.shares)
        if not is_kept:
            return None
        cancelled = order.clone()
        cancelled.cancel()
        self.broker.notify(cancelled)
        return cancelled

    def _after_fills(self) -> None:
        if self._private.pending:
            self._private.next()
            self._private.notifs.clear()
        for data, position in self._positions.items():
            fills = position.settle()
            if fills:
                self._correct(data, position, fills)

    def _correct(self, data: Any, position: PlainPosition, fills: list[Followed]) -> None:
        """A stop or limit order was sized for a position that may have changed since.

        In a backtest the excess is closed at that order's price, as if it had been resized.
        """
        held = position.held(pending=True)
        excess = held.real if held.real * held.blind <= 0 else 0
        by_legs = sum(fill.shares.real for fill in fills if fill.order.parent is not None)
        if not excess and by_legs * held.real > 0 and not self.entry(data, float(by_legs), 0):
            excess = min(by_legs, held.real, key=abs)
        if excess:
            self._warn(LEFT_OVER)
        exact = self.broker.getposition(data).size
        if abs(exact - excess) <= position.dust:  # fractions of shares leave rounding errors
            excess = exact
        if not excess:
            return
        resting = [fill for fill in fills if not fill.is_on_its_way] or fills
        order = fill_at_once(self.strategy, data, -excess, resting[-1].order.executed.price)
        position.follow(order, Shares(-excess, 0, 0))

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(f"{type(self).__name__} {message}", RegimeWarning, stacklevel=2)


def _is_market(arguments: dict[str, Any]) -> bool:
    return arguments.get("exectype") in (None, bt.Order.Market, bt.Order.Close)


def _afresh(held: Shares, tries: int) -> Shares:
    """`held` without the earlier tries of a blocked entry, in the readings that drop them."""
    return Shares(held.real, held.plain if tries == 1 else 0, held.blind if tries <= RETRIES else 0)


def toward_zero(shares: float) -> int:
    """Whole shares. Rounding first keeps 0.29 x 100 at 29."""
    return math.trunc(round(shares, 9))
