"""Backtrader's broker with lighter orders, for the command line's own Cerebro.

Making, copying and announcing `Order` objects costs several times as much as everything else in
a backtest of many assets. This broker takes only the orders that we send, on our feeds,
with percentage slippage. It fills them by the same arithmetic, and a test holds it to that.
"""

from collections.abc import Callable, Iterator
from typing import Any, Self

import backtrader as bt

from ..hooks.broker import CashAndSharesBroker, revalue
from ..hooks.feeds import current_value

Order = bt.Order


class LeanOrder:
    """As much of an order and of its one fill as `OrderManager` and `Strategy` read."""

    Completed = Order.Completed
    Margin = Order.Margin
    Rejected = Order.Rejected
    simulated = True  # so `Strategy` neither keeps nor announces it
    tradeid = closed = opened = 0  # nor updates a `Trade`
    size = comm = 0.0  # of the fill

    def __init__(self, owner: Any, data: Any, shares: float, kind: int, price: float | None):
        self.ref = next(Order.refbasis)
        self.status = Order.Accepted
        self.owner = owner
        self.data = data
        self.shares = shares
        self.exectype = kind
        self.price = price or current_value(data, data.Close)
        self.dt = current_value(data, data.DateTime)
        self.active: Callable[[], bool] | None = None

    @property
    def executed(self) -> Self:
        return self

    p = executed

    def iterpending(self) -> Iterator[Self]:
        yield self

    def alive(self) -> bool:
        return bool(self.status == Order.Accepted)


class LeanBroker(CashAndSharesBroker):
    """Fills `LeanOrder`s as Backtrader's own broker fills orders."""

    def buy(
        self, owner: Any, data: Any, size: float, price: Any, exectype: int, **_: Any
    ) -> LeanOrder:
        order = LeanOrder(owner, data, size, exectype, price)
        self.pending.append(order)
        return order

    def sell(
        self, owner: Any, data: Any, size: float, price: Any, exectype: int, **_: Any
    ) -> LeanOrder:
        return self.buy(owner, data, -size, price, exectype)

    def cancel(self, order: LeanOrder, bracket: bool = False) -> None:
        self.pending.remove(order)
        order.status = Order.Canceled

    def next(self) -> None:
        for _ in range(len(self.pending)):
            order = self.pending.popleft()
            if order.active is None or order.active():
                self._set_fill_price(order)
                self._book_fill(order)
                self.notifs.append(order)
            else:
                self.pending.append(order)
        revalue(self)

    def _set_fill_price(self, order: LeanOrder) -> None:
        feed = order.data
        market = order.exectype == Order.Market
        if order.exectype != Order.Historical and not (market and self.p.coc):
            order.dt = current_value(feed, feed.DateTime)
            order.price = current_value(feed, feed.Open if market else feed.Close)
        if market and (slip := self.p.slip_perc):
            order.price *= 1 + slip if order.shares > 0 else 1 - slip

    def _book_fill(self, order: LeanOrder) -> None:
        """What closes a position is always filled; what opens one, only if cash is left."""
        position = self.positions[order.data]
        price = order.price
        fee = self.getcommissioninfo(order.data).getcommission
        held = position.size
        shares = order.shares
        if held * shares >= 0:
            closed, opened = 0.0, shares
        elif abs(shares) <= abs(held):
            closed, opened = shares, 0.0
        else:  # the position changes side
            closed, opened = -held, held + shares
        order.status = Order.Completed
        if closed:
            self.cash += -closed * position.price + -closed * (price - position.price)
            order.comm = fee(closed, price)
            self.cash -= order.comm
        if opened:
            due = fee(opened, price)
            cash = self.cash - opened * price - due
            if cash < 0:
                order.status = Order.Margin
                opened = 0.0
            else:
                self.cash = cash
                order.comm += due
        order.size = closed + opened
        if order.size:
            position.update(order.size, price)
