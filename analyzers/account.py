"""The positions and cash that a strategy answers for."""

import math
from collections.abc import Sequence
from typing import Any

import backtrader as bt
import numpy as np

from ..common.arrays import Array


class Account:
    """The broker's whole account, seen through `feeds`."""

    def __init__(self, broker: Any, feeds: Sequence[Any]) -> None:
        self._broker, self._feeds = broker, feeds
        self._units, self._unit_value = broker.fundshares, broker.fundvalue
        self._broker_cash, self._spent = broker.getcash(), 0.0
        self.deposited = 0.0  # net deposits so far

    def on_order(self, order: Any) -> None:
        """Take note of an order's new fills. Called once for each notification."""
        self._spent += sum(bit.size * bit.price + bit.comm for bit in order.executed.iterpending())

    def on_bar(self) -> None:
        """Take note of deposits, for which Backtrader issues fund units. Called once a bar."""
        broker = self._broker
        if broker.fundshares != self._units:
            amount = (broker.fundshares - self._units) * self._unit_value
            if math.isnan(amount):  # a NaN bar has spoilt the units, so reconcile the cash
                amount = broker.getcash() - self._broker_cash + self._spent
            self._deposit(amount)
        self._units, self._unit_value = broker.fundshares, broker.fundvalue
        self._broker_cash, self._spent = broker.getcash(), 0.0

    def _deposit(self, amount: float) -> None:
        self.deposited += amount

    def shares(self) -> Array:
        if not isinstance(self._broker, bt.brokers.BackBroker):
            return np.array([self._broker.getposition(feed).size for feed in self._feeds], float)
        # getposition would enter the feed in the broker's valuation, NaN and unstarted bars too.
        positions = self._broker.positions
        return np.array([positions[f].size if f in positions else 0 for f in self._feeds], float)

    def cash(self) -> float:
        return float(self._broker.getcash())

    def value(self, invested: float) -> float:
        """Equity. `invested` values our positions at their last good prices."""
        value = float(self._broker.getvalue())
        return self.cash() + invested if math.isnan(value) else value


class SubAccount(Account):
    """A share of the broker's cash, and only the positions bought with it."""

    def __init__(self, broker: Any, feeds: Sequence[Any], share: float) -> None:
        super().__init__(broker, feeds)
        self._share, self._cash = share, share * broker.getcash()
        self._shares = dict.fromkeys(feeds, 0.0)

    def on_order(self, order: Any) -> None:
        before = self._spent
        super().on_order(order)
        self._cash -= self._spent - before
        if order.data in self._shares:
            self._shares[order.data] += sum(bit.size for bit in order.executed.iterpending())

    def _deposit(self, amount: float) -> None:
        super()._deposit(self._share * amount)
        self._cash += self._share * amount

    def shares(self) -> Array:
        return np.array(list(self._shares.values()))

    def cash(self) -> float:
        return float(self._cash)

    def value(self, invested: float) -> float:
        return self.cash() + invested
