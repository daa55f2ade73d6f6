"""Share counts that reach target weights and that the cash can pay for."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array

LOOSE_CHANGE = 1e-3  # cash up to this share of equity is not worth an order
SMALLEST_TRADE = 1e-8  # of equity
MOST_FIXED_FEE = 0.01  # an order is dropped if a minimum commission takes more of it than this


@dataclass(frozen=True, eq=False)
class Holdings:
    shares: Array
    prices: Array
    cash: float

    @cached_property
    def capital(self) -> float:
        """What weights are shares of: equity, less any loose change."""
        invested = float(self.shares @ self.prices)
        loose = 0 <= self.cash <= LOOSE_CHANGE * (invested + self.cash)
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

    def outlay(self, asset: int, shares: float, price: float) -> float:
        """The cash that a signed trade takes out of the account."""
        slip = price * self.slippage + self.slippage_per_share
        price += slip if shares > 0 else -slip
        return shares * price + self.commissions[asset](shares, price)

    def rate(self, asset: int, value: float, price: float) -> float:
        """The cost of buying `value` worth, as a share of it."""
        return self.outlay(asset, value / price, price) / value - 1


class Sizer:
    def __init__(self, costs: Costs, *, whole_shares: bool, fallbacks: Counter[str]) -> None:
        self._costs, self._whole, self._fallbacks = costs, whole_shares, fallbacks

    def wanted(self, target: Array, holdings: Holdings) -> Array:
        """Signed share counts that would reach `target` if trading were free."""
        trades = (target - holdings.weights) * holdings.capital / holdings.prices
        if self._whole:
            trades = np.maximum(np.round(trades), -np.floor(np.maximum(holdings.shares, 0.0)))
            if ((holdings.shares + trades == 0) & (target > 0.01)).any():
                self._fallbacks["target_under_one_share"] += 1
        return np.where(target == 0, -holdings.shares, trades)  # exit to the exact share

    def affordable(self, wanted: Array, holdings: Holdings, reserve: float) -> Array:
        """`wanted` with its buys cut until the cash and the sales pay for them and all costs.

        `reserve` is cash to leave over, against prices moving before the fill.
        """
        prices, capital = holdings.prices.tolist(), holdings.capital
        trades = np.zeros(len(wanted))
        cash = holdings.cash - reserve - 1e-12 * capital  # the broker's rounding differs from ours
        for asset in np.flatnonzero(wanted < 0).tolist():
            if self._worthwhile(asset, -wanted[asset], prices[asset], capital):
                trades[asset] = wanted[asset]
                cash -= self._costs.outlay(asset, wanted[asset], prices[asset])

        def bill(buys: dict[int, float]) -> float:
            return sum(self._costs.outlay(i, shares, prices[i]) for i, shares in buys.items())

        buys = {asset: float(wanted[asset]) for asset in np.flatnonzero(wanted > 0).tolist()}
        for asset in np.flatnonzero((wanted > 0) & (wanted == -holdings.shares)).tolist():
            if (due := bill({asset: buys[asset]})) <= cash:  # a short is closed whole, and first
                trades[asset], cash = buys.pop(asset), cash - due
        while True:
            buys = {i: n for i, n in buys.items() if self._worthwhile(i, n, prices[i], capital)}
            if not buys or (due := bill(buys)) <= cash:
                break
            cut = max(cash, 0.0) / due * (1 - 1e-9)
            buys = {i: np.floor(n * cut) if self._whole else n * cut for i, n in buys.items()}
        if self._whole:  # rounding every buy down may have left room for a share of some
            short = wanted - np.maximum(trades, [buys.get(i, 0.0) for i in range(len(wanted))])
            for asset in np.argsort(-short * holdings.prices)[: (short > 0).sum()].tolist():
                more = {**buys, asset: buys.get(asset, 0.0) + 1}
                if bill(more) <= cash and self._worthwhile(
                    asset, more[asset], prices[asset], capital
                ):
                    buys = more
        trades[list(buys)] = list(buys.values())
        return trades

    def _worthwhile(self, asset: int, shares: float, price: float, capital: float) -> bool:
        value = shares * price
        if value < SMALLEST_TRADE * capital:
            return False
        rate = self._costs.rate(asset, value, price)
        if (
            rate > MOST_FIXED_FEE
            and rate - self._costs.rate(asset, capital, price) > MOST_FIXED_FEE
        ):
            self._fallbacks["order_below_minimum_fee"] += 1
            return False
        return True
