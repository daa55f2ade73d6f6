"""One asset's prices as its source gave them, and the notes kept while reading."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

BAR_FIELDS = ("open", "high", "low", "volume")
WARNING = "Warning: "  # starts a note that affects how to read the result

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")


@dataclass(frozen=True, eq=False)
class History:
    """`bars` has "close" and any of `BAR_FIELDS`, indexed by naive local time in source order."""

    name: str
    source: str
    bars: pd.DataFrame
    reading: str = ""  # which column became the close, where that is not obvious
    alias: str = ""  # its file's name, for when another asset has the same `name`
    # These count only if the asset is chosen:
    notes: tuple[str, ...] = ()
    fault: str = ""  # why it cannot be used at all
    not_prices: str = ""  # why it cannot be used as prices

    def noting(self, note: str) -> "History":
        return replace(self, notes=(*self.notes, note))

    def __str__(self) -> str:
        return f"{self.name!r} ({self.source})"


def printable(name: str) -> str:
    """`name` on one line, without the control characters that a terminal would obey."""
    return _CONTROLS.sub(" ", name).strip() or repr(name)


def last_day(end: pd.Timestamp | None) -> pd.Timestamp | None:
    """An inclusive end as a naive day."""
    return None if end is None else pd.Timestamp(end).tz_localize(None).normalize()


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few of `items`, quoted, for a message."""
    texts = [repr(str(item)) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
