"""Interest on spare money, and the price of borrowed money and of shorts."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from ...analyzers.account import Account
from ...common import InputError
from ...common.arrays import Array
from ...common.calendar import CALENDAR_DAYS, LONGEST_CLOSURE
from ...portfolio.settings import MandateSettings
from ..daily.bars import DailyBars
from ..daily.closes import LatestCloses


def require_cash_prices(mandate: MandateSettings, known: bool) -> None:
    if mandate.borrows and not known:
        raise InputError(
            f"invested={mandate.invested_text} borrows money, and without cash prices the loan "
            "would be free. Give --cash-prices (in a Cerebro, a feed named in cash_asset), or "
            "lower the highest sum in invested to 1."
        )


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
        self._account, self._bars, self._mandate = account, bars, mandate
        # A mandate to be fully invested in a fixed list earns nothing on its change.
        spare = mandate.holds_cash or mandate.shorts or bars.changing
        self.earns = bool(cash and spare and not bars.fund)
        self._geared = mandate.borrows or mandate.shorts
        self._active = account.books.simulated and (self.earns or self._geared)
        self._cash_feed = LatestCloses(cash if self._active else {}, prompt=True)
        self._day, self._cash_price, self._closes = 0, math.nan, bars.closes
        self._cash, self._shares, self._deposited = 0.0, np.zeros(len(bars.feeds)), 0.0

    def accrue(self, *, filled_at_close: bool, begun: bool) -> float:
        """Book the interest since the last trading day, once trading has `begun`."""
        if not self._active:
            return 0.0
        account, day = self._account, self._bars.days[-1]
        self._cash_feed.read()
        price, shares, interest = [*self._cash_feed.closes, 1.0][0], account.shares(), 0.0
        if begun and self._day:
            if day - max(self._cash_feed.priced, default=day) > LONGEST_CLOSURE:
                raise InputError(
                    f"The cash feed {self._cash_feed.names[0]!r} has no close for "
                    f"{date.fromordinal(day)}, so the interest is unknown. Give it prices for "
                    "the whole run."
                )
            cash, held = self._cash, self._shares
            if filled_at_close:
                cash, held = account.cash() - (account.deposited - self._deposited), shares
            rate = price / self._cash_price - 1 if self._cash_price > 0 else 0.0
            owed = max(-cash, 0.0) + self._sold_short(held)
            interest = cash * rate if self.earns or cash < 0 else 0.0
            interest -= self._mandate.borrow_spread * (day - self._day) / CALENDAR_DAYS * owed
            if interest:
                account.pay(interest)
        self._day, self._cash_price, self._closes = day, price, self._bars.closes
        self._cash, self._shares, self._deposited = account.cash(), shares, account.deposited
        return interest

    def require_equity(self, who: str) -> None:
        shares = self._account.shares()
        if self._account.value(shares, self._bars.closes) > 0:
            return
        advice = "Give the broker cash, or withdraw less."
        if self._geared and shares.any():
            advice = "Losses wiped out its equity, so the run ends. Lower invested or max_gross."
        raise InputError(f"{who} has no money on {date.fromordinal(self._bars.days[-1])}. {advice}")

    def _sold_short(self, shares: Array) -> float:
        """The value of the shorts on which the broker's scheme charges no interest itself."""
        scheme, feeds = self._account.books.broker.getcommissioninfo, self._bars.feeds
        short = [i for i in np.flatnonzero(shares < 0).tolist() if not scheme(feeds[i]).p.interest]
        return -float(shares[short] @ self._closes[short])
