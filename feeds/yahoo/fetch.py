"""The one call to Yahoo, and the ways in which it fails."""

import logging

import pandas as pd

from ...common import InputError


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

    `attrs["session_end"]` is the end of the current session, when Yahoo states it.
    """
    import yfinance
    from yfinance import exceptions

    # By default yfinance logs an unknown ticker and a dead network alike, and returns no rows.
    hidden = yfinance.config.debug.hide_exceptions
    yfinance.config.debug.hide_exceptions = False
    logger = logging.getLogger("yfinance")  # what it would print is in our one message
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        handle = yfinance.Ticker(ticker)
        bars: pd.DataFrame = handle.history(
            period="max", interval="1d", auto_adjust=True, actions=False, timeout=20
        )
        session = handle.get_history_metadata().get("currentTradingPeriod", {})
    except exceptions.YFRateLimitError as error:
        raise RateLimitError(
            "Yahoo is limiting the rate of requests. Wait some minutes and run again."
        ) from error
    except Exception as error:  # yfinance passes on whatever its transport and parser raise
        status = getattr(getattr(error, "response", None), "status_code", None)
        if isinstance(error, exceptions.YFTickerMissingError) or status == 404:
            raise unknown_ticker(ticker) from error
        if isinstance(error, OSError) and not isinstance(error, ValueError) and not status:
            raise OfflineError(
                f"Yahoo cannot be reached ({type(error).__name__}). Check the network "
                "connection, or read files with --prices."
            ) from error
        raise YahooError(
            f"Yahoo's answer for {ticker!r} cannot be used ({type(error).__name__}: {error}). "
            "Try again later, or upgrade yfinance."
        ) from error
    finally:
        yfinance.config.debug.hide_exceptions = hidden
        logger.setLevel(level)
    bars.attrs["session_end"] = session.get("regular", {}).get("end")
    return bars


def unknown_ticker(ticker: str) -> UnknownTickerError:
    """The error for a ticker without prices."""
    return UnknownTickerError(
        f"Yahoo has no prices for the ticker {ticker!r}: it is unknown or delisted. Check its "
        "spelling and exchange suffix, as in BRK-B or SAP.DE."
    )
