"""Interest on spare money, and the price of borrowed money and of shorts."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from ...analyzers.account import Account
from ...common import InputError
from ...common.arrays import Array
from ...common.calendar import CALENDAR_DAYS, LONGEST_CLOSURE
from ...feeds.latest import LatestCloses
from ...portfolio.settings import MandateSettings
from ..daily.bars import DailyBars


def require_cash_prices(mandate: MandateSettings, known: bool) -> None:
    if mandate.borrows and not known:
        raise InputError(
            f"invested={mandate.invested_text} borrows money, and without cash prices the loan "
            "would be free. Give --cash-prices (in a Cerebro, a feed named in cash_asset), or "
            "lower the highest sum in invested to 1."
        )


@dataclass(frozen=True, eq=False, slots=True)
class _Balances:
    """The account at a trading day's close, before that day's decision."""

    day: int
    cash: float
    deposited: float
    shares: Array
    closes: Array
    cash_price: float


class Financing:
    """Books at a simulated broker what a real one would, once for each trading day.

    interest = cash x return on cash - spread x calendar days / 365 x (borrowed + sold short),

    on the balances of the last close, at its prices. Fills at that close count, later ones do not.
    """

    def __init__(
        self,
        account: Account,
        bars: DailyBars,
        mandate: MandateSettings,
        cash: Mapping[str, Any],
    ) -> None:
        """`cash` holds the feed of cash prices, if there is one."""
        self._account = account
        self._bars = bars
        self._mandate = mandate
        # A mandate to be fully invested in a fixed list earns nothing on its change.
        spare = mandate.holds_cash or mandate.shorts or bars.changing
        self.earns = bool(cash and spare and not bars.fund)
        self._geared = mandate.borrows or mandate.shorts
        self._active = account.books.simulated and (self.earns or self._geared)
        self._cash_feed = LatestCloses(cash if self._active else {}, prompt=True)
        self._last: _Balances | None = None

    def accrue(self, *, filled_at_close: bool, begun: bool) -> float:
        """Book and return the interest since the last trading day, once trading has `begun`."""
        if not self._active:
            return 0.0
        account = self._account
        self._cash_feed.read()
        cash_price = self._cash_feed.closes[0] if self._cash_feed.closes else 1.0
        interest = 0.0
        if begun and self._last is not None:
            self._require_cash_price()
            interest = self._interest_since(self._last, cash_price, filled_at_close)
        if interest:
            account.pay(interest)
        self._last = _Balances(
            day=self._bars.days[-1],
            cash=account.cash(),
            deposited=account.deposited,
            shares=account.shares(),
            closes=self._bars.closes,
            cash_price=cash_price,
        )
        return interest

    def _interest_since(self, last: _Balances, cash_price: float, filled_at_close: bool) -> float:
        account = self._account
        cash = last.cash
        shares = last.shares
        if filled_at_close:
            cash = account.cash() - (account.deposited - last.deposited)
            shares = account.shares()
        rate = cash_price / last.cash_price - 1 if last.cash_price > 0 else 0.0
        interest = cash * rate if self.earns or cash < 0 else 0.0
        owed = max(-cash, 0.0) + self._sold_short(shares, last.closes)
        days = self._bars.days[-1] - last.day
        return interest - self._mandate.borrow_spread * days / CALENDAR_DAYS * owed

    def _require_cash_price(self) -> None:
        day = self._bars.days[-1]
        if day - max(self._cash_feed.priced, default=day) > LONGEST_CLOSURE:
            raise InputError(
                f"The cash feed {self._cash_feed.names[0]!r} has no close for "
                f"{date.fromordinal(day)}, so the interest is unknown. Give it prices for "
                "the whole run."
            )

    def require_equity(self, who: str) -> None:
        """Refuse to go on if the account of the strategy called `who` is worth nothing."""
        shares = self._account.shares()
        if self._account.value(shares, self._bars.closes) > 0:
            return
        advice = "Give the broker cash, or withdraw less."
        if self._geared and shares.any():
            advice = "Losses wiped out its equity, so the run ends. Lower invested or max_gross."
        raise InputError(f"{who} has no money on {date.fromordinal(self._bars.days[-1])}. {advice}")

    def _sold_short(self, shares: Array, closes: Array) -> float:
        """The value of the shorts on which the broker's scheme charges no interest itself."""
        scheme = self._account.books.broker.getcommissioninfo
        feeds = self._bars.feeds
        short = [i for i in np.flatnonzero(shares < 0).tolist() if not scheme(feeds[i]).p.interest]
        return -float(shares[short] @ closes[short])
