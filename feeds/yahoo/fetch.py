"""The one call to Yahoo, and the ways in which it fails."""

import logging
import re

import pandas as pd

from ...common import InputError

_CHART = "https://query2.finance.yahoo.com/v8/finance/chart/"
_TIMEOUT = 20  # seconds


class YahooError(InputError):
    """Yahoo gave no usable prices."""


class UnknownTickerError(YahooError):
    """Yahoo answered, and has no prices under that ticker."""


class RateLimitError(YahooError):
    """Yahoo refuses further requests for now."""


class OfflineError(YahooError):
    """Yahoo could not be reached."""


def fetch_yahoo(ticker: str) -> pd.DataFrame:
    """The whole adjusted daily history of `ticker`, indexed in its exchange's zone.

    `attrs` holds the `currency` and the current `session_end`, when Yahoo states them.
    """
    import yfinance

    # By default yfinance logs an unknown ticker and a dead network alike, and returns no rows.
    hidden = yfinance.config.debug.hide_exceptions
    yfinance.config.debug.hide_exceptions = False
    logger = logging.getLogger("yfinance")  # what it would print is in our one message
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        handle = yfinance.Ticker(ticker)
        bars: pd.DataFrame = handle.history(
            period="max", interval="1d", auto_adjust=True, actions=False, timeout=_TIMEOUT
        )
        if bars.empty:
            raise ValueError("it has no prices")
        facts = handle.get_history_metadata()
    except Exception as error:  # yfinance passes on whatever its transport and parser raise
        raise _out_of_reach(error) or _diagnosis(ticker, error) from error
    finally:
        yfinance.config.debug.hide_exceptions = hidden
        logger.setLevel(level)
    bars.attrs["currency"] = facts.get("currency")
    end = facts.get("currentTradingPeriod", {}).get("regular", {}).get("end")
    if isinstance(end, int):  # yfinance 1.0 may leave it in Unix seconds
        end = pd.Timestamp(end, unit="s", tz=facts.get("exchangeTimezoneName") or "UTC")
    bars.attrs["session_end"] = end
    return bars


def _out_of_reach(error: Exception) -> YahooError | None:
    from yfinance.exceptions import YFRateLimitError

    if isinstance(error, YFRateLimitError):
        return RateLimitError(
            "Yahoo is limiting the rate of requests. Wait some minutes and run again."
        )
    status = getattr(getattr(error, "response", None), "status_code", None)
    if isinstance(error, OSError) and not isinstance(error, ValueError) and not status:
        return OfflineError(
            f"Yahoo cannot be reached ({type(error).__name__}). Check the network connection, or "
            "read files with --prices."
        )
    return None


def _diagnosis(ticker: str, error: Exception) -> YahooError:
    """yfinance calls a ticker missing after any refusal, so ask again and read the answer."""
    from yfinance.data import YfData

    try:
        query = {"range": "max", "interval": "1d"}
        answer = YfData().get(_CHART + ticker, params=query, timeout=_TIMEOUT)
    except Exception as again:
        return _out_of_reach(again) or _unusable(ticker, again)
    if re.search(r'"code"\s*:\s*"Not Found"', answer.text):
        return unknown_ticker(ticker)
    if answer.status_code >= 400:
        return YahooError(
            f"Yahoo's service failed with HTTP status {answer.status_code}, which says nothing "
            f"about {ticker!r}. Try again later, or upgrade yfinance."
        )
    return _unusable(ticker, error)


def _unusable(ticker: str, error: Exception) -> YahooError:
    cause = str(error).replace("possibly delisted; ", "")  # yfinance's guess, not Yahoo's word
    return YahooError(
        f"Yahoo's answer for {ticker!r} cannot be used ({type(error).__name__}: {cause}). Try "
        "again later, or upgrade yfinance."
    )


def unknown_ticker(ticker: str) -> UnknownTickerError:
    """The error for a ticker without prices."""
    return UnknownTickerError(
        f"Yahoo has no prices for the ticker {ticker!r}: it is unknown or delisted. Check its "
        "spelling and exchange suffix, as in BRK-B or SAP.DE."
    )
