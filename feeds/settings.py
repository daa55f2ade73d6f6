"""The options of the price reader, and the limits on what it reads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

from ..common import InputError
from ..common.cash import CASH_BASES, CASH_VALUES
from ..common.settings import Settings, checked, choice, flag, text

DATE_ORDERS = ("dmy", "mdy", "ymd")

MAX_BYTES = 256 * 2**20  # of one file, unpacked
MAX_ROWS = 5_000_000  # of one table
MAX_CELLS = 40_000_000  # of one table
MAX_ASSETS = 2_000  # of one market


def _known_to(look_up: Callable[[Any], object]) -> Callable[[Any], bool]:
    def accepts(name: Any) -> bool:
        try:
            look_up(name)
        except (LookupError, OSError, TypeError, ValueError):
            return False
        return True

    return accepts


@dataclass(frozen=True, kw_only=True)
class ReadSettings(Settings):
    """What a price file cannot always say for itself. None means: decide from the file.

    Attributes:
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/03.
        decimal: "." or ",", for numbers such as 1,234.
        encoding: The code page of text files that are not Unicode, such as "cp1250".
        timezone: The exchange's zone, such as "Asia/Tokyo", for Unix times and times in UTC.
        close_column: The header of the column to read as the close.
        ticker_column: The header of the column that says which asset a row is of.
        values: "prices", or daily returns as fractions ("returns") or in "percent".
        skip_bad_prices: Treat a zero, negative or unreadable close as missing.
        dividends: "reinvest" or "ignore" a column of dividends beside a close.
        cash_basis: The days in a year of the cash rate: 360 or 365.
        cash_values: What the cash prices hold: one of `CASH_VALUES`.
        cash_column: The column to read from a file of several rates.
    """

    date_order: str | None = checked(None, "dmy, mdy or ymd", lambda value: value in DATE_ORDERS)
    decimal: str | None = checked(None, "'.' or ','", lambda value: value in (".", ","))
    encoding: str | None = checked(None, "a text encoding such as cp1252", _known_to("a".encode))
    timezone: str | None = checked(None, "a zone such as Asia/Tokyo", _known_to(ZoneInfo))
    close_column: str | None = text()
    ticker_column: str | None = text()
    values: str = choice("prices", "returns", "percent")
    skip_bad_prices: bool = flag(False)
    dividends: str | None = checked(
        None, "reinvest or ignore", lambda value: value in ("reinvest", "ignore")
    )
    cash_basis: int | str | None = checked(
        None, "360 or 365", lambda value: str(value).lower() in CASH_BASES
    )
    cash_values: str | None = checked(
        None, f"one of {', '.join(CASH_VALUES)}", lambda value: value in tuple(CASH_VALUES)
    )
    cash_column: str | None = text()


def option(name: str, value: str) -> str:
    """How to give a setting, in words that serve both Python and the command line."""
    return f"set {name}={value} (--set {name}={value})"


RETURNS_HINT = (
    f"For daily returns such as 0.012, {option('values', 'returns')}; for 1.2, "
    f"{option('values', 'percent')}."
)


def check_limit(where: str, count: int, limit: int, unit: str) -> None:
    """Refuse a `count` above `limit`."""
    if count > limit:
        raise InputError(
            f"{where} is past the limit of {limit:,} {unit}. Keep only the daily prices of the "
            "assets that you trade."
        )
