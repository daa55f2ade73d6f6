"""A market from Yahoo, through the cache."""

import re
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.words import count
from ..align import build_market
from ..history import BAR_FIELDS, WARNING, History, last_day
from ..market import Market
from ..settings import MAX_ASSETS, ReadSettings, check_limit
from .cache import Download, entry_path, load, store
from .fetch import OfflineError, RateLimitError, YahooError, fetch_yahoo, unknown_ticker

PAPER_TICKERS = {"SPX": "^GSPC", "BOND": "IEF", "GOLD": "GLD", "OIL": "USO", "USD": "UUP"}
CASH_TICKER = "BIL"

Fetch = Callable[[str], pd.DataFrame]

_TICKER = r"[\^A-Z0-9][A-Z0-9.&_^-]*(?:=[FX])?"  # =F marks a future and =X a currency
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
    fetch: Fetch = fetch_yahoo,
    cache_dir: str | Path | None = None,
) -> Market:
    """The market of `tickers` (name to ticker), up to and including `end`.

    `fetch` returns one ticker's whole adjusted history, with a Close column and any of Open,
    High, Low and Volume, or raises a `YahooError`.
    """
    if not tickers:
        raise InputError("The list of tickers is empty. Give some, as in SPX=^GSPC,IEF.")
    check_limit("The list of tickers", len(tickers), MAX_ASSETS, "assets")
    end = last_day(end)
    notes: list[str] = []
    fetch = _Patient(fetch)
    histories = [
        History(name, f"Yahoo {ticker}", _bars(ticker.upper(), end, fetch, cache_dir, notes))
        for name, ticker in tickers.items()
    ]
    return build_market(histories, "Yahoo Finance", settings or ReadSettings(), end, notes)


class _Patient:
    """A fetch that waits out a rate limit, and stops asking once Yahoo is out of reach."""

    def __init__(self, fetch: Fetch) -> None:
        self._fetch = fetch
        self._outage: YahooError | None = None

    def __call__(self, ticker: str) -> pd.DataFrame:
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


def _bars(
    ticker: str, end: pd.Timestamp | None, fetch: Fetch, folder: str | Path | None, notes: list[str]
) -> pd.DataFrame:
    path, now = entry_path(ticker, folder), _now()
    cached = load(path, ticker, notes)
    if cached and (
        now - _FRESH < cached.fetched <= now or (end is not None and end <= cached.bars.index.max())
    ):
        notes.append(f"{ticker!r} comes from the cache, {_age(cached, now)}.")
        return cached.bars
    try:
        bars = _finished_bars(ticker, fetch(ticker), now, notes)
        if cached and _is_worse(bars, cached.bars):
            raise YahooError(
                f"Yahoo now gives fewer prices, up to {bars.index.max():%Y-%m-%d}. To accept "
                f"that, delete {path}."
            )
    except YahooError as error:
        if cached is None:
            raise
        notes.append(f"{WARNING}{ticker!r} comes from the cache, {_age(cached, now)}. {error}")
        return cached.bars
    try:
        store(path, ticker, Download(bars, now))
    except OSError as error:
        notes.append(
            f"{WARNING}{ticker!r} could not be cached in {path.parent}: {error.strerror}. Set "
            "REGIMEBT_CACHE to a folder that you can write to."
        )
    return bars


def _is_worse(new: pd.DataFrame, old: pd.DataFrame) -> bool:
    """Whether an answer ends earlier than the cached one, or has lost a tenth of its prices."""
    fewer = (new["close"] > 0).sum() < 0.9 * (old["close"] > 0).sum()
    return bool(fewer or new.index.max() < old.index.max())


def _finished_bars(
    ticker: str, answer: pd.DataFrame, now: pd.Timestamp, notes: list[str]
) -> pd.DataFrame:
    """The days in `answer` that are over, on the exchange's own calendar."""
    if answer.empty:
        raise unknown_ticker(ticker)
    bars = answer.rename(columns=lambda name: str(name).lower())
    if "close" not in bars or not isinstance(bars.index, pd.DatetimeIndex):
        raise YahooError(f"Yahoo's answer for {ticker!r} has no daily closes. Upgrade yfinance.")
    zone, days = bars.index.tz, bars.index.tz_localize(None).normalize()
    today = now.tz_convert(zone).tz_localize(None).normalize()
    session_end = answer.attrs.get("session_end")
    closed = (
        isinstance(session_end, pd.Timestamp)
        and session_end.date() == today.date()
        and now >= session_end + _SETTLING
    )
    finished = days <= today if closed else days < today
    if not finished.all():
        notes.append(f"{ticker!r}: dropped the unfinished bar of {days.max():%Y-%m-%d}.")
    bars = bars.set_axis(days)[finished].filter(["close", *BAR_FIELDS]).astype(float)
    bars = bars.where(np.isfinite(bars)).dropna(subset="close")
    if bars.empty:
        raise YahooError(f"Yahoo has no finished day for {ticker!r}. Leave it out, or try later.")
    return bars


def _age(cached: Download, now: pd.Timestamp) -> str:
    age = max(now - cached.fetched, pd.Timedelta(0))
    minutes = int(age.total_seconds() // 60)
    if age.days:
        old = count(age.days, "day")
    else:
        old = count(minutes // 60, "hour") if minutes >= 60 else count(minutes, "minute")
    return f"{old} old, with prices to {cached.bars.index.max():%Y-%m-%d}"


def _now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")
