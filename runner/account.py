"""The user's real account: its position file, checked against the prices."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from ..common import InputError
from ..common.errors import unknown
from ..common.notes import Kind, Note
from ..common.words import some
from ..feeds.align import describe_mix
from ..feeds.files.holdings import PRICE_GAP, Book, currencies_differ, read_holdings
from ..feeds.market import Market
from .config import Config
from .inputs import yahoo_tickers


@dataclass(frozen=True)
class HoldingsFile:
    """A position file, and what the user said about it."""

    path: Path
    cash: float | None = None  # replaces the file's own
    ignore_unknown: bool = False

    def read(self, config: Config, closes: Mapping[str, float]) -> Book:
        """`closes` are the last prices of the assets that may be held."""
        symbols = _broker_symbols(config)
        aliases = {symbol: symbols[symbol] for symbol in symbols if symbol not in closes}
        return read_holdings(
            self.path,
            closes,
            config.reading,
            cash=self.cash,
            aliases=aliases | dict(config.alias),
            columns=config.holdings_columns,
        )

    def check(self, book: Book, closes: Mapping[str, float], market: Market) -> list[Note]:
        """Refuse holdings that have no prices, and warn of those that the file values otherwise."""
        notes = [*book.notes, *_check_currency(book, market)]
        unpriced = [name for name, shares in book.shares.items() if shares and name not in closes]
        unpriced += book.uncounted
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
        for name, price in book.prices.items():
            if name in closes and abs(price / closes[name] - 1) > PRICE_GAP:
                message = (
                    f"The file values a share of {name} at {price:,.2f}, and our prices at "
                    f"{closes[name]:,.2f}. Look for a split, another currency or another security."
                )
                notes.append(Note.warning(message, Kind.HOLDINGS))
        return notes


def as_read(book: Book) -> dict[str, Any]:
    """What was taken from the file, for its owner to check."""
    return {
        "positions": book.shares,
        "cash": book.cash.amount,
        "cash_source": book.cash.source,
        "checked": book.checked,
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
        fix = "Give --currency, that of your cash, to convert Yahoo's. Convert a file's yourself."
    raise InputError(f"Holdings need all prices in one known currency ({mix}). {fix}")


def _check_currency(book: Book, market: Market) -> list[Note]:
    """Refuse cash in another currency than the prices, as their source or the file states it."""
    of_prices = {**book.currencies, **market.currencies}
    of_cash = book.cash.currency
    for asset, currency in of_prices.items():
        if currencies_differ(of_cash, currency):
            raise InputError(
                f"The cash is in {of_cash} ({book.cash.source}) and the prices of {asset} are in "
                f"{currency}. Give the cash in {currency} with --holdings-cash, or prices in "
                f"{of_cash}: for Yahoo's, --currency converts them."
            )
    if any(currencies_differ(*pair) for pair in combinations(set(of_prices.values()), 2)):
        message = (
            f"The file shows prices like ours in several currencies ({describe_mix(of_prices)}). "
            "Unless ours are converted into one, the holdings are valued wrongly."
        )
        return [Note.warning(message, Kind.CURRENCY)]
    known = {"USD" if currency == "$" else currency for currency in of_prices.values()}
    if of_cash not in ("", "$", *known):
        message = (
            f"The cash is in {of_cash}. Nothing states the prices' currency, so it is taken to be "
            "the same, unchecked."
        )
        return [Note.warning(message, Kind.CURRENCY) if known else Note(message, Kind.CURRENCY)]
    return []


def _broker_symbols(config: Config) -> dict[str, str]:
    """Ticker to asset, as a broker writes it: IEF for BOND=IEF, and SAP for SAP.DE."""
    tickers = yahoo_tickers(config)
    stems = Counter(ticker.partition(".")[0] for ticker in tickers.values())
    symbols = {}
    for asset, ticker in tickers.items():
        symbols[ticker] = asset
        stem = ticker.partition(".")[0]
        if stems[stem] == 1:
            symbols[stem] = asset
    return symbols
