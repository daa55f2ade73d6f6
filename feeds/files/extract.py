"""Each asset's adjusted bars out of a table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Container
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.arrays import Array
from ...common.notes import Kind, Note
from ...common.words import count, fold, some
from ..history import AssetHistory
from ..parsing.adjust import adjusted_close
from ..parsing.bars import CLOSES, adjusted_bars, describe_close
from ..parsing.numerals import daily_return, number, volume
from ..parsing.vocabulary import meaning, split_label
from ..settings import MAX_ASSETS, RETURNS_HINT, ReadSettings, check_limit, option
from .layout import Layout, find_layout
from .sheets import Rows
from .table import PriceTable

_NO_BARS = pd.DataFrame()


def extract(
    table: PriceTable,
    name: str,
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[Note],
    wanted: Collection[str] = (),
) -> list[AssetHistory]:
    """The histories in `table`. `name` is for an asset that the table does not name."""
    layout = find_layout(table, settings, wanted, notes)
    groups = _rows_by_ticker(table, layout, notes)
    check_limit(table.where, len(layout.assets) * len(groups), MAX_ASSETS, "assets")
    reader = _Reader(table, layout, settings, end)
    histories = []
    for asset, fields in layout.assets.items():
        values = {field: reader.numbers(field, column) for field, column in fields.items()}
        for ticker, rows in groups.items():
            alias = name if ticker and len(groups) == 1 else ""
            history = AssetHistory(asset or ticker or name, table.where, _NO_BARS, alias=alias)
            given = {field: column[rows] for field, column in values.items()}
            histories.append(reader.filled(history, asset, given, rows))
    return histories


class _Reader:
    """Turns the cells of one table into bars."""

    def __init__(
        self, table: PriceTable, layout: Layout, settings: ReadSettings, end: pd.Timestamp | None
    ) -> None:
        self._table = table
        self._layout = layout
        self._settings = settings
        self._end = end
        prices = [c for found in layout.assets.values() for f, c in found.items() if f != "volume"]
        self._decimal = settings.decimal or table.decimal(prices)
        self._in_window = np.full(len(table.rows), True)
        if end is not None:
            self._in_window = table.times < end + pd.Timedelta(days=1)
        self._loose: dict[int, Array] = {}

    def numbers(self, field: str, column: int) -> Array:
        unit = self._settings.values
        parse = number if unit == "prices" else partial(daily_return, unit)
        return self._table.numbers(column, self._decimal, volume if field == "volume" else parse)

    def filled(
        self, history: AssetHistory, asset: str, given: dict[str, Array], rows: Rows
    ) -> AssetHistory:
        """`history` with bars from `given`, the numbers of an asset's fields on its `rows`."""
        layout = self._layout
        times = self._table.times[rows]
        labels = {field: layout.labels[column] for field, column in layout.assets[asset].items()}
        for field, column in layout.assets[asset].items():
            unread = np.isinf(given[field])
            if not unread.any():
                continue
            bad = rows[unread & self._in_window[rows]]
            if len(bad):
                history = self._with_fault(history, field, column, bad)
            # A percentage is kept, since a cash rate may be written so.
            given[field][unread] = (
                self._loosely(column, rows[unread]) if history.not_prices else np.nan
            )
        raw = next((field for field in CLOSES[1:] if field in given), "adj")
        if not asset and meaning(labels[raw]) == "return":
            fault = f"{history.source} has {labels[raw]!r} and no prices. {RETURNS_HINT}"
            history = replace(history, not_prices=fault)
        adjusted_by: list[str] = []
        if layout.beside and "adj" not in given and self._settings.values == "prices":
            others = {layout.labels[c]: partial(self._loosely, c, rows) for c in layout.beside}
            adjusted, adjusted_by = adjusted_close(given[raw], times, self._end, others, meaning)
            if adjusted_by:
                given |= {"adj": adjusted, raw: np.copysign(given[raw], adjusted)}
        close, bars = adjusted_bars(given)
        if adjusted_by:
            reading = f"the close is {labels[raw]!r}, adjusted by {some(adjusted_by)}"
        else:
            reading = _describe(asset, labels, close, bars)
        lost = np.isnan(given[close]) & ~np.isnan(given[raw]) & self._in_window[rows]
        if lost.any():
            history = history.without_adjusted_close(times[lost])
        frame = pd.DataFrame(np.array([*bars.values()]).T, times, _columns(*bars), copy=False)
        return replace(history, bars=frame, reading=reading)

    def _loosely(self, column: int, rows: Rows) -> Array:
        """Numbers with or without a percent sign, and NaN for anything else."""
        if column not in self._loose:
            values = self._table.numbers(column, self._decimal, partial(daily_return, "percent"))
            self._loose[column] = np.where(np.isinf(values), np.nan, values)
        return self._loose[column][rows]

    def _with_fault(
        self, history: AssetHistory, field: str, column: int, bad: Rows
    ) -> AssetHistory:
        """`history`, marked for its unreadable cells. Only in a close are they a reason to stop."""
        table = self._table
        cells = table.sheet.column(column, table.rows[bad]).to_pylist()
        at = next((at for at, cell in enumerate(cells) if not cell.endswith("%")), 0)
        fault = f"{table.line(bad[at])}: {cells[at][:40]!r} under {self._layout.labels[column]!r}"
        if field in CLOSES and cells[at].endswith("%"):
            return replace(history, not_prices=f"{fault} is a percentage. {RETURNS_HINT}")
        if field in CLOSES and not self._settings.skip_bad_prices:
            return replace(
                history,
                fault=f"{fault} is not a number with {self._decimal!r} as its decimal mark. "
                f"Correct it, or {option('skip_bad_prices', 'true')} to treat it as missing.",
            )
        message = f"{fault} is not a number; treated {count(len(bad), 'such cell')} as missing."
        return history.noting(Note.warning(message, Kind.PRICES))


@cache
def _columns(*fields: str) -> pd.Index:
    return pd.Index(fields, dtype=object)


def _describe(asset: str, labels: dict[str, str], close: str, bars: Container[str]) -> str:
    """Which column became the close, where that is not obvious."""
    if "adj" not in labels and fold(labels[close]) in (fold(asset), "close"):
        return ""
    label = labels[close]
    if asset and split_label(label)[0] == asset:
        label = label.replace(asset, "*")
    return describe_close(label, close, labels, bars)


def _rows_by_ticker(table: PriceTable, layout: Layout, notes: list[Note]) -> dict[str, Rows]:
    if not layout.tickers:
        return {"": _first_table(table, notes)}
    codes, names = table.codes(layout.tickers[0])
    if "" in names:
        raise InputError(
            f"{table.line(int(np.argmax(codes == names.index(''))))} names no asset under "
            f"{layout.labels[layout.tickers[0]]!r}. Fill it in, or delete the line."
        )
    check_limit(table.where, len(names), 2 * MAX_ASSETS, "assets")  # spellings are merged below
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    if layout.tickers[0] != layout.tickers[-1]:  # Use each asset's latest name, if it is unique.
        latest = table.rows[[rows[table.times[rows].argmax()] for rows in groups]]
        better = table.sheet.column(layout.tickers[-1], latest).to_pylist()
        uses = Counter(better)
        names = [
            b if b and uses[b] == 1 else f"{b} {n}".strip()
            for n, b in zip(names, better, strict=True)
        ]
    rows = dict(zip(names, groups, strict=True))
    spellings: dict[str, str] = {}
    for name in sorted(rows, key=lambda name: -len(rows[name])):  # the usual spelling first
        first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold(), name)
        if first != name and not table.times[rows[name]].isin(table.times[rows[first]]).any():
            rows[first] = np.union1d(rows[first], rows.pop(name))
            message = f"{table.where}: {name!r} is read as another spelling of {first!r}."
            notes.append(Note(message, Kind.FILE))
    # Spreadsheets put an apostrophe before digits that are text.
    return {re.sub(r"^'(?=\d+$)", "", name): found for name, found in rows.items()}


def _first_table(table: PriceTable, notes: list[Note]) -> Rows:
    """Every row, unless a heading further down starts the same days over again."""
    if table.stacked:
        for row in (np.flatnonzero(np.diff(table.rows) > 1) + 1).tolist():
            # Not `is_unique`, which a slice inherits from the whole in pandas 2.2.2.
            if table.times[row] == table.times[0] and table.times[:row].nunique() == row > 2:
                message = (
                    f"{table.line(row)} starts a second table of the same days. Only the "
                    "first table is read."
                )
                notes.append(Note.warning(message, Kind.FILE))
                return np.arange(row)
    return np.arange(len(table.rows))
