"""Figures as text, the same in the terminal, the verdict and the page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

MISSING = "n/a"
VERBS = {  # for the outcome of a comparison
    "better": "beats",
    "indistinguishable": "shows no clear difference from",
    "worse": "trails",
    "unknown": "cannot be compared with",
}


@dataclass(frozen=True)
class TextTable:
    """A table of finished text, for the terminal or a page. The first column names the rows.

    A line break in a header or a cell is for the terminal. A page wraps its text as it needs.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: Sequence[int] = ()  # the columns of prose, which align to the left
    marked: int | None = None  # the row that stands out


def number(value: float | None, spec: str = ".2f") -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return format(value, spec.replace(".", "z."))  # z: no minus sign on a rounded zero


def unrounded(value: float | None, spec: str) -> str:
    """`number`, with up to two more digits where rounding to zero would hide the sign."""
    if not value or not math.isfinite(value):
        return number(value, spec)
    flags, _, precision = spec.partition(".")
    for more in range(3):
        text = number(value, f"{flags}.{int(precision[:-1]) + more}{precision[-1]}")
        if text.strip("+-0.%"):
            return text
    return number(value, spec).removeprefix("+")


def percent(value: float | None, digits: int = 1) -> str:
    return number(value, f".{digits}%")


def chance(probability: float) -> str:
    """A probability that never reads as certain."""
    return percent(min(probability, 0.99), 0)


def span(estimate: Mapping[str, Any], spec: str = ".2f") -> str:
    """The interval of an estimate: "0.41 to 2.90"."""
    ends = [unrounded(estimate[end], spec) for end in ("low", "high")]
    return MISSING if MISSING in ends else " to ".join(ends)


def difference(estimate: Mapping[str, Any], spec: str = "+.2f", ends: str = "") -> str:
    """A figure with its interval, whose `ends` may be coarser: "+0.20 (-0.61 to +1.03)"."""
    value = number(estimate["value"], spec)
    interval = span(estimate, ends or spec)
    return value if interval == MISSING else f"{value} ({interval})"


def sharpe_name(over_cash: bool) -> str:
    return "Sharpe over cash" if over_cash else "Sharpe"


def day(value: date | str) -> str:
    """A date, or its ISO text, for prose: "9 Apr 2025"."""
    if isinstance(value, str):
        value = date.fromisoformat(value)
    return f"{value.day} {value:%b %Y}"


def listed(items: Sequence[str]) -> str:
    """A list for prose: "A, B and C"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"
