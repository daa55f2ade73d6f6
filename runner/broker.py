"""Backtrader's broker without the paperwork, for the command line's own Cerebro.

Making, copying and announcing `Order` objects costs several times as much as everything else in
a backtest of many assets. This broker takes only the orders that our desk sends, on our feeds,
with percentage slippage. It fills them by the same arithmetic, and a test holds it to that.
"""

from collections.abc import Callable, Iterator
from typing import Any, Self

import backtrader as bt

Order = bt.Order


class Ticket:
    """As much of an order and of its one fill as our desk and `Strategy` read."""

    Completed, Margin, Rejected = Order.Completed, Order.Margin, Order.Rejected
    simulated = True  # so `Strategy` neither keeps nor announces it
    tradeid = closed = opened = 0  # nor updates a `Trade`
    size = comm = 0.0  # of the fill

    def __init__(self, owner: Any, data: Any, shares: float, kind: int, price: float | None):
        self.ref, self.status = next(Order.refbasis), Order.Accepted
        self.owner, self.data, self.shares, self.exectype = owner, data, shares, kind
        self.price, self.dt = price or _now(data, data.Close), _now(data, data.DateTime)
        self.active: Callable[[], bool] | None = None

    @property
    def executed(self) -> Self:
        return self

    p = executed

    def iterpending(self) -> Iterator[Self]:
        yield self

    def alive(self) -> bool:
        return bool(self.status == Order.Accepted)


def _now(feed: Any, index: int) -> float:
    line = feed.lines.lines[index]
    value: float = line.array[line._idx]
    return value


class LeanBroker(bt.brokers.BackBroker):
    cash: float

    def buy(
        self, owner: Any, data: Any, size: float, price: Any, exectype: int, **_: Any
    ) -> Ticket:
        self.pending.append(ticket := Ticket(owner, data, size, exectype, price))
        return ticket

    def sell(
        self, owner: Any, data: Any, size: float, price: Any, exectype: int, **_: Any
    ) -> Ticket:
        return self.buy(owner, data, -size, price, exectype)

    def cancel(self, order: Ticket, bracket: bool = False) -> None:
        self.pending.remove(order)
        order.status = Order.Canceled

    def next(self) -> None:
        for _ in range(len(self.pending)):
            ticket = self.pending.popleft()
            if ticket.active is None or ticket.active():
                self._price(ticket)
                self._fill(ticket)
                self.notifs.append(ticket)
            else:
                self.pending.append(ticket)
        self._get_value()

    def _price(self, ticket: Ticket) -> None:
        feed, market = ticket.data, ticket.exectype == Order.Market
        if ticket.exectype != Order.Historical and not (market and self.p.coc):
            ticket.dt = _now(feed, feed.DateTime)
            ticket.price = _now(feed, feed.Open if market else feed.Close)
        if market and (slip := self.p.slip_perc):
            ticket.price *= 1 + slip if ticket.shares > 0 else 1 - slip

    def _fill(self, ticket: Ticket) -> None:
        """What closes a position is always filled; what opens one, only if cash is left."""
        position, price = self.positions[ticket.data], ticket.price
        fee = self.getcommissioninfo(ticket.data).getcommission
        held, shares = position.size, ticket.shares
        closed = 0.0 if held * shares >= 0 else shares if abs(shares) <= abs(held) else -held
        opened = shares if not closed else 0.0 if closed == shares else held + shares
        ticket.status = Order.Completed
        if closed:
            self.cash += -closed * position.price + -closed * (price - position.price)
            ticket.comm = fee(closed, price)
            self.cash -= ticket.comm
        if opened:
            if (cash := self.cash - opened * price - (due := fee(opened, price))) < 0:
                ticket.status, opened = Order.Margin, 0.0
            else:
                self.cash, ticket.comm = cash, ticket.comm + due
        ticket.size = closed + opened
        if ticket.size:
            position.update(ticket.size, price)

    def _get_value(self, datas: Any = None, lever: bool = False) -> float:
        held = self.positions.items()
        self._value: float = self.cash + sum(p.size * _now(f, f.Close) for f, p in held if p.size)
        return self._value
