"""Exchange rates on a market's days: a pair as it is listed, its inverse, or two pairs crossed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ..common import InputError
from ..common.notes import Kind, Note
from ..common.words import count, some
from .faults import clean
from .files.reader import read_histories
from .frames import frame_histories
from .history import AssetHistory
from .settings import ReadSettings

DOLLAR = "USD"
RATE_LIFE = pd.Timedelta(days=7)  # an older rate is stale: no currency market closes for longer

_PAIR = re.compile(r"([A-Z]{3})[ /._-]?([A-Z]{3})(?:=X)?")


class RateSource:
    """Where rates come from. This one has none, and so serves prices that need none."""

    description = ""  # as in "converted at ..."
    bridges: Sequence[str] = ()  # the currencies through which two pairs may be crossed
    skips_gaps = False  # whether a gap costs its days, where no user could mend it

    def __init__(self) -> None:
        self.notes: list[Note] = []
        self.outdated: list[str] = []  # as in `Market`

    def listed(self, base: str, quote: str) -> pd.Series | None:
        """The price of one `base` in `quote` at the end of each day, if it is listed this way."""
        return None

    def remark(self, days: pd.Index) -> str:
        """What else to say of the rates of `days`."""
        return ""

    def lacking(self, base: str, quote: str) -> InputError:
        return InputError(
            f"Converting {base} to {quote} needs exchange rates. Give --fx FILE, with dates and a "
            f"column {quote}{base}: the price of one {quote} in {base}."
        )


class RateTable(RateSource):
    """The user's file or DataFrame, whose columns are pairs."""

    def __init__(
        self, given: Path | pd.DataFrame, settings: ReadSettings, end: pd.Timestamp | None
    ) -> None:
        super().__init__()
        self._end = end
        self._settings = replace(settings, values="prices", close_column=None, ticker_column=None)
        if isinstance(given, Path):
            self._where = str(given)
            found = read_histories([given], self._settings, end, self.notes)
        else:
            self._where = "the DataFrame fx"
            found = frame_histories(given, self._settings, end, self.notes)
        self._pairs: dict[tuple[str, str], AssetHistory] = {
            (pair[1], pair[2]): history
            for history in found
            if (pair := _PAIR.fullmatch(history.name.upper()))
        }
        if not self._pairs:
            raise InputError(
                f"The rates in {self._where} are named {some(h.name for h in found)}. Name each "
                "column as a pair: EURUSD is the price of one euro in dollars."
            )
        self.description = f"the rates in {self._where}"
        self.bridges = list(dict.fromkeys(code for pair in self._pairs for code in pair))
        self._cleaned: dict[tuple[str, str], pd.Series] = {}

    def listed(self, base: str, quote: str) -> pd.Series | None:
        pair = base, quote
        if pair in self._pairs and pair not in self._cleaned:
            history = clean(self._pairs[pair], self._settings, self._end, self.notes)
            self._cleaned[pair] = history.bars["close"]
        return self._cleaned.get(pair)

    def lacking(self, base: str, quote: str) -> InputError:
        return InputError(
            f"There is no rate from {base} to {quote} in {self._where}, which has "
            f"{some(map(''.join, self._pairs), 10)}. Add a column {quote}{base} or {base}{quote}."
        )


@dataclass(frozen=True, eq=False)
class Rate:
    """The price of one currency in another on some days."""

    values: pd.Series  # NaN before the first rate
    pairs: str  # those that it is made of, in words
    carried: pd.Index  # the days that have an earlier day's rate

    def note(self, converted: str, source: RateSource) -> Note:
        message = f"{converted} by {self.pairs}, at {source.description}."
        if days := len(self.carried):
            message += f" On {count(days, 'day')} without a rate, the last one before is used."
        return Note(message + source.remark(self.values.index), Kind.CURRENCY)


def rate_on(source: RateSource, base: str, quote: str, days: pd.Index, needed: pd.Index) -> Rate:
    """The price of one `base` in `quote` on each of `days`, never from a later day.

    Rates may begin late, as prices may. From then on, each of the `needed` days must have one.
    """
    direct = _either_way(source, base, quote)
    if direct is not None:
        return _on_days(direct, days, needed, source)
    for bridge in source.bridges:
        first = None if bridge in (base, quote) else _either_way(source, base, bridge)
        second = None if first is None else _either_way(source, bridge, quote)
        if first is not None and second is not None:
            one, other = (_on_days(leg, days, needed, source) for leg in (first, second))
            pairs = f"{one.pairs} and {other.pairs}"
            return Rate(one.values * other.values, pairs, one.carried.union(other.carried))
    raise source.lacking(base, quote)


def _either_way(source: RateSource, base: str, quote: str) -> pd.Series | None:
    """The price of one `base` in `quote`, named after the pair that `source` lists."""
    direct = source.listed(base, quote)
    if direct is not None:
        return direct.rename(base + quote)
    inverse = source.listed(quote, base)
    return None if inverse is None else (1 / inverse).rename(quote + base)


def _on_days(known: pd.Series, days: pd.Index, needed: pd.Index, source: RateSource) -> Rate:
    values = known.reindex(days, method="ffill", tolerance=RATE_LIFE)
    rated = needed.isin(days[values.notna()])
    stale = needed[~rated & (needed > known.index[-1 if source.skips_gaps else 0])]
    if len(stale):
        last = known.index[known.index < stale[0]][-1]
        raise InputError(
            f"{known.name} has no rate for {stale[0]:%Y-%m-%d}: the last one before is of "
            f"{last:%Y-%m-%d}, and a rate stands for {RATE_LIFE.days} days. Give --fx with the "
            f"missing rates, or --end {last:%Y-%m-%d}."
        )
    if len(needed) and not rated.any():
        raise InputError(
            f"{known.name} starts on {known.index[0]:%Y-%m-%d}, after the last price that needs "
            f"it, of {needed[-1]:%Y-%m-%d}. Give --fx with earlier rates."
        )
    return Rate(values, str(known.name), needed[rated & ~needed.isin(known.index)])
