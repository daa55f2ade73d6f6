"""Each asset's adjusted bars out of a table."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.arrays import Array
from ...common.notes import Kind, Note
from ..history import AssetHistory
from ..parsing.bars import AssetColumns, with_bars, with_unreadable
from ..parsing.numerals import are_currencies, daily_return, number, stated_currencies, volume
from ..parsing.vocabulary import CLOSES, meaning, split_label
from ..settings import MAX_ASSETS, RETURNS_HINT, ReadSettings, check_limit
from .layout import Layout
from .sheets import Rows
from .table import PriceTable

_NO_BARS = pd.DataFrame()


def extract(
    table: PriceTable,
    layout: Layout,
    name: str,
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[Note],
) -> list[AssetHistory]:
    """The histories in `table`. `name` is for an asset that the table does not name."""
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
        named = (c for c in table.others if meaning(layout.labels[c]) == "currency")
        texts = {c: table.sample(c) for c in table.others if c not in table.numeric}
        coded = [c for c in texts if c not in layout.tickers and are_currencies(texts[c])]
        self._currency = next(named, max(coded, key=lambda c: len(texts[c]), default=None))
        self._remarks = [sample[0] for sample in texts.values() if len(sample) == 1]

    def numbers(self, field: str, column: int) -> Array:
        unit = self._settings.values
        parse = number if unit == "prices" else partial(daily_return, unit)
        return self._table.numbers(column, self._decimal, volume if field == "volume" else parse)

    def filled(
        self, history: AssetHistory, asset: str, given: dict[str, Array], rows: Rows
    ) -> AssetHistory:
        """`history` with bars from `given`, the numbers of an asset's fields on its `rows`."""
        layout = self._layout
        fields = layout.assets[asset]
        labels = {field: layout.labels[column] for field, column in fields.items()}
        for field, column in fields.items():
            if asset and split_label(labels[field])[0] == asset:
                labels[field] = re.sub(
                    rf"(?<![^\W_]){re.escape(asset)}(?![^\W_])", "*", labels[field]
                )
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
        table = self._table
        words = [row[fields[raw]] for row in table.header]
        caption = " ".join(words + self._remarks)
        history = replace(history, caption=caption, currencies=self._currencies(rows))
        beside = {layout.labels[c]: partial(self._loosely, c, rows) for c in layout.beside}
        columns = AssetColumns(table.times[rows], given, labels, beside)
        return with_bars(history, columns, self._settings, self._end)

    def _currencies(self, rows: Rows) -> tuple[str, ...]:
        if self._currency is None:
            return ()
        stated = self._table.texts(self._currency, rows)
        return stated_currencies(stated.filter(self._in_window[rows]).unique().to_pylist())

    def _loosely(self, column: int, rows: Rows) -> Array:
        """Numbers with or without a percent sign, and NaN for anything else."""
        if column not in self._loose:
            values = self._table.numbers(column, self._decimal, partial(daily_return, "percent"))
            self._loose[column] = np.where(np.isinf(values), np.nan, values)
        return self._loose[column][rows]

    def _with_fault(
        self, history: AssetHistory, field: str, column: int, bad: Rows
    ) -> AssetHistory:
        table = self._table
        cells = table.texts(column, bad).to_pylist()
        at = next((at for at, cell in enumerate(cells) if not cell.endswith("%")), 0)
        place = f"{table.line(bad[at])}: {cells[at][:40]!r} under {self._layout.labels[column]!r}"
        return with_unreadable(history, field, place, cells, self._settings)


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
        latest = np.array([rows[table.times[rows].argmax()] for rows in groups])
        better = table.texts(layout.tickers[-1], latest).to_pylist()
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
