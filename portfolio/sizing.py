"""Share counts that reach target weights and that the cash can pay for."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array

LOOSE_CHANGE = 1e-3  # cash up to this share of equity is not worth an order
SMALLEST_TRADE = 1e-8  # of equity
NOTABLE = 0.01  # a target weight above this counts as a fallback if no order can open it
MOST_FIXED_FEE = 0.01  # an order is dropped if a minimum commission takes more of it than this

Outlay = Callable[[int, float], float]  # (asset, shares) -> the cash that the trade takes
Worthwhile = Callable[[int, float], bool]  # (asset, shares) -> whether to send the order


@dataclass(frozen=True, eq=False)
class Holdings:
    shares: Array
    prices: Array
    cash: float
    loose_change: float = LOOSE_CHANGE

    @cached_property
    def capital(self) -> float:
        """The equity less any loose change. Weights are fractions of this."""
        invested = float(self.shares @ self.prices)
        loose = 0 <= self.cash <= self.loose_change * (invested + self.cash)
        return invested if loose else invested + self.cash

    @cached_property
    def weights(self) -> Array:
        return self.shares * self.prices / self.capital


@dataclass(frozen=True, eq=False)
class Costs:
    """What trading costs, for the optimizer's penalty and the sizer alike."""

    commissions: Sequence[Callable[[float, float], float]]  # per asset: (shares, price) -> money
    slippage: float = 0.0  # as a share of the price
    slippage_per_share: float = 0.0

    def outlay(self, asset: int, shares: float, price: float, held: float = 0.0) -> float:
        """The cash that a signed trade takes out of an account that holds `held` shares."""
        slip = price * self.slippage + self.slippage_per_share
        price += slip if shares > 0 else -slip
        commission = self.commissions[asset]
        if held * (held + shares) < 0:  # A change of side pays to close, and again to open.
            return shares * price + commission(-held, price) + commission(held + shares, price)
        return shares * price + commission(shares, price)

    def rate(self, asset: int, value: float, price: float) -> float:
        """The cost of buying `value` worth, as a share of it."""
        return self.outlay(asset, value / price, price) / value - 1


class Sizer:
    """Trades are multiples of `lot`, if there is one, except those that close a position."""

    def __init__(
        self, costs: Costs, fallbacks: Counter[str], *, lot: float | None, least: float = 0.0
    ) -> None:
        self._costs = costs
        self._fallbacks = fallbacks
        self._lot = lot
        self._least = least  # the smallest order, in money

    def wanted(self, target: Array, holdings: Holdings) -> Array:
        """Signed share counts that would reach `target` if trading were free."""
        shares = holdings.shares
        trades = (target - holdings.weights) * holdings.capital / holdings.prices
        lot = self._lot
        if lot:
            side = np.where(target < 0, -1.0, 1.0)
            lots = np.round(trades / lot)
            held = np.floor(np.maximum(side * shares, 0.0) / lot)
            trades = side * np.maximum(side * lots, -held) * lot  # rounding never changes the side
            if ((shares + trades == 0) & (np.abs(target) > NOTABLE)).any():
                self._fallbacks["target_under_one_share"] += 1
        trades = np.where(target == 0, -shares, trades)  # exit to the exact share
        if self._least:
            small = np.abs(trades) * holdings.prices < self._least
            if (small & (trades != 0) & (shares == 0) & (np.abs(target) > NOTABLE)).any():
                self._fallbacks["target_under_min_order"] += 1
            trades[small] = 0.0
        return trades

    def affordable(self, wanted: Array, holdings: Holdings, reserve: float) -> Array:
        """`wanted` with its buys cut until the cash and the sales pay for them and all costs.

        `reserve` is cash to leave over, against prices moving before the fill; or, if negative,
        what may be borrowed.
        """
        prices = holdings.prices.tolist()
        sizes = wanted.tolist()
        capital = holdings.capital
        held = holdings.shares.tolist()

        def outlay(asset: int, shares: float) -> float:
            return self._costs.outlay(asset, shares, prices[asset], held[asset])

        def worthwhile(asset: int, shares: float) -> bool:
            return self._worthwhile(asset, shares, prices[asset], capital)

        trades = np.zeros(len(wanted))
        cash = holdings.cash - reserve - 1e-12 * capital  # The broker rounds differently from us.
        for asset in np.flatnonzero(wanted < 0).tolist():
            if worthwhile(asset, -sizes[asset]):
                trades[asset] = sizes[asset]
                cash -= outlay(asset, sizes[asset])

        # Buys that close a short position are paid for first, and are not cut.
        buys = {asset: sizes[asset] for asset in np.flatnonzero(wanted > 0).tolist()}
        for asset in np.flatnonzero((wanted > 0) & (wanted == -holdings.shares)).tolist():
            due = outlay(asset, buys[asset])
            if due <= cash:
                trades[asset] = buys.pop(asset)
                cash -= due

        buys, due = _cut_to_cash(buys, cash, self._lot, outlay, worthwhile)
        if self._lot:
            lacking = wanted - np.maximum(trades, [buys.get(i, 0.0) for i in range(len(wanted))])
            neediest = np.argsort(-lacking * holdings.prices)[: (lacking > 0).sum()].tolist()
            _add_lots(buys, neediest, due, cash, self._lot, outlay, worthwhile)
        trades[list(buys)] = list(buys.values())

        # Backtrader fills a change of side in two parts, and it is complete only if they add up to
        # the order to the last bit. After one trip through that sum, they do.
        for asset, shares in enumerate(trades.tolist()):
            if held[asset] * (held[asset] + shares) < 0:
                trades[asset] = (held[asset] + shares) - held[asset]
        return trades

    def step(self, asset: int, price: float) -> float:
        """The most money by which lots and the smallest order can keep an asset from its target."""
        least_fee = self._costs.commissions[asset](SMALLEST_TRADE, price)
        return (self._lot or 0.0) * price + max(self._least, least_fee / MOST_FIXED_FEE)

    def _worthwhile(self, asset: int, shares: float, price: float, capital: float) -> bool:
        value = shares * price
        if value < SMALLEST_TRADE * capital or value < self._least:
            return False
        rate = self._costs.rate(asset, value, price)
        if (
            rate > MOST_FIXED_FEE
            and rate - self._costs.rate(asset, capital, price) > MOST_FIXED_FEE
        ):
            self._fallbacks["order_below_minimum_fee"] += 1
            return False
        return True


def _cut_to_cash(
    buys: dict[int, float], cash: float, lot: float | None, outlay: Outlay, worthwhile: Worthwhile
) -> tuple[dict[int, float], float]:
    """The `buys`, cut in proportion until `cash` covers them, and their outlay."""
    while True:
        buys = {i: shares for i, shares in buys.items() if worthwhile(i, shares)}
        due = sum(outlay(i, shares) for i, shares in buys.items())
        if not buys or due <= cash:
            return buys, due
        cut = max(cash, 0.0) / due * (1 - 1e-9)
        buys = {i: math.floor(n * cut / lot) * lot if lot else n * cut for i, n in buys.items()}


def _add_lots(
    buys: dict[int, float],
    assets: list[int],
    due: float,
    cash: float,
    lot: float,
    outlay: Outlay,
    worthwhile: Worthwhile,
) -> None:
    """Rounding every buy down may have left cash for one more lot of some `assets`."""
    for asset in assets:
        have = buys.get(asset, 0.0)
        more = outlay(asset, have + lot) - (outlay(asset, have) if have else 0.0)
        if due + more <= cash and worthwhile(asset, have + lot):
            buys[asset] = have + lot
            due += more
