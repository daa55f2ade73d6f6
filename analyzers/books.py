"""What happened to the broker's cash on each turn: fills, deposits, interest, and the rest."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import backtrader as bt

from ..common import RegimeWarning
from ..common.notes import Kind, Note
from ..hooks.broker import queued_cash, revalue
from ..hooks.loop import Loop

LARGEST_INCOME = 0.01  # of equity; a larger change in cash without a cause is taken for a deposit
ROUNDING = 1e-7  # of equity


@dataclass(slots=True)
class Fill:
    """One execution of an order. `shares` is negative for a sale."""

    order: Any
    feed: Any
    stamp: float
    shares: float
    price: float
    fee: float

    @property
    def outlay(self) -> float:
        return self.shares * self.price + self.fee


class Bookable(Protocol):
    """What the books ask of an account and tell it. `Account` explains each method."""

    feeds: Sequence[Any]

    def started_feeds(self) -> list[Any]: ...

    def loan(self) -> float: ...

    def book(self, fills: list[Fill]) -> None: ...

    def deposit(self, amount: float) -> None: ...

    def charge(self, interest: Mapping[Any, float]) -> None: ...

    def gain(self, amount: float) -> None: ...


class Books:
    """Watches the broker for all of a run's accounts, and tells each its part."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self.broker = loop.cerebro.broker
        self.simulated = isinstance(self.broker, bt.brokers.BackBroker)
        self.accounts: list[Bookable] = []
        self.fills: list[Fill] = []  # of the last turn, every strategy's
        self.cash = self.broker.getcash()
        # The broker's state before its turn. A deposit shows as new units of its fund.
        self._units = math.nan
        self._unit_value = math.nan
        self._set_cash = 0.0
        self._queued = 0.0
        self._loan = 0.0
        self._interest: dict[Any, float] = {}  # what the schemes charge this turn, by feed
        self._unbilled: dict[Any, float] = {}
        # What is needed to guess at a live broker's deposits.
        self._positions: dict[Any, float] = {}
        self._unexplained = 0.0
        self._guessed = {"deposit": 0.0, "gain": 0.0}
        self._doubted = False
        self._trading = False
        loop.before_broker.append(self._before_turn)
        loop.after_broker.append(self._after_turn)

    @property
    def notes(self) -> tuple[Note, ...]:
        if not self._doubted:
            return ()
        message = (
            "The broker's cash changed without a trade, and it does not tell a deposit from a "
            f"gain. Changes over {LARGEST_INCOME:.0%} of equity count as deposits or withdrawals "
            f"({self._guessed['deposit']:+,.2f} so far), and smaller ones as return "
            f"({self._guessed['gain']:+,.2f})."
        )
        return (Note(message, Kind.TRADING),)

    def pay(self, amount: float) -> None:
        """Add to a simulated broker's cash what is no deposit."""
        self.broker.cash += amount
        self.cash += amount
        revalue(self.broker)

    def _before_turn(self) -> None:
        if not self.simulated:
            return
        broker = self.broker
        if broker.cash != self.cash:  # between its turns, only the user can have done that
            self._deposit(broker.cash - self.cash)
        self._set_cash = broker.p.cash
        self._queued = queued_cash(broker)
        self._read_fund()
        self._foresee_interest()
        # Backtrader refuses whatever leaves cash negative, even a sale. So for the length of its
        # turn it gets the overdrafts back, and the credit that the mandates allow.
        busy = broker.submitted or broker.pending
        self._loan = sum(account.loan() for account in self.accounts) if busy else 0.0
        broker.cash += self._loan
        self.cash = broker.cash

    def _read_fund(self) -> None:
        self._units = self.broker.fundshares
        self._unit_value = self.broker.fundvalue

    def _foresee_interest(self) -> None:
        """Backtrader takes interest from cash daily, then bills it as a closing fill's fee."""
        broker = self.broker
        if any(scheme.p.interest for scheme in broker.comminfo.values()):
            self._interest = {
                feed: broker.getcommissioninfo(feed).get_credit_interest(
                    feed, position, feed.datetime.datetime()
                )
                for feed, position in broker.positions.items()
                if position
            }
            if broker.p.int2pnl:
                self._unbilled = {f: due + broker.d_credit[f] for f, due in self._interest.items()}
            for account in self.accounts:
                account.charge(self._interest)

    def _after_turn(self) -> None:
        broker = self.broker
        if self._loan:
            self.pay(-self._loan)
        self.fills = [
            Fill(
                order, order.data, bit.dt, bit.size, bit.price, bit.comm - self._billed(bit, order)
            )
            for order in self._loop.orders
            if order.executed.size
            for bit in order.executed.iterpending()
        ]
        deposit = (broker.fundshares - self._units) * self._unit_value
        if math.isnan(deposit):  # a NaN bar has spoilt the units
            deposit = self._queued
        cash = broker.getcash()
        spent = sum(fill.outlay for fill in self.fills) + sum(self._interest.values())
        rest = cash - self.cash + spent - deposit
        self.cash = cash
        self._interest = {}
        self._unbilled = {}
        for account in self.accounts:
            account.book(self.fills)
        if deposit:
            self._deposit(deposit)
        if not self.simulated:
            self._read_fund()
            self._guess(rest)
        elif abs(rest) > ROUNDING * abs(broker.getvalue()) and self._cash_settled():
            if broker.p.cash == self._set_cash:
                self._gain(rest)
            else:  # `setcash` was called during the turn
                self._deposit(rest)

    def _billed(self, bit: Any, order: Any) -> float:
        """The part of a fill's commission that is interest, and so was booked already."""
        return self._unbilled.pop(order.data, 0.0) if self._unbilled and bit.closed else 0.0

    def _guess(self, change: float) -> None:
        """A live broker reports no deposits, and its news of one trade may come in parts."""
        positions = {
            f: self.broker.getposition(f).size for a in self.accounts for f in a.started_feeds()
        }
        moved = {feed: size - self._positions.get(feed, size) for feed, size in positions.items()}
        for fill in self.fills:
            if fill.feed in moved:
                moved[fill.feed] -= fill.shares
        unannounced = sum(shares * feed.lines.close[0] for feed, shares in moved.items() if shares)
        self._unexplained += min(change, change + unannounced, key=abs)
        self._trading |= bool(self.fills) or any(positions.values())
        self._positions = positions
        if not self._loop.ticked:
            return
        change = self._unexplained
        self._unexplained = 0.0
        equity = abs(self.broker.getvalue() - change)
        if not self._trading:
            self._deposit(change)
        elif abs(change) > ROUNDING * equity:
            if abs(change) > LARGEST_INCOME * equity and self._cash_settled():
                self._deposit(change)
                self._guessed["deposit"] += change
            else:
                self._gain(change)
                self._guessed["gain"] += change
            if not self._doubted:
                self._doubted = True
                warnings.warn(self.notes[0], RegimeWarning, stacklevel=2)

    def _cash_settled(self) -> bool:
        """Whether a fill moves its whole value in cash, and prices move none."""
        if not getattr(self.broker.p, "shortcash", True):
            return False
        schemes = [self.broker.getcommissioninfo(f) for a in self.accounts for f in a.feeds]
        schemes += getattr(self.broker, "comminfo", {}).values()
        return all(s.stocklike and s.p.mult == 1 and s.get_leverage() == 1 for s in schemes)

    def _deposit(self, amount: float) -> None:
        for account in self.accounts:
            account.deposit(amount)

    def _gain(self, amount: float) -> None:
        for account in self.accounts:
            account.gain(amount)
