"""One asset's prices as its source gave them, with the notes on them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypedDict

import pandas as pd

from ..common.notes import Note

BAR_FIELDS = ("open", "high", "low", "volume")

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")


class Choices(TypedDict, total=False):
    """Which series make a market, and on which days. See `build_market`."""

    assets: Sequence[str] | None
    signals: Sequence[str]
    changing: bool
    infrequent: bool


@dataclass(frozen=True, eq=False)
class AssetHistory:
    """One asset's bars, not yet checked.

    `bars` has "close" and any of `BAR_FIELDS`, indexed by naive local time in source order.
    """

    name: str
    source: str
    bars: pd.DataFrame
    reading: str = ""  # which column became the close, where that is not obvious
    alias: str = ""  # its file's name, for when another asset has the same `name`
    currencies: tuple[str, ...] = ()  # those that its source states for it
    caption: str = ""  # the words above its close, and those that every row repeats
    # The rest matters only if the asset is chosen.
    notes: tuple[Note, ...] = ()
    fault: str = ""  # why it cannot be used at all
    not_prices: str = ""  # why it cannot be used as prices

    def noting(self, note: Note) -> "AssetHistory":
        return replace(self, notes=(*self.notes, note))

    def __str__(self) -> str:
        return f"{self.name!r} ({self.source})"


def without_controls(name: str) -> str:
    """`name` on one line, without the control characters that a terminal would obey."""
    return _CONTROLS.sub(" ", name).strip() or repr(name)


def last_day(end: pd.Timestamp | None) -> pd.Timestamp | None:
    """An inclusive end as a naive day."""
    return None if end is None else pd.Timestamp(end).tz_localize(None).normalize()
