"""The positions and cash that a strategy answers for."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import backtrader as bt
import numpy as np

from ..common import InputError
from ..common.arrays import Array
from ..hooks.loop import Loop
from ..hooks.strategy import callbacks_of
from .books import Books, Fill

FLAT = bt.Position()


class Account:
    """The broker's whole account, seen through `feeds`."""

    def __init__(self, strategy: Any, feeds: Sequence[Any]) -> None:
        self._strategy = strategy
        self._broker = strategy.broker
        self.feeds = feeds
        self.books = Loop.of(strategy.cerebro).part(Books)
        self.books.accounts.append(self)
        self.fills: list[Fill] = []  # of the broker's last turn, whoever sent the order
        self.deposited = 0.0  # net, so far
        self.interest = 0.0  # earned less paid, so far
        self.credit: float | None = None  # what open orders may borrow; None if we send none

    def shares(self) -> Array:
        if not self.books.simulated:
            held = self._broker.getposition
            return np.array([held(feed).size if len(feed) else 0 for feed in self.feeds], float)
        # getposition would enter the feed in the broker's valuation, NaN and unstarted bars too.
        positions = self._broker.positions
        return np.array([positions.get(feed, FLAT).size for feed in self.feeds], float)

    def cash(self) -> float:
        return float(self._broker.getcash())

    def value(self, shares: Array, prices: Array) -> float:
        """Equity. `prices` are the last good ones, for when the broker has none."""
        value = float(self._broker.getvalue())
        return self._marked(shares, prices) if math.isnan(value) else value

    def _marked(self, shares: Array, prices: Array) -> float:
        return self.cash() + float(np.nansum(shares * prices))

    def multiplier(self, feed: Any) -> float:
        """The contract multiplier of a feed, which is 1 for shares."""
        return float(self._broker.getcommissioninfo(feed).p.mult)

    def pay(self, interest: float) -> None:
        """Credit interest, or debit it, at a simulated broker."""
        self.books.pay(interest)
        self.interest += interest

    # What the books ask and tell.

    def started_feeds(self) -> list[Any]:
        """The feeds that have shown a bar."""
        return [feed for feed in self.feeds if len(feed)]

    def loan(self) -> float:
        """What the broker must lend for its turn, so that it refuses none of our orders."""
        return 0.0 if self.credit is None else self.credit + max(-self.cash(), 0.0)

    def book(self, fills: list[Fill]) -> None:
        """Take in the fills of the broker's last turn."""
        self.fills = fills

    def deposit(self, amount: float) -> None:
        """Money was paid into the broker or, if negative, taken out."""
        self.deposited += amount

    def charge(self, interest: Mapping[Any, float]) -> None:
        """The broker is about to take this, by feed, for the positions as they stand."""
        self.interest -= sum(interest.values())

    def gain(self, amount: float) -> None:
        """The broker's cash has grown by this, and no position can be named as the cause."""


class SubAccount(Account):
    """A share of the broker's cash, and only the positions bought with it."""

    def __init__(self, strategy: Any, feeds: Sequence[Any], share: float) -> None:
        super().__init__(strategy, feeds)
        self._share = share
        self._cash = share * self.books.cash
        self._shares = dict.fromkeys(feeds, 0.0)

    def shares(self) -> Array:
        return np.array(list(self._shares.values()))

    def cash(self) -> float:
        return float(self._cash)

    def value(self, shares: Array, prices: Array) -> float:
        return self._marked(shares, prices)

    def pay(self, interest: float) -> None:
        super().pay(interest)
        self._cash += interest

    def book(self, fills: list[Fill]) -> None:
        self.fills = [fill for fill in fills if fill.order.owner is self._strategy]
        for fill in self.fills:
            self._cash -= fill.outlay
            if fill.feed in self._shares:
                self._shares[fill.feed] += fill.shares

    def deposit(self, amount: float) -> None:
        super().deposit(self._share * amount)
        self._cash += self._share * amount

    def charge(self, interest: Mapping[Any, float]) -> None:
        held = self._broker.positions
        due = sum(n * self._shares.get(feed, 0.0) / held[feed].size for feed, n in interest.items())
        self.interest -= due
        self._cash -= due

    def gain(self, amount: float) -> None:
        self._cash += self._share * amount


def open_account(strategy: Any, feeds: Sequence[Any]) -> Account:
    """Alone, a strategy of ours manages the whole account. Several split it, and keep own books."""
    running = strategy.cerebro.runningstrats
    shares = [other.p.capital_share for other in running if callbacks_of(other)]
    if shares == [None]:
        return Account(strategy, feeds)
    # Strategies without a capital_share split what the others leave, so something must be left.
    left = 1 - sum(share for share in shares if share is not None)
    least = 1e-9 if None in shares else -1e-9
    if left < least:
        raise InputError("The strategies' capital_share values exceed the account. Lower one.")
    return SubAccount(strategy, feeds, strategy.p.capital_share or left / shares.count(None))
