"""Prices in whole units of their currency, or converted into one currency."""

import re
from collections.abc import Callable

import pandas as pd

from ...common import InputError
from ...common.calendar import latest_on
from ...common.notes import Kind, Note
from ...common.words import count
from .cache import Download
from .fetch import UnknownTickerError, YahooError

DOLLAR = "USD"
_RATE_ZONE = "Europe/London"  # where a day of Yahoo's exchange rates ends at midnight

# Yahoo's codes for pence, cents, agorot and fils: the currency, and how many make one of it.
_MINOR = {
    "GBp": ("GBP", 100),
    "GBX": ("GBP", 100),
    "ZAc": ("ZAR", 100),
    "ZAC": ("ZAR", 100),
    "ILA": ("ILS", 100),
    "USX": ("USD", 100),
    "USd": ("USD", 100),
    "KWF": ("KWD", 1000),
}
_US_LISTING = re.compile(r"[A-Z]+(?:-[A-Z]{1,2})?|\^GSPC")  # others have a suffix, as in SAP.DE


def currency_code(text: str) -> str:
    """A currency that a user names, in capitals."""
    if not re.fullmatch("[A-Za-z]{3}", text) or text in _MINOR or text.upper() in _MINOR:
        raise InputError(f"--currency takes a whole currency, such as EUR or GBP, not {text!r}.")
    return text.upper()


def implied_currency(ticker: str) -> str:
    """The currency that the form of `ticker` settles, or ""."""
    return DOLLAR if _US_LISTING.fullmatch(ticker) else ""


def in_whole_units(bars: pd.DataFrame, quoted: str) -> tuple[pd.DataFrame, str]:
    """Bars in pence as bars in pounds, with the code of their currency."""
    whole, parts = _MINOR.get(quoted, (quoted, 1))
    return _scaled(bars, 1 / parts), whole


class Converter:
    """Converts into `currency`, by the daily bars that `download` gives for a ticker."""

    def __init__(
        self, currency: str, download: Callable[[str], Download], notes: list[Note]
    ) -> None:
        self._currency = currency
        self._download = download
        self._unfinished: set[pd.Timestamp] = set()  # days whose rate is that of their start
        self._notes = notes
        self._rates: dict[str, pd.Series[float]] = {}

    def convert(
        self,
        name: str,
        bars: pd.DataFrame,
        quoted: str,
        end: pd.Timestamp | None,
        session_end: pd.Timestamp | None,
    ) -> pd.DataFrame:
        """Convert each day at its own rate, or else at the last earlier one."""
        if quoted == self._currency:
            return bars
        if not quoted:
            raise InputError(
                f"The currency of {name!r} is unknown, so it cannot be converted. Run again when "
                "Yahoo can be reached, or drop --currency."
            )
        if quoted not in self._rates:
            self._rates[quoted] = self._rate(quoted)
        known = self._rates[quoted]
        rates = latest_on(known, bars.index)
        wanted = bars.index <= (end or bars.index.max())
        note = f"{name!r} is converted from {quoted} to {self._currency} at Yahoo's daily rates"
        note += ", taken at midnight in London (Sunday's for a Friday), "
        note += _hours_after(session_end)
        carried = int((wanted & rates.notna() & ~bars.index.isin(known.index)).sum())
        if carried:
            note += f", on {count(carried, 'day')} at the last rate before"
        early = bars.index[wanted & bars.index.isin(self._unfinished)]
        if len(early):
            note += (
                f". On {count(len(early), 'day')}, last {early.max():%Y-%m-%d}, Yahoo has only "
                "the rate of 24 hours before"
            )
        self._notes.append(Note(f"{note}.", Kind.CURRENCY))
        lost = int((wanted & rates.isna()).sum())
        if lost:
            message = (
                f"{name!r} loses {count(lost, 'day')} without a rate: the rates run from "
                f"{known.index[0]:%Y-%m-%d} to {known.index[-1]:%Y-%m-%d}."
            )
            self._notes.append(Note.warning(message, Kind.CURRENCY))
        return _scaled(bars, rates)[rates.notna()]

    def _rate(self, quoted: str) -> "pd.Series[float]":
        try:
            return self._pair(quoted, self._currency)
        except YahooError:
            if DOLLAR in (quoted, self._currency):
                raise
        first = self._pair(quoted, DOLLAR)
        second = self._pair(DOLLAR, self._currency)
        return (first * latest_on(second, first.index)).dropna()

    def _pair(self, base: str, quote: str) -> "pd.Series[float]":
        """The price of one `base` in `quote`, whichever way round Yahoo lists the pair."""
        outage = None
        for ticker, power in (f"{base}{quote}=X", 1), (f"{quote}{base}=X", -1):
            try:
                return self._day_ends(self._download(ticker).bars) ** power
            except UnknownTickerError:
                continue
            except YahooError as error:
                outage = outage or error
        raise outage or YahooError(f"Yahoo has no rate from {base} to {quote}. Check --currency.")

    def _day_ends(self, bars: pd.DataFrame) -> "pd.Series[float]":
        """A pair's rate at the end of each day.

        In most years a finished bar closes where it opened, at the rate of the day's start. Where
        the last month's bars show that, the day's end is the next bar's open.
        """
        bars = bars[bars["close"] > 0].groupby(level=0).last()
        close = bars["close"]
        if "open" not in bars:
            return close
        opens = bars["open"].where(bars["open"] > 0)
        is_next_session = bars.index.to_series().diff().shift(-1) <= pd.Timedelta(days=4)
        following = opens.shift(-1).where(is_next_session)
        within = (close - opens).abs().rolling(21, min_periods=1).median()
        between = (following - close).abs().rolling(21, min_periods=1).median()
        is_start = within < between / 2
        self._unfinished.update(bars.index[is_start & following.isna()])
        return following.where(is_start).fillna(close)


def _hours_after(session_end: pd.Timestamp | None) -> str:
    """How long after an exchange's close the rate of the same date is taken."""
    if session_end is None:
        return "about 3 hours after New York's close and 7.5 after London's"
    midnight = pd.Timestamp(session_end.date()) + pd.Timedelta(days=1)
    hours = (midnight.tz_localize(_RATE_ZONE) - session_end) / pd.Timedelta(hours=1)
    return f"{round(abs(hours), 1):g} hours {'after' if hours >= 0 else 'before'} its close"


def _scaled(bars: pd.DataFrame, factor: "float | pd.Series[float]") -> pd.DataFrame:
    return bars.assign(**{str(field): bars[field] * factor for field in bars if field != "volume"})
