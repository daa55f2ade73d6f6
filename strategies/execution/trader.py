"""Turns target weights into trades, and keeps to the target between rebalances."""

from collections import Counter
from enum import Enum, auto

import numpy as np

from ...analyzers.account import Account
from ...common.arrays import Array
from ...common.notes import Note
from ...portfolio.exposure import shrink_longs
from ...portfolio.settings import DUST, MandateSettings
from ...portfolio.sizing import LOOSE_CHANGE, Holdings
from ..daily.bars import DailyBars
from ..settings import TradingSettings
from .audit import Audit
from .delistings import Delistings
from .financing import Financing
from .orders import Batch, BatchState, OrderManager

IDLE_CASH = 0.005  # between rebalances, more unplanned cash than this share of equity is invested


class Progress(Enum):
    """How far the trades toward the target have come."""

    SETTLED = auto()
    JUST_TRADED = auto()  # the last decision sent orders
    INCOMPLETE = auto()  # some of those orders failed, so the whole target is traded again


class Trader:
    """Works toward the latest target.

    Between two targets it only makes good failed orders, deposits and withdrawals. It tells those
    from drift by the cash that it planned to have.
    """

    def __init__(
        self,
        orders: OrderManager,
        bars: DailyBars,
        account: Account,
        settings: TradingSettings,
        mandate: MandateSettings,
        financing: Financing,
    ) -> None:
        self._orders = orders
        self._bars = bars
        self._account = account
        self._mandate = mandate
        self._financing = financing
        self.delistings = Delistings(bars, account.books.simulated)
        self.audit = Audit(bars, account, orders, mandate)
        self.target: Array | None = None  # for every traded feed, the cash fund included
        self._progress = Progress.SETTLED
        self._planned_cash = 0.0
        self._columns = {feed: column for column, feed in enumerate(bars.feeds)}
        self._traded_by_user = np.zeros(len(bars.feeds), dtype=bool)  # since the target was set
        self._missed: list[int] = []  # the feeds that a missing close kept from their target
        self._ever_wanted_assets = False

        # Where the mandate sets the exposure or allows shorts, cash does not bound the weights.
        self._free_exposure = mandate.sets_exposure or mandate.shorts
        self._scheduled = bool(settings.rebalance or settings.drift_band)
        # Whether the cash that rounding and costs leave over waits for the next rebalance.
        self._keeps_remainder = bool(
            (settings.whole_shares and self._scheduled)
            or settings.lot_size
            or settings.min_order_value
            or mandate.sets_exposure
        )

    @property
    def chose_cash(self) -> bool:
        """Whether every target was to hold nothing, which is a result and no failure to trade."""
        return self.target is not None and not self._ever_wanted_assets

    @property
    def stopped_by_halt(self) -> bool:
        """Whether the last orders are still to be completed while an asset has no close."""
        return self._progress is Progress.INCOMPLETE and self._bars.halted() is not None

    @property
    def fallbacks(self) -> Counter[str]:
        return self._orders.fallbacks + self.delistings.fallbacks + self.audit.fallbacks

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*self.delistings.notes, *self.audit.notes)

    def at_open(self) -> None:
        """Under cheat-on-open, send the trades that were decided at the last close."""
        if sent := self._orders.send_queued():
            self._plan_remainder(*sent)

    def after_broker(self) -> None:
        """After the broker's turn. What the user traded stays as it was left, cash included."""
        self._orders.after_broker()
        for fill in self._account.fills:
            if self._orders.is_ours(fill.order):
                continue
            self._planned_cash -= fill.outlay
            self.audit.waive()
            if fill.feed in self._columns:
                self._traded_by_user[self._columns[fill.feed]] = True

    def at_close(self, returns: Array, *, begun: bool) -> None:
        """At each trading day's close, before any decision. Trading may have `begun` earlier."""
        orders = self._orders
        self.audit.check()
        orders.read_terms()
        orders.reserve.learn(returns)
        filled_at_close = orders.terms.at_decision_close
        self._planned_cash += self._financing.accrue(filled_at_close=filled_at_close, begun=begun)
        if not self._bars.changing:
            return
        for column in self.delistings.update(counted=begun):
            if shares := float(self._account.shares()[column]):
                self._planned_cash += orders.close_delisted(column, shares)
        if self.target is not None and self.delistings.gone:
            # If an asset that has ended comes back, it is a newcomer, and waits for a rebalance.
            self.target = np.where(self._bars.living, self.target, 0.0)
            self._missed = [column for column in self._missed if self._bars.living[column]]

    def cancel_open_orders(self) -> bool:
        """Cancel what is left of our last orders. False while the broker has yet to confirm."""
        state = self._orders.cancel_rest()
        if state is BatchState.INCOMPLETE:
            self._progress = Progress.INCOMPLETE
        return state is not BatchState.OPEN

    def holdings(self) -> Holdings:
        """What can still be traded: a delisted position counts as its proceeds, or not at all."""
        closes = self._bars.closes
        shares = self._account.shares()
        cash = self._account.cash()
        for column in self.delistings.gone:
            frozen_short = min(shares[column] * closes[column], 0.0)
            cash += self._orders.proceeds.get(column, frozen_short)
            shares[column] = 0.0
        return Holdings(shares, closes, cash, 0.0 if self._financing.earns else LOOSE_CHANGE)

    def adopt(self, given: Holdings, replayed: Holdings) -> None:
        """Scale the planned cash from the replayed account to the given one.

        An account with less cash than that has drifted another way, which is no withdrawal. Only
        the replay's own shortfall, as after a gap to the last fills, carries over.
        """
        if replayed.capital > 0:
            scale = given.capital / replayed.capital
            shortfall = max(self._planned_cash - max(replayed.cash, 0), 0)
            most = max(given.cash, 0) + shortfall * scale
            self._planned_cash = min(self._planned_cash * scale, most)

    def work(self, target: Array | None, holdings: Holdings) -> Array:
        """Trade toward a new `target` for the assets or, with None, keep to the last one.

        Returns the signed share counts ordered.
        """
        if target is not None:
            self.target = self._with_fund(target)
            self._traded_by_user[:] = False
            self._ever_wanted_assets = self._ever_wanted_assets or bool(self.target.any())
            return self._trade(self.target, holdings, may_sell=True)
        if self.target is None:
            return np.zeros(len(self._bars.feeds))
        if self._is_off_course(holdings):
            return self._trade(self.target, holdings, may_sell=True)
        if holdings.cash - self._planned_cash > IDLE_CASH * holdings.capital:
            return self._trade(self.target, holdings, may_sell=self._free_exposure)
        if self._progress is Progress.JUST_TRADED and (self._free_exposure or self._scheduled):
            # Or else what the fills left over would pass for a deposit once equity has fallen.
            self._planned_cash = holdings.cash
        self._progress = Progress.SETTLED
        return np.zeros(len(self._bars.feeds))

    def _trade(self, target: Array, holdings: Holdings, *, may_sell: bool) -> Array:
        bars = self._bars
        if bars.changing:
            off_target = np.abs(target - holdings.weights) > DUST
            self._missed = np.flatnonzero(bars.living & ~bars.tradable & off_target).tolist()
        stuck = self._traded_by_user | ~bars.tradable
        if np.count_nonzero(stuck):
            goal = np.where(stuck, holdings.weights, target)
            target = shrink_longs(goal, goal.sum() - target.sum(), ~stuck)
        wanted = self._orders.sizer.wanted(target, holdings)
        wanted[stuck] = 0.0
        if not may_sell:
            wanted = np.maximum(wanted, 0.0)
        if self._keeps_remainder:
            self._planned_cash = holdings.cash
        else:
            self._planned_cash = (1 - target.sum()) * holdings.capital
        if not np.count_nonzero(wanted):
            self._progress = Progress.SETTLED
            return np.zeros(len(wanted))
        self._progress = Progress.JUST_TRADED
        batch = self._orders.submit(wanted, holdings)
        if batch is None:
            return wanted
        self._plan_remainder(wanted, holdings, batch)
        return batch.trades

    def _plan_remainder(self, wanted: Array, holdings: Holdings, batch: Batch) -> None:
        """Plan to keep the cash that `batch` leaves, except what its reserve cut from the buys."""
        if not self._keeps_remainder:
            return
        outlay = self._orders.terms.costs.outlay
        sizes = batch.trades.tolist()
        held = holdings.shares.tolist()
        spent = sum(outlay(i, sizes[i], holdings.prices[i], held[i]) for i in batch.columns)
        cut = float((wanted - batch.trades) @ holdings.prices)
        self._planned_cash = holdings.cash - spent - min(batch.reserve, max(cut, 0.0))

    def _is_off_course(self, holdings: Holdings) -> bool:
        """Whether an order failed, an asset can be traded again, or cash was withdrawn."""
        if self._progress is Progress.INCOMPLETE:
            return True
        if any(self._bars.tradable[column] for column in self._missed):
            return True
        shortfall = self._planned_cash - holdings.cash
        if self._mandate.sets_exposure and shortfall > IDLE_CASH * holdings.capital:
            return True
        # The spread on shorts keeps the cash a little below zero, and a fee may add to that.
        tolerance = LOOSE_CHANGE if self._mandate.shorts else 1e-9
        overdrawn = holdings.cash < min(self._planned_cash, 0.0) - tolerance * holdings.capital
        return overdrawn and not self._mandate.borrows

    def _with_fund(self, target: Array) -> Array:
        """The cash fund, if there is one, holds what the assets leave."""
        if self._bars.fund is None:
            return target
        rest = 1 - target.sum()
        return np.append(target, rest if rest > 1e-6 else 0.0)
