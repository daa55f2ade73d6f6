"""The prices, cash prices and window that a config describes."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ..common import InputError, cash
from ..common.calendar import latest_on
from ..common.notes import Kind, Note
from ..common.words import some
from ..feeds.currency import Currencies, in_one_currency, whole_unit
from ..feeds.faults import LONG_WEEKEND
from ..feeds.files.cash import read_cash
from ..feeds.files.reader import read_market
from ..feeds.frames import frame_market
from ..feeds.market import Inputs, Market
from ..feeds.simulated import simulated_market
from ..feeds.yahoo.download import CASH_TICKER, yahoo_cash, yahoo_market
from ..feeds.yahoo.rates import YahooRates
from ..regimes.jump.stress import is_volatility_index
from .account import HoldingsFile
from .config import Config


def load_market(
    config: Config,
    *,
    fresh: bool = False,
    holdings: HoldingsFile | None = None,
    infrequent: bool = False,
) -> Market:
    """The prices that `config` names, in its currency if it has one.

    `fresh` asks Yahoo for the newest session. `holdings` may state the currencies of prices, and
    may hold cash in others. With `infrequent`, each asset keeps its own days, however few.
    """
    market = _as_quoted(config, fresh, infrequent)
    said = _currencies_said(config, market)
    shown: dict[str, str] = {}
    cash: set[str] = set()
    if holdings is not None and said.base:
        shown, cash = holdings.currencies(config, market)
    rates = said.rates(config.reading, config.end)
    if said.fx is None and config.yahoo_tickers:
        rates = YahooRates(config.end, fresh=fresh)
    changing = config.changing or infrequent
    return in_one_currency(market, said, rates, changing=changing, shown=shown, cash=cash)


def _currencies_said(config: Config, market: Market) -> Currencies:
    said = config.currencies
    if config.assets is None:  # else the names may be of columns that were left out
        said.check_names(market)
    if not config.yahoo_tickers:
        return said
    # Yahoo's pence are pounds by now, and must not be divided again.
    stated = market.currencies
    named = {a: code for a, code in said.named.items() if stated.get(a) != whole_unit(code)[0]}
    return replace(said, named=named)


def _as_quoted(config: Config, fresh: bool, infrequent: bool) -> Market:
    choices: dict[str, Any] = {
        "end": config.end,
        "assets": config.assets,
        "signals": config.signals,
        "changing": config.changing or infrequent,
        "infrequent": infrequent,
    }
    if config.prices:
        return read_market(config.prices, config.reading, **choices)
    if config.frame is not None:
        return frame_market(config.frame, config.reading, **choices)
    if config.yahoo_tickers:
        return yahoo_market(config.yahoo_tickers, config.reading, fresh=fresh, **choices)
    simulated = simulated_market()
    market = frame_market(simulated.close, config.reading, **choices)
    return replace(market, source=simulated.source)


def prepare(
    config: Config, market: Market, needs: Mapping[str, int], *, days_after: int = 1
) -> Inputs:
    """Fix the window, so that all strategies cover the same days, and add the cash prices.

    `needs` holds the days of prices that each strategy needs for its first decision. At least
    `days_after` days must follow that decision.
    """
    first_decision = _first_decision(market.close.index, config.start, needs, days_after)
    notes = [*market.notes, *config.notes, *_window_notes(config, market, trades=days_after > 0)]
    try:
        reading = _cash_on_market_days(config, market, first_decision)
    except InputError as error:
        if config.cash_prices is not None:
            raise
        reading = None
        message = f"No default cash rate ({CASH_TICKER}), so it is zero: {error}"
        notes.append(Note(message, Kind.CASH))
    if reading is None:
        return Inputs(replace(market, notes=tuple(notes)), first_decision)
    market = replace(market, notes=(*notes, *reading.notes))
    return Inputs(market, first_decision, reading.prices, reading.is_rate)


def _first_decision(
    dates: pd.Index, start: pd.Timestamp | None, needs: Mapping[str, int], days_after: int
) -> pd.Timestamp:
    hungriest = max(needs, key=needs.__getitem__)
    need = needs[hungriest]
    if len(dates) < need + days_after:
        raise InputError(
            f"{hungriest} needs {need} days of prices before its first trade, and there are "
            f"{len(dates)} in all. Give a longer history, a later --end, or other --strategies."
        )
    days_before = need if start is None else int(dates.searchsorted(start))
    if days_before > len(dates) - days_after:
        raise InputError(f"The prices end on {dates[-1].date()}. Give an earlier --start.")
    if days_before < need:
        raise InputError(
            f"{hungriest} needs {need} days of prices before --start and has {days_before}. "
            f"The earliest --start is {dates[min(need, len(dates) - 1)].date()}."
        )
    return pd.DatetimeIndex(dates)[days_before - 1]


def _window_notes(config: Config, market: Market, *, trades: bool) -> list[Note]:
    notes = []
    last = market.close.index[-1]
    if config.end is not None and (config.end - last).days > LONG_WEEKEND:
        notes.append(Note(f"The prices end on {last.date()}, before --end.", Kind.CALENDAR))
    indices = [name for name in market.close if is_volatility_index(str(name))]
    if trades and indices:
        message = (
            f"{some(indices)} is traded here, though nobody can buy a volatility index. "
            "To read it for regimes alone, leave it out of --assets and name it in regime_assets."
        )
        notes.append(Note.warning(message, Kind.SIGNAL))
    return notes


def _cash_on_market_days(
    config: Config, market: Market, first: pd.Timestamp
) -> cash.CashReading | None:
    """The cash prices from `first` on without a gap, and before it NaN where they have one."""
    reading = _read_cash(config, market)
    if reading is None:
        return None
    known = reading.prices.index
    prices = latest_on(reading.prices, market.close.index)
    missing = prices.index[prices.isna()]
    needed = missing[missing >= first]
    if len(needed):
        raise InputError(
            f"The cash prices ({known[0].date()} to {known[-1].date()}) have no close for "
            f"{needed[0].date()}. Give --cash-prices that cover the window, or narrow it with "
            "--start and --end."
        )
    prices = prices.loc[prices.first_valid_index() :]
    gaps = prices.index[prices.isna()]
    if gaps.empty:
        return replace(reading, prices=prices)
    message = (
        f"The cash prices have a gap, with no close for {len(gaps)} of the market's days, first "
        f"{gaps[0].date()}. Models take the return on cash as zero there."
    )
    return replace(reading, prices=prices, notes=(*reading.notes, Note.warning(message, Kind.CASH)))


def _read_cash(config: Config, market: Market) -> cash.CashReading | None:
    if isinstance(config.cash_prices, Path):
        return read_cash(config.cash_prices, config.reading, config.end)
    if config.cash_prices is not None:
        reading = config.reading
        return cash.cash_prices(config.cash_prices, reading.cash_values, reading.cash_basis)
    if not config.yahoo_tickers:
        return None
    fund = yahoo_cash(market)
    notes = [note.under("Cash prices") for note in fund.notes]
    return cash.CashReading(fund.close.iloc[:, 0], is_rate=False, notes=tuple(notes))


def staleness(market: Market, today: date) -> str | None:
    """Why real prices are not the latest, or None if they are."""
    if market.outdated:
        return f"A session has ended since the cached prices of {some(market.outdated)}."
    last = market.close.index[-1].date()
    age = (today - last).days
    if age > LONG_WEEKEND:
        return f"The last close used is of {last}, {age} days ago."
    return None


def stale_notes(market: Market) -> list[Note]:
    """A warning if the prices are not the latest, for the commands that answer all the same."""
    stale = None if market.simulated else staleness(market, date.today())
    return [Note.warning(f"The prices are stale. {stale}", Kind.STALE)] if stale else []
