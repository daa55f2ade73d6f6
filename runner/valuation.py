"""What the lines of a position file are worth, at the last closes and exchange rates."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping

from ..common import InputError
from ..common.notes import Kind, Note
from ..feeds.currency import whole_unit
from ..feeds.files.holdings import PRICE_GAP, Amount, Names, Position, Statement, resolved_dollar
from ..feeds.market import Market

SAME_PRICE = 0.005  # the gap within which a file's price is our close, rounded
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")


class LastPrices:
    """The last closes and exchange rates, in the account's currency."""

    def __init__(self, market: Market, closes: Mapping[str, float]) -> None:
        conversion = market.conversion
        self.closes = closes
        self.currency = account_currency(market)
        self.converts = conversion is not None
        self._quoted = conversion.quoted_in if conversion else {}
        # An asset's last close may be older than the market's, and so is the rate that was used.
        self.as_quoted = dict(closes)
        self._rates = {self.currency: 1.0}
        if conversion:
            self._rates |= {
                str(code): rate for code, rate in conversion.rates.ffill().iloc[-1].items()
            }
            for asset in self._quoted.keys() & closes.keys():
                day = market.close[asset].last_valid_index()
                self.as_quoted[asset] /= conversion.rates[self._quoted[asset]].loc[day]

    def in_base(self, amount: float, code: str) -> float:
        """Without --currency there are no rates, and `_check_currency` watches for a mix."""
        return amount * self._rates[self._code(code)] if amount else 0.0

    def by_currency(self, balances: tuple[Amount, ...]) -> dict[str, float]:
        """What the cash in each currency is worth."""
        worth: dict[str, float] = defaultdict(float)
        for cash in balances:
            if cash.amount:
                held_in = self._code(cash.held_in or cash.currency)
                worth[held_in] += self.in_base(cash.amount, cash.currency)
        return dict(worth)

    def gap(self, position: Position) -> float:
        """How far the file's price is from our close, in whichever currency it is nearer."""
        ours = self.closes[position.name], self.as_quoted[position.name]
        return min(abs(position.price / close - 1) for close in ours)

    def _code(self, code: str) -> str:
        return named_currency(code, self.currency, self._quoted) if self.converts else self.currency


def named_currency(code: str, base: str, quoted: Mapping[str, str]) -> str:
    """The currency of money in a file: `base` if it names none, and for "$" the dollar meant."""
    named = resolved_dollar(resolved_dollar(code, [base]), quoted.values()) or base
    if named == "$":
        raise InputError(
            "The position file has money in $, and does not say which dollar. Write its code "
            "beside the amount, as in 100 USD."
        )
    return whole_unit(named)[0]


def valued(
    statement: Statement, prices: LastPrices, names: Names, notes: list[Note], *, trading: bool
) -> tuple[dict[str, float], dict[str, float]]:
    """The value and the shares of each asset."""
    values: dict[str, float] = defaultdict(float)
    shares: dict[str, float] = defaultdict(float)
    remarks: dict[str, Note] = {}
    for position in statement.positions:
        if position.name not in prices.closes:
            continue
        close = prices.closes[position.name]
        if statement.unit == "shares":
            price, remark = _share_price(position, prices, names, trading=trading)
            remarks |= {position.label or position.name: remark} if remark else {}
            values[position.name] += position.size * price
            shares[position.name] += position.size * (price / close)
            if price != close and not trading:
                shares[position.name] = math.nan
        else:
            value = prices.in_base(position.size, position.currency)
            values[position.name] += value
            shares[position.name] += value / close
    notes += remarks.values()
    if trading and statement.unit == "values":
        message = (
            "The file has no shares, so they are taken as each value over the last close. Check "
            "a sale against the shares that you hold."
        )
        notes.append(Note.warning(message, Kind.HOLDINGS))
    return dict(values), {name: held for name, held in shares.items() if not math.isnan(held)}


def _share_price(
    position: Position, prices: LastPrices, names: Names, *, trading: bool
) -> tuple[float, Note | None]:
    """What one share is worth, and any remark on that. An alias must not change the worth.

    An alias is another name for the asset, unless prices show that the asset only stands in. An
    ISIN is such a name as a rule, and orders count shares, so there a few days' move is allowed.
    """
    asset, label = position.name, position.label
    close = prices.closes[asset]
    own = names.find(label) if label else asset
    is_isin = bool(_ISIN.fullmatch(label.upper()))
    gap = prices.gap(position) if position.price > 0 else math.nan
    if own == asset:
        message = (
            f"The file values a share of {asset} at {position.price:,.2f}, and our prices at "
            f"{close:,.2f}. Look for a split, another currency or another security."
        )
        return close, Note.warning(message, Kind.HOLDINGS) if gap > PRICE_GAP else None
    if gap <= (PRICE_GAP if (trading or is_isin) and not own else SAME_PRICE):
        return close, None
    if own:
        price, source = prices.closes[own], "its own last close"
    elif position.price > 0:
        price, source = prices.in_base(position.price, position.currency), "the file's price"
    else:
        message = (
            f"{label} has no price of its own, so a share of it is valued as one of {asset}, at "
            f"{close:,.2f}. If {asset} only stands in for it, add a column Price to the file."
        )
        return close, None if is_isin else Note.warning(message, Kind.HOLDINGS)
    message = f"{asset} stands in for {label}, which is valued at {source}, {price:,.2f} a share."
    if trading:
        return price, Note.warning(f"{message} Orders are in shares of {asset}.", Kind.HOLDINGS)
    return price, Note(message, Kind.HOLDINGS)


def account_currency(market: Market) -> str:
    """The currency of all prices, or "" if they are not known to be in one."""
    codes = {market.currencies.get(asset, "") for asset in market.close.columns}
    return codes.pop() if len(codes) == 1 else ""
