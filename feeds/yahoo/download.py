"""A market from Yahoo, through the cache."""

import re
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.calendar import LONGEST_CLOSURE
from ...common.errors import unknown
from ...common.notes import Kind, Note
from ...common.words import count
from ..align import build_market
from ..currency import minor_unit_note, whole_unit
from ..faults import LONG_WEEKEND
from ..history import BAR_FIELDS, AssetHistory, Choices, last_day
from ..market import Market
from ..mixed_currencies import mix_warnings
from ..rates import DOLLAR
from ..settings import MAX_ASSETS, ReadSettings, check_limit
from .cache import Download, entry_path, load, store
from .fetch import (
    OfflineError,
    RateLimitError,
    UnknownTickerError,
    YahooError,
    fetch_yahoo,
    unknown_ticker,
)

PAPER_TICKERS = {"SPX": "^GSPC", "BOND": "IEF", "GOLD": "GLD", "OIL": "USO", "USD": "UUP"}
CASH_TICKER = "BIL"

Fetch = Callable[[str], pd.DataFrame]

_TICKER = r"[\^A-Z0-9][A-Z0-9.&_^-]*(?:=[FX])?"  # =F marks a future and =X a currency
_US_LISTING = re.compile(r"[A-Z]+(?:-[A-Z]{1,2})?|\^GSPC")  # others have a suffix, as in SAP.DE
_WAITS = (2, 4, 8)  # seconds before each retry after a rate limit
_FRESH = pd.Timedelta(hours=1)
_SETTLING = pd.Timedelta(minutes=30)  # quotes lag, and closing auctions run past the session


def parse_tickers(text: str) -> dict[str, str]:
    """Names to tickers, from a list such as "SPX=^GSPC,IEF,GC=F,GOLD=GC=F"."""
    tickers: dict[str, str] = {}
    for item in filter(None, map(str.strip, text.split(","))):
        match = re.fullmatch(rf"(?:(.+?)\s*=\s*)??({_TICKER})", item, re.IGNORECASE)
        if not match:
            raise InputError(
                f"{item!r} is not a ticker. Give TICKER or NAME=TICKER, with commas between them, "
                "as in SPX=^GSPC,IEF."
            )
        name = match[1] or match[2]
        if name in tickers:
            raise InputError(f"{name!r} is in the tickers twice. Give each asset once.")
        tickers[name] = match[2].upper()
    if not tickers:
        raise InputError("The list of tickers is empty. Give some, as in SPX=^GSPC,IEF.")
    return tickers


def yahoo_market(
    tickers: Mapping[str, str],
    settings: ReadSettings | None = None,
    *,
    end: pd.Timestamp | None = None,
    fresh: bool = False,
    fetch: Fetch = fetch_yahoo,
    cache_dir: str | Path | None = None,
    **choices: Unpack[Choices],
) -> Market:
    """The market of `tickers` (name to ticker), up to and including `end`.

    See `build_market` for the choices. Prices are in whole units of their own currencies. With
    `fresh`, Yahoo is asked however young the cache is. `fetch` returns one ticker's whole adjusted
    history, with a Close column and any of Open, High, Low and Volume, or raises a `YahooError`.
    """
    if not tickers:
        raise InputError("The list of tickers is empty. Give some, as in SPX=^GSPC,IEF.")
    check_limit("The list of tickers", len(tickers), MAX_ASSETS, "assets")
    end = last_day(end)
    notes: list[Note] = []
    source = CachedYahoo(fetch, cache_dir, end, fresh, notes)
    histories = []
    currencies = {}
    assets = choices.get("assets")
    traded = list(tickers if assets is None else assets)
    wanted = dict.fromkeys([*traded, *choices.get("signals", ())])
    for name in wanted:
        if name not in tickers:
            raise unknown("asset", name, tickers)
    for name in wanted:
        ticker = tickers[name].upper()
        download = source.download(ticker)
        quoted = download.currency or implied_currency(ticker)
        whole, parts = whole_unit(quoted)
        bars = download.bars * [1 if field == "volume" else 1 / parts for field in download.bars]
        if whole != quoted:
            notes.append(minor_unit_note(name, quoted))
        if name in traded:
            currencies[name] = whole
        histories.append(AssetHistory(name, f"Yahoo {ticker}", bars))
    notes += mix_warnings(currencies, "--currency, as in --currency USD")
    market = build_market(
        histories, "Yahoo Finance", settings or ReadSettings(), end, notes, **choices
    )
    return replace(market, currencies=currencies, outdated=tuple(source.outdated))


def implied_currency(ticker: str) -> str:
    """The currency that the form of `ticker` settles, or ""."""
    return DOLLAR if _US_LISTING.fullmatch(ticker) else ""


def yahoo_cash(
    market: Market, *, fetch: Fetch = fetch_yahoo, cache_dir: str | Path | None = None
) -> Market:
    """The Treasury bill fund up to the last day of `market`. Refused if no asset is in dollars.

    The fund earns the dollar's rate. Converting it would make cash a bet on the dollar.
    """
    codes = set(market.currencies.values()) - {""}
    if codes and DOLLAR not in codes:
        raise InputError(
            f"it earns the dollar's rate, and the prices are in {', '.join(sorted(codes))}. Give "
            "--cash-prices for that currency."
        )
    fund = {CASH_TICKER: CASH_TICKER}
    end = market.close.index[-1]
    return yahoo_market(fund, end=end, fetch=fetch, cache_dir=cache_dir)


class CachedYahoo:
    """Serves a ticker from a current cache entry, else from Yahoo, else from an old entry."""

    def __init__(
        self,
        fetch: Fetch,
        folder: str | Path | None,
        end: pd.Timestamp | None,
        fresh: bool,
        notes: list[Note],
    ) -> None:
        self._fetch = fetch
        self._folder = folder
        self._end = end
        self._fresh = fresh
        self._notes = notes
        self._outage: YahooError | None = None
        self.outdated: list[str] = []  # served from the cache, though a later session has ended

    def download(self, ticker: str) -> Download:
        path = entry_path(ticker, self._folder)
        now = _now()
        notes = self._notes
        cached = load(path, ticker, notes)
        if cached and self._is_current(ticker, cached, now):
            notes.append(Note(f"{_from_cache(ticker, cached, now)}.", Kind.DOWNLOAD))
            return cached
        try:
            new = _finished(ticker, self._ask(ticker), now, notes)
            if cached and _is_worse(new.bars, cached.bars):
                raise YahooError(
                    f"Yahoo now gives fewer prices, up to {new.bars.index.max():%Y-%m-%d}. To "
                    f"accept that, delete {path}."
                )
        except YahooError as error:
            if cached is None:
                raise
            notes.append(Note.warning(f"{_from_cache(ticker, cached, now)}. {error}", Kind.STALE))
            if self._lacks_a_session(cached, now, error):
                self.outdated.append(ticker)
            return cached
        try:
            store(path, ticker, new)
        except OSError as error:
            message = (
                f"{ticker!r} could not be cached in {path.parent}: {error.strerror}. Set "
                "REGIMEBT_CACHE to a folder that you can write to."
            )
            notes.append(Note.warning(message, Kind.DOWNLOAD))
        return new

    def _is_current(self, ticker: str, cached: Download, now: pd.Timestamp) -> bool:
        if not (cached.currency or implied_currency(ticker)):
            return False
        if self._end is not None and self._end <= cached.bars.index.max():
            return True
        ended_since = cached.session_end and cached.fetched < cached.session_end + _SETTLING <= now
        return not (self._fresh or ended_since) and now - _FRESH < cached.fetched <= now

    def _lacks_a_session(self, cached: Download, now: pd.Timestamp, error: YahooError) -> bool:
        close = cached.next_close()
        if isinstance(error, UnknownTickerError) and (now - close).days > LONGEST_CLOSURE:
            return False  # delisted
        return close <= now and (self._end is None or close.date() <= self._end.date())

    def _ask(self, ticker: str) -> pd.DataFrame:
        """Waits out a rate limit, and stops asking once Yahoo is out of reach."""
        waits = list(_WAITS)
        while self._outage is None:
            try:
                return self._fetch(ticker)
            except (RateLimitError, OfflineError) as error:
                if isinstance(error, RateLimitError) and waits:
                    time.sleep(waits.pop(0))
                else:
                    self._outage = error
        raise self._outage


def _is_worse(new: pd.DataFrame, old: pd.DataFrame) -> bool:
    """Whether an answer ends earlier than the cached one, or has lost a tenth of its prices."""
    fewer = (new["close"] > 0).sum() < 0.9 * (old["close"] > 0).sum()
    return bool(fewer or new.index.max() < old.index.max())


def _finished(ticker: str, answer: pd.DataFrame, now: pd.Timestamp, notes: list[Note]) -> Download:
    """The days in `answer` that are over, on the exchange's own calendar."""
    if answer.empty:
        raise unknown_ticker(ticker)
    bars = answer.rename(columns=lambda name: str(name).lower())
    if "close" not in bars or not isinstance(bars.index, pd.DatetimeIndex):
        raise YahooError(f"Yahoo's answer for {ticker!r} has no daily closes. Upgrade yfinance.")
    days = bars.index.tz_localize(None).normalize()
    today = now.tz_convert(bars.index.tz).tz_localize(None).normalize()
    stated = answer.attrs.get("session_end")
    end = stated if isinstance(stated, pd.Timestamp) else None
    closed = end is not None and end.date() == today.date() and now >= end + _SETTLING
    finished = days <= today if closed else days < today
    if not finished.all():
        message = f"{ticker!r}: dropped the unfinished bar of {days.max():%Y-%m-%d}."
        notes.append(Note(message, Kind.DOWNLOAD))
    every = bars.set_axis(days).filter(["close", *BAR_FIELDS]).astype(float)
    every = every.where(np.isfinite(every))
    bars = every[finished].dropna(subset="close")
    if bars.empty:
        raise YahooError(f"Yahoo has no finished day for {ticker!r}. Leave it out, or try later.")
    following = every[~finished & (days <= bars.index.max() + pd.Timedelta(days=LONG_WEEKEND))]
    next_open = next((value for value in following.get("open", ()) if value > 0), None)
    return Download(bars, now, answer.attrs.get("currency") or "", end, next_open)


def _from_cache(ticker: str, cached: Download, now: pd.Timestamp) -> str:
    age = max(now - cached.fetched, pd.Timedelta(0))
    minutes = int(age.total_seconds() // 60)
    if age.days:
        old = count(age.days, "day")
    elif minutes >= 60:
        old = count(minutes // 60, "hour")
    else:
        old = count(minutes, "minute")
    last = cached.bars.index.max()
    text = f"{ticker!r} comes from the cache, {old} old, with prices to {last:%Y-%m-%d}"
    if not cached.currency:
        text += " and no currency"
        if implied_currency(ticker):
            text += f" (a US ticker, so {DOLLAR})"
    return text


def _now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")
