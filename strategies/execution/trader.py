"""Turns target weights into orders, and sees them through."""

import math
from collections import Counter
from datetime import timedelta
from typing import Any

import backtrader as bt
import numpy as np

from ...analyzers.account import Account
from ...common import InputError
from ...common.arrays import Array
from ...portfolio.settings import MandateSettings
from ...portfolio.sizing import LOOSE_CHANGE, Holdings, Sizer
from ..daily.bars import DailyBars
from ..daily.membership import Mask
from ..settings import TradingSettings
from .delistings import Delistings
from .fills import GapRisk, Gate
from .financing import Financing
from .terms import Terms

IDLE_CASH = 0.005  # between rebalances, more unplanned cash than this share of equity is invested
PATIENCE = 5  # batches sent before a feed that never has a fill price is refused
LONG_WEEKEND = timedelta(days=4)
ROUNDING = 1e-12  # of an order's size


class Trader:
    """Between two targets it only makes good failed orders, deposits and withdrawals."""

    def __init__(
        self,
        strategy: Any,
        bars: DailyBars,
        account: Account,
        settings: TradingSettings,
        mandate: MandateSettings,
        financing: Financing,
    ) -> None:
        self._strategy, self._bars, self._account = strategy, bars, account
        self._settings, self._mandate, self.financing = settings, mandate, financing
        self._exposed = mandate.sets_exposure  # so cash does not bound the weights
        self.delistings = Delistings(bars, account.books.simulated)
        self.fallbacks: Counter[str] = Counter()
        self._signature: list[Any] | None = None
        self._columns = {feed: column for column, feed in enumerate(bars.feeds)}
        self._risk = GapRisk(bars)
        self._orders: list[Any] = []
        self._references: set[int] = set()  # of every order that we sent
        self._gate: Gate | None = None
        self._queued: Array | None = None  # cheat-on-open: the trades that await the open
        self._unfinished = False
        self._just_traded = False
        self._unpriced: int | None = 0  # batches sent without ever seeing a fill price
        self._spare = 0.0  # the cash that is meant to be there
        self._theirs = np.zeros(len(bars.feeds), dtype=bool)  # traded by the user since the target
        self._missed: list[int] = []  # had no close when we last traded
        self._settling: dict[int, float] = {}  # the proceeds of sales at a last close, till booked
        self._wanted_assets = False  # in any target so far
        self.target: Array | None = None
        self.sent = np.zeros(len(bars.feeds))  # today's signed share counts
        account.credit = 0.0

    def read_terms(self) -> None:
        """Read the broker's terms, or read them anew if the user has changed them."""
        strategy, settings = self._strategy, self._settings
        if (signature := Terms.signature(strategy.broker)) != self._signature:
            self._signature = signature
            self.terms = Terms.read(strategy.cerebro, self._bars, settings, self._mandate.shorts)
            lot = settings.lot_size or (1.0 if settings.whole_shares else None)
            least = settings.min_order_value
            self._sizer = Sizer(self.terms.costs, self.fallbacks, lot=lot, least=least)

    def after_broker(self) -> None:
        """After the broker's turn. What others traded stays as they left it, cash included."""
        if self._gate is not None:
            self._gate.open = False
        self._settling = {}
        for fill in self._account.fills:
            if fill.order.ref not in self._references:
                self._spare -= fill.outlay
                if fill.feed in self._columns:
                    self._theirs[self._columns[fill.feed]] = True

    def at_close(self, returns: Array, *, begun: bool) -> None:
        """At each trading day's close, before any decision. Trading may have `begun` earlier."""
        self.read_terms()
        self._risk.learn(returns)
        at_close = self.terms.at_decision_close
        self._spare += self.financing.accrue(filled_at_close=at_close, begun=begun)
        for column in self.delistings.update(counted=begun) if self._bars.changing else ():
            if shares := float(self._account.shares()[column]):
                self._settle(column, shares)

    @property
    def chose_cash(self) -> bool:
        """Whether every target was to hold nothing, which is a result and no failure to trade."""
        return self.target is not None and not self._wanted_assets

    def holdings(self) -> Holdings:
        """What can still be traded: a delisted position counts as its proceeds, or not at all."""
        closes, shares, cash = self._bars.closes, self._account.shares(), self._account.cash()
        for column in self.delistings.gone:
            frozen_short = min(shares[column] * closes[column], 0.0)
            cash += self._settling.get(column, frozen_short)
            shares[column] = 0.0
        return Holdings(shares, closes, cash, 0.0 if self.financing.earns else LOOSE_CHANGE)

    def _settle(self, column: int, shares: float) -> None:
        """Close a position at the last close of a feed that has ended."""
        price = float(self._bars.closes[column])
        proceeds = shares * price - self.terms.costs.commissions[column](shares, price)
        options = {"exectype": bt.Order.Historical, "price": price, "histnotify": True}
        self._place(column, -shares, **options)
        self._settling[column] = proceeds
        self._spare += proceeds
        self._account.credit = (self._account.credit or 0.0) + max(-proceeds, 0.0)

    def cancel_open_orders(self) -> bool:
        """Cancel what is left of our last orders. False while the broker has yet to confirm."""
        left = [order for order in self._orders if order.status != order.Completed]
        for order in left:
            if order.alive():
                self._strategy.cancel(order)
        if any(order.alive() for order in left):
            self.fallbacks["day_waiting_for_broker"] += 1
            return False
        left = [order for order in left if not _is_filled(order)]
        if unfilled := sum(order.status not in (order.Margin, order.Rejected) for order in left):
            self.fallbacks["unfilled_order"] += unfilled  # the analyzers count the rejected
        self._unfinished |= bool(left) or self._queued is not None
        self._orders, self._queued = [], None
        self._account.credit = sum(max(-proceeds, 0.0) for proceeds in self._settling.values())
        return True

    def adopt(self, given: Holdings, replayed: Holdings) -> None:
        if replayed.capital > 0:
            self._spare = min(self._spare * given.capital / replayed.capital, max(given.cash, 0))

    def work(self, target: Array | None, holdings: Holdings) -> Array:
        self._work(target, holdings)
        return self.sent if self._queued is None else self._queued

    def _work(self, target: Array | None, holdings: Holdings) -> None:
        """Trade toward a new `target` for the assets; with None, make good the last if need be."""
        bars = self._bars
        self.sent = np.zeros(len(bars.feeds))
        if target is not None:
            self.target, self._theirs[:] = self._with_fund(target), False
            self._wanted_assets = self._wanted_assets or bool(self.target.any())
        if self.target is None:
            return
        whole = target is not None or self._is_off_course(holdings)
        just_traded, self._just_traded = self._just_traded, False
        if not whole and holdings.cash - self._spare <= IDLE_CASH * holdings.capital:
            if just_traded and (self._exposed or self._mandate.shorts or self._timed):
                self._spare = holdings.cash  # or it would pass for a deposit once equity has fallen
            return
        stuck = self._theirs | ~bars.tradable
        goal = self._around(stuck, self.target, holdings) if stuck.any() else self.target
        wanted = self._sizer.wanted(goal, holdings)
        wanted[stuck] = 0.0
        if not (whole or self._exposed or self._mandate.shorts):
            wanted = np.maximum(wanted, 0.0)
        self._missed = np.flatnonzero(bars.living & ~bars.tradable).tolist()
        self._unfinished, self._spare = False, (1 - goal.sum()) * holdings.capital
        if self._keeps_remainder:
            self._spare = holdings.cash
        if not wanted.any():
            return
        self._just_traded = True
        self._gate = Gate(bars, np.flatnonzero(wanted).tolist(), self.terms)
        self._check_prices(self._gate)
        if self.terms.sized_at_open:
            self._queued = wanted
        else:
            self._send(wanted, holdings)

    def at_open(self) -> None:
        """Cheat-on-open: send yesterday's trades, cut to what today's opens allow."""
        if self._queued is not None and self._gate is not None and self._gate():
            wanted, self._queued, prices = self._queued, None, self._bars.closes.copy()
            for column in np.flatnonzero(wanted).tolist():
                prices[column] = self._bars.feeds[column].lines.open[0]
            cash = self._account.cash() + sum(self._settling.values())
            self._send(wanted, Holdings(self._account.shares(), prices, cash))

    @property
    def _timed(self) -> bool:
        return bool(self._settings.rebalance or self._settings.drift_band)

    @property
    def _keeps_remainder(self) -> bool:
        """Whether what rounding and costs leave over waits for the next rebalance."""
        asked = self._settings
        timed = asked.whole_shares and self._timed
        return bool(timed or asked.lot_size or asked.min_order_value or self._exposed)

    def _is_off_course(self, holdings: Holdings) -> bool:
        if self._unfinished or any(self._bars.tradable[column] for column in self._missed):
            return True
        if self._exposed and self._spare - holdings.cash > IDLE_CASH * holdings.capital:
            return True
        overdrawn = holdings.cash < min(self._spare, 0.0) - 1e-9 * holdings.capital
        return overdrawn and not self._mandate.borrows

    def _with_fund(self, target: Array) -> Array:
        """The cash fund, if there is one, holds what the assets leave."""
        if self._bars.fund is None:
            return target
        rest = 1 - target.sum()
        return np.append(target, rest if rest > 1e-6 else 0.0)

    def _around(self, stuck: Mask, target: Array, holdings: Holdings) -> Array:
        """`target`, with the `stuck` as they are. The other longs make room, and never grow."""
        goal = np.where(stuck, holdings.weights, target)
        longs = ~stuck & (goal > 0)
        if (excess := goal.sum() - target.sum()) > 0 and longs.any():
            goal[longs] *= max(1 - excess / goal[longs].sum(), 0.0)
        return goal

    def _check_prices(self, gate: Gate) -> None:
        if self._unpriced is None or gate.priced():
            self._unpriced = None
        elif self._unpriced == PATIENCE:
            raise InputError(
                f"The broker fills on the {', '.join(self.terms.lines)} of a bar, which a traded "
                "feed lacks. Supply full bars, use add_feeds, or call broker.set_coc(True)."
            )
        else:
            self._unpriced += 1

    def _reserve(self, wanted: Array, holdings: Holdings) -> float:
        """The cash to hold back in case prices move against `wanted` before it fills."""
        deviations = self._settings.gap_reserve
        if self.terms.at_decision_close or self.terms.sized_at_open or deviations == 0:
            return 0.0
        values = wanted * holdings.prices
        if deviations is None:
            deviations = self._risk.deviations(values, self._settings.market_on_close)
        return deviations * self._risk.of(values) + LOOSE_CHANGE / 2 * holdings.capital

    def _interest_ahead(self) -> float:
        """What the broker may take from the cash before it fills the next orders."""
        broker, due = self._strategy.broker, 0.0
        for feed in (self._bars.feeds[column] for column in self.terms.charging):
            if position := broker.positions.get(feed):
                until = feed.datetime.datetime() + LONG_WEEKEND
                due += broker.getcommissioninfo(feed).get_credit_interest(feed, position, until)
        return due

    def _send(self, wanted: Array, holdings: Holdings) -> None:
        if self._mandate.borrows:  # the loan takes up costs and gaps, so nothing is cut
            held_back = 0.0
            self._account.credit = 2 * np.abs(wanted) @ holdings.prices + holdings.capital
            trades = self._sizer.affordable(wanted, holdings, -math.inf)
        else:
            held_back = self._reserve(wanted, holdings)
            trades = self._sizer.affordable(wanted, holdings, held_back + self._interest_ahead())
        values, sizes = trades * holdings.prices, trades.tolist()
        kind = bt.Order.Close if self._settings.market_on_close else bt.Order.Market
        # Sales first, then the largest buys: if cash runs out, it is a small order that fails.
        ranked = np.lexsort((-np.abs(values), values > 0))
        columns = ranked[trades[ranked] != 0].tolist()
        for column in columns:
            order = self._place(column, sizes[column], exectype=kind)
            if self.terms.simulated:
                order.active = self._gate
            self._orders.append(order)
        if self._keeps_remainder:
            outlay, prices = self.terms.costs.outlay, holdings.prices
            left = holdings.cash - sum(outlay(i, sizes[i], prices[i]) for i in columns)
            cut = float((wanted - trades) @ prices)
            self._spare = left - min(held_back, max(cut, 0.0))
        self.sent = trades

    def _place(self, column: int, size: float, **options: Any) -> Any:
        send = self._strategy.buy if size > 0 else self._strategy.sell
        shares = int(abs(size)) if size.is_integer() else abs(size)
        order = send(self._bars.feeds[column], shares, **options)
        self._references.add(order.ref)
        return order


def _is_filled(order: Any) -> bool:
    """Backtrader fills a change of side in two parts, whose sum may miss the order by rounding."""
    if order.status == order.Completed:
        return True
    done = order.executed
    return bool(done.size and abs(getattr(done, "remsize", math.inf)) < ROUNDING * abs(done.size))
