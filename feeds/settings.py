"""The options of the price reader, and the limits on what it reads."""

from dataclasses import dataclass

from ..common import InputError

DATE_ORDERS = ("dmy", "mdy", "ymd")

MAX_BYTES = 256 * 2**20  # of one file, unpacked
MAX_ROWS = 5_000_000  # of one table
MAX_CELLS = 40_000_000  # of one table
MAX_ASSETS = 2_000  # of one market


@dataclass(frozen=True)
class ReadSettings:
    """What a price file cannot always say for itself. None means: decide from the file.

    Attributes:
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/03.
        decimal: "." or ",", for numbers such as 1,234.
        encoding: The code page of text files that are not Unicode, such as "cp1250".
        close_column: The header of the column to read as the close.
        skip_bad_prices: Treat a zero, negative or unreadable close as missing.
    """

    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    close_column: str | None = None
    skip_bad_prices: bool = False

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"date_order must be dmy, mdy or ymd, not {self.date_order!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"encoding must name a text encoding such as cp1252, not {self.encoding!r}."
                ) from None
        if self.close_column is not None and not (
            isinstance(self.close_column, str) and self.close_column.strip()
        ):
            raise InputError(f"close_column must be a column's name, not {self.close_column!r}.")
        if not isinstance(self.skip_bad_prices, bool):
            raise InputError(
                f"skip_bad_prices must be true or false, not {self.skip_bad_prices!r}."
            )


def option(name: str, value: str) -> str:
    """How to give a setting, in words that serve both Python and the command line."""
    return f"set {name}={value} (--set {name}={value})"


def check_limit(where: str, count: int, limit: int, unit: str) -> None:
    """Refuse a `count` above `limit`."""
    if count > limit:
        raise InputError(
            f"{where} is past the limit of {limit:,} {unit}. Keep only the daily prices of the "
            "assets that you trade."
        )
