"""Sends batches of orders to the broker, and sees them through."""

import math
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import backtrader as bt
import numpy as np

from ...analyzers.account import Account
from ...common import InputError
from ...common.arrays import Array
from ...portfolio.settings import MandateSettings
from ...portfolio.sizing import Holdings, Sizer
from ..daily.bars import DailyBars
from ..settings import TradingSettings
from .fills import CashReserve, FillGate
from .terms import Terms

MOST_UNPRICED_BATCHES = 5  # after these, a feed that never has a fill price is refused
ROUNDING = 1e-12  # of an order's size


class BatchState(Enum):
    """What became of the last batch of orders."""

    FILLED = auto()
    INCOMPLETE = auto()  # an order was rejected, cancelled or never sent
    OPEN = auto()  # the broker has yet to confirm a cancellation


@dataclass(frozen=True, eq=False, slots=True)
class Batch:
    """The orders that were sent together."""

    trades: Array  # signed share counts
    columns: list[int]  # of the feeds that were traded, in the order of sending
    reserve: float  # the cash held back against a move in prices before the fill


class OrderManager:
    """Cuts wanted trades to what the cash can pay for, and keeps track of the orders."""

    terms: Terms
    sizer: Sizer

    def __init__(
        self,
        strategy: Any,
        bars: DailyBars,
        account: Account,
        settings: TradingSettings,
        mandate: MandateSettings,
    ) -> None:
        self._strategy = strategy
        self._bars = bars
        self._account = account
        self._settings = settings
        self._mandate = mandate
        self.fallbacks: Counter[str] = Counter()
        self.reserve = CashReserve(bars, settings, strategy.broker)
        self._signature: list[Any] | None = None
        self._orders: list[Any] = []  # of the last batch
        self._references: set[int] = set()  # of every order that we sent
        self._gate: FillGate | None = None
        self._queued: Array | None = None  # cheat-on-open: the trades that await the open
        self._unpriced_batches: int | None = 0  # None once a fill price has been seen
        self.proceeds: dict[int, float] = {}  # of sales at a last close, until they are booked
        self.held_back = 0.0  # the cash that the gap to the fill kept from the last batch's buys
        account.credit = 0.0

    def read_terms(self) -> None:
        """Read the broker's terms, or read them anew if the user has changed them."""
        signature = Terms.signature(self._strategy.broker)
        if signature == self._signature:
            return
        self._signature = signature
        settings = self._settings
        self.terms = Terms.read(self._strategy.cerebro, self._bars, settings, self._mandate.shorts)
        least = settings.min_order_value
        self.sizer = Sizer(self.terms.costs, self.fallbacks, lot=settings.lot, least=least)

    def after_broker(self) -> None:
        """The broker has had its turn."""
        if self._gate is not None:
            self._gate.open = False
        self.proceeds = {}

    def is_ours(self, order: Any) -> bool:
        return order.ref in self._references

    def all_filled(self) -> bool:
        """Whether nothing is left of the last batch."""
        return self._queued is None and all(map(_is_filled, self._orders))

    def cancel_rest(self) -> BatchState:
        """Cancel what is left of the last batch."""
        left = [order for order in self._orders if order.status != order.Completed]
        for order in left:
            if order.alive():
                self._strategy.cancel(order)
        if any(order.alive() for order in left):
            self.fallbacks["day_waiting_for_broker"] += 1
            return BatchState.OPEN
        left = [order for order in left if not _is_filled(order)]
        for order in left:
            if order.status not in (order.Margin, order.Rejected):  # the recorder counts those
                self.fallbacks["unfilled_order"] += 1
        complete = not left and self._queued is None
        self._orders = []
        self._queued = None
        self.held_back = 0.0
        self._account.credit = self._credit_for_delisted()
        return BatchState.FILLED if complete else BatchState.INCOMPLETE

    def submit(self, wanted: Array, holdings: Holdings) -> Batch | None:
        """Send a batch. Under cheat-on-open it waits for `send_queued`, and this returns None."""
        self._gate = FillGate(self._bars, wanted.nonzero()[0].tolist(), self.terms)
        self._require_fill_prices(self._gate)
        if self.terms.sized_at_open:
            self._queued = wanted
            return None
        return self._send(wanted, holdings)

    def send_queued(self) -> tuple[Array, Holdings, Batch] | None:
        """Cheat-on-open: send yesterday's trades, cut to what today's opens allow.

        Returns the trades that were wanted, the holdings at the open, and what was sent.
        """
        wanted = self._queued
        if wanted is None or self._gate is None or not self._gate():
            return None
        self._queued = None
        prices = self._bars.closes.copy()
        for column in np.flatnonzero(wanted).tolist():
            prices[column] = self._bars.feeds[column].lines.open[0]
        cash = self._account.cash() + sum(self.proceeds.values())
        holdings = Holdings(self._account.shares(), prices, cash)
        batch = self._send(wanted, holdings)
        self.held_back += float(np.abs(wanted) @ np.abs(prices - self._bars.closes))
        return wanted, holdings, batch

    def close_delisted(self, column: int, shares: float) -> float:
        """Close a position at the last close of a feed that has ended. Returns the proceeds."""
        price = float(self._bars.closes[column])
        proceeds = shares * price - self.terms.costs.commissions[column](shares, price)
        self._place(column, -shares, exectype=bt.Order.Historical, price=price, histnotify=True)
        self.proceeds[column] = proceeds
        self._account.credit = (self._account.credit or 0.0) + self._credit_for_delisted()
        return proceeds

    def _credit_for_delisted(self) -> float:
        """Enough to cover the delisted shorts. The exact sum could fall short by rounding."""
        return 2 * sum(max(-proceeds, 0.0) for proceeds in self.proceeds.values())

    def _require_fill_prices(self, gate: FillGate) -> None:
        if self._unpriced_batches is None or gate.priced():
            self._unpriced_batches = None
        elif self._unpriced_batches == MOST_UNPRICED_BATCHES:
            raise InputError(
                f"The broker fills on the {', '.join(self.terms.lines)} of a bar, which a traded "
                "feed lacks. Supply full bars, use add_feeds, or call broker.set_coc(True)."
            )
        else:
            self._unpriced_batches += 1

    def _send(self, wanted: Array, holdings: Holdings) -> Batch:
        if self._mandate.borrows:  # the loan takes up costs and gaps, so nothing is cut
            reserve = 0.0
            self._account.credit = 2 * np.abs(wanted) @ holdings.prices + holdings.capital
            trades = self.sizer.affordable(wanted, holdings, -math.inf)
        else:
            reserve = self.reserve.for_gaps(wanted, holdings, self.terms)
            interest = self.reserve.for_interest(self.terms)
            self.held_back = reserve + interest
            trades = self.sizer.affordable(wanted, holdings, self.held_back)
        # Sales go first, then the largest buys: if cash runs out, it is a small order that fails.
        values = trades * holdings.prices
        ranked = np.lexsort((-np.abs(values), values > 0))
        columns = ranked[trades[ranked] != 0].tolist()
        if len(columns) < np.count_nonzero(wanted) and not self.terms.sized_at_open:
            self._gate = FillGate(self._bars, columns, self.terms)  # a dropped order holds up none
        kind = bt.Order.Close if self._settings.market_on_close else bt.Order.Market
        sizes = trades.tolist()
        for column in columns:
            order = self._place(column, sizes[column], exectype=kind)
            if self.terms.simulated:
                order.active = self._gate
            self._orders.append(order)
        return Batch(trades, columns, reserve)

    def _place(self, column: int, size: float, **options: Any) -> Any:
        send = self._strategy.buy if size > 0 else self._strategy.sell
        shares = int(abs(size)) if size.is_integer() else abs(size)
        order = send(self._bars.feeds[column], shares, **options)
        self._references.add(order.ref)
        return order


def _is_filled(order: Any) -> bool:
    """Where strategies share a position, a change of its side may miss the order by rounding."""
    if order.status == order.Completed:
        return True
    done = order.executed
    return bool(done.size and abs(getattr(done, "remsize", math.inf)) < ROUNDING * abs(done.size))
