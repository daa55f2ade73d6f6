"""The user's real account: its position file, checked against the prices and valued at them."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path
from typing import Any

import pandas as pd

from ..common import InputError
from ..common.errors import unknown
from ..common.notes import Kind, Note
from ..common.words import some
from ..feeds.files.holdings import (
    Names,
    Statement,
    currencies_differ,
    read_holdings,
)
from ..feeds.market import Market
from ..feeds.mixed_currencies import describe_mix
from ..feeds.settings import option
from .config import Config
from .valuation import LastPrices, named_currency, valued

_CONVERT = "Give --currency, that of your account, and for prices from files --fx"


@dataclass(frozen=True, eq=False)
class RealAccount:
    """What is held, with all money in one currency. For a file of weights, the equity is 1."""

    currency: str  # "" if nothing states it
    values: pd.Series  # by asset, and for cash in each other currency, as "USD cash"
    shares: dict[str, float]  # by asset; none for weights or, unless for orders, a stand-in
    cash: float  # in `currency` itself
    foreign_cash: dict[str, str]  # the currency of each of those `values` that is cash
    equity: float | None  # None for a file of weights
    left_out: tuple[str, ...]  # holdings without prices
    as_read: dict[str, Any]  # what was taken from the file, for its owner to check
    notes: tuple[Note, ...]

    @property
    def weights(self) -> pd.Series:
        """`values` as fractions of the equity. The rest of 1 is `cash`."""
        return self.values / float(self.cash + self.values.sum())

    @property
    def all_cash(self) -> float:
        return self.cash + float(self.values[list(self.foreign_cash)].sum())


@dataclass(frozen=True)
class HoldingsFile:
    """A position file, and what the user said about it."""

    path: Path
    cash: float | None = None  # replaces the file's own
    ignore_unknown: bool = False

    def currencies(self, config: Config, market: Market) -> tuple[dict[str, str], set[str]]:
        """The currencies that the file shows for the prices as quoted, and those of its money."""
        said = config.currencies
        base = said.base or ""
        quoted = said.of_assets(market, {})
        statement = self._read(config, last_closes(market), quoted)
        for asset, code in (statement.unmatched | statement.currencies).items():
            is_sure = asset in statement.currencies and code != "$"
            if asset not in quoted and not is_sure and currencies_differ(code, base):
                doubt = "does not say which dollar" if code == "$" else "is far from our close"
                raise InputError(
                    f"{self.path} has a price for {asset} in {code}, which {doubt}. Name the "
                    f"currency of our prices: {option(f'currencies.{asset}', 'CODE')}."
                )
        shown = {asset: code for asset, code in statement.currencies.items() if code != "$"}
        quoted = said.of_assets(market, shown)
        codes = [code for c in statement.balances if c.amount for code in (c.currency, c.held_in)]
        codes += [p.currency for p in statement.positions if p.label or statement.unit == "values"]
        return shown, {named_currency(code, base, quoted) for code in codes}

    def account(
        self,
        config: Config,
        market: Market,
        *,
        tradable: Mapping[str, float] | None = None,
        show: Callable[[dict[str, Any]], None] | None = None,
    ) -> RealAccount:
        """The holdings at the last closes, or for orders at the closes of what is `tradable`.

        `show` is given what was read, before any of it is refused.
        """
        require_one_currency(market)
        prices = LastPrices(market, last_closes(market) if tradable is None else tradable)
        quoted = market.conversion.quoted_in if market.conversion else None
        statement = self._read(config, prices.as_quoted, quoted)
        as_read = _as_read(statement, prices)
        if show:
            show(as_read)
        _check_unit(statement, config, self.path, trading=tradable is not None)
        notes = [*statement.notes, *_check_currency(statement, market)]
        left_out = self._unpriced(statement, prices.closes, notes)
        names = Names(prices.closes, _broker_symbols(config, prices.closes))
        values, shares = valued(statement, prices, names, notes, trading=tradable is not None)
        cash = prices.by_currency(statement.balances)
        own_cash = cash.pop(prices.currency, 0.0)
        values |= {f"{code} cash": value for code, value in cash.items()}
        equity = own_cash + sum(values.values())
        if equity <= 0:
            raise InputError(
                f"The holdings and cash add up to {equity:,.2f}, so there is no equity, and "
                "nothing to invest. Check the file, or give the cash with --holdings-cash."
            )
        return RealAccount(
            currency=as_read["currency"],
            values=pd.Series(values, dtype=float),
            shares={} if statement.unit == "weights" else shares,
            cash=own_cash,
            foreign_cash={f"{code} cash": code for code in cash},
            equity=None if statement.unit == "weights" else equity,
            left_out=left_out,
            as_read=as_read,
            notes=tuple(notes),
        )

    def _read(
        self, config: Config, closes: Mapping[str, float], quoted: Mapping[str, str] | None
    ) -> Statement:
        return read_holdings(
            self.path,
            closes,
            config.reading,
            cash=self.cash,
            aliases=_broker_symbols(config, closes) | dict(config.alias),
            columns=config.holdings_columns,
            quoted=quoted,
        )

    def _unpriced(
        self, statement: Statement, closes: Mapping[str, float], notes: list[Note]
    ) -> tuple[str, ...]:
        """The holdings that have no prices, which are refused unless the user leaves them out."""
        unpriced = [name for name, size in statement.sizes.items() if size and name not in closes]
        unpriced += statement.uncounted
        if unpriced and not self.ignore_unknown:
            more = f" Also unknown: {some(unpriced[1:])}." if unpriced[1:] else ""
            raise InputError(
                f"{unknown('holding', unpriced[0], closes)} To leave holdings that have no "
                "prices here out of the portfolio, give --ignore-unknown. If it is one of the "
                f'assets, give --alias "{unpriced[0]}=ASSET".{more}'
            )
        if unpriced:
            message = f"Left out of the portfolio and untouched: {', '.join(unpriced)}."
            notes.append(Note(message, Kind.HOLDINGS))
        return tuple(unpriced)


def _check_unit(statement: Statement, config: Config, path: Path, *, trading: bool) -> None:
    if trading and statement.unit == "weights":
        raise InputError(
            f"{path} holds weights, and orders need to know the money. Give a file of shares or "
            "values, or name such a column with --holdings-columns."
        )
    if config.reading.values != "prices" and (trading or statement.unit == "shares"):
        other = "" if trading else ", or a position file of weights or values"
        raise InputError(
            f"With values={config.reading.values}, prices are compounded from 100, so they do not "
            f"say what a share is worth. Give real prices{other}."
        )


def _as_read(statement: Statement, prices: LastPrices) -> dict[str, Any]:
    """`positions` are in the file's `unit`, and `cash` is all of it in the account's currency."""
    balances = statement.balances
    sizes = statement.sizes
    if statement.unit == "values":
        sizes = dict.fromkeys(sizes, 0.0)
        for position in statement.positions:
            sizes[position.name] += prices.in_base(position.size, position.currency)
    sources = [cash.source for cash in balances]
    if prices.converts and any(cash.currency not in ("", prices.currency) for cash in balances):
        base = prices.currency
        sources = [f"{c.amount:,.2f} {c.currency or base} as {c.source}" for c in balances]
    stated = [cash.currency for cash in balances if cash.currency != "$"]
    return {
        "unit": statement.unit,
        "positions": sizes,
        "currency": prices.currency or max(stated, key=len, default=""),
        "cash": sum(prices.by_currency(balances).values(), 0.0),
        "cash_source": "; ".join(sources) or "none",
        "checked": statement.checked,
    }


def last_closes(market: Market) -> dict[str, float]:
    """The latest close of each asset that has had one."""
    last = market.close.ffill().iloc[-1].dropna()
    return {str(asset): close for asset, close in last.items()}


def require_one_currency(market: Market) -> None:
    """Money can be added up only in one currency."""
    mix = describe_mix(market.currencies)
    if not mix:
        return
    if "" in market.currencies.values():
        fix = "Run again when Yahoo can be reached."
    else:
        fix = f"{_CONVERT}."
    raise InputError(f"Holdings need all prices in one known currency ({mix}). {fix}")


def _check_currency(statement: Statement, market: Market) -> list[Note]:
    """Without --currency, refuse money in another currency than other money or the prices."""
    if market.conversion:
        return []
    sold = {name for name, size in statement.sizes.items() if not size}
    of_prices = {name: code for name, code in statement.currencies.items() if name not in sold}
    of_prices |= market.currencies
    money = {cash.currency or cash.held_in: ("cash", cash.source) for cash in statement.balances}
    if statement.unit == "values":
        money |= {p.currency: ("value", p.name) for p in statement.positions}
    others = {code: f"other money ({source}) is" for code, (_, source) in money.items()}
    others |= {code: f"the prices of {asset} are" for asset, code in of_prices.items()}
    for code, other in product(money, others):
        if currencies_differ(code, other):
            what, source = money[code]
            raise InputError(
                f"The {what} is in {code} ({source}) and {others[other]} in {other}. {_CONVERT}."
            )
    if any(currencies_differ(*pair) for pair in combinations(set(of_prices.values()), 2)):
        message = (
            f"The file shows prices like ours in several currencies ({describe_mix(of_prices)}). "
            f"Unless ours are in one already, the result is wrong. {_CONVERT}."
        )
        return [Note.warning(message, Kind.CURRENCY)]
    known = {"USD" if currency == "$" else currency for currency in of_prices.values()}
    for code in money.keys() - {"", "$", *known}:
        message = (
            f"The file's money is in {code}. Nothing states the prices' currency, so it is taken "
            "to be the same, unchecked."
        )
        return [Note.warning(message, Kind.CURRENCY) if known else Note(message, Kind.CURRENCY)]
    return []


def _broker_symbols(config: Config, closes: Mapping[str, float]) -> dict[str, str]:
    """Ticker to asset, as a broker writes it: IEF for BOND=IEF, and SAP for SAP.DE."""
    tickers = config.yahoo_tickers
    stems = Counter(ticker.partition(".")[0] for ticker in tickers.values())
    symbols = {}
    for asset, ticker in tickers.items():
        symbols[ticker] = asset
        stem = ticker.partition(".")[0]
        if stems[stem] == 1:
            symbols[stem] = asset
    return {symbol: asset for symbol, asset in symbols.items() if symbol not in closes}
