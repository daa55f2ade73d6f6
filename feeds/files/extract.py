"""Each asset's adjusted bars out of a table."""

import unicodedata
from collections.abc import Container

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common import InputError
from ...common.words import count
from ..history import WARNING, History, printable
from ..settings import MAX_ASSETS, ReadSettings, check_limit, option
from .layout import Layout, find_layout
from .numerals import as_text, number, volume
from .table import Table
from .vocabulary import CLOSES, fold, split_label


def extract(
    table: Table,
    name: str,
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[str],
    names: Container[str] | None,
) -> list[History]:
    """The histories in `table`. `name` is for an asset that the table does not name."""
    layout = find_layout(table, settings, notes)
    groups = _rows_by_ticker(table, layout, notes)
    check_limit(table.where, len(layout.assets) * len(groups), MAX_ASSETS, "assets")
    prices = [
        column
        for fields in layout.assets.values()
        for field, column in fields.items()
        if field != "volume"
    ]
    decimal = settings.decimal or table.decimal(prices)
    histories = []
    for asset, fields in layout.assets.items():
        wanted = np.full(len(table.times), False)
        for ticker, rows in groups.items():
            wanted[rows] = names is None or printable(asset or ticker or name) in names
        if end is not None:
            wanted &= table.times.normalize() <= end
        values = {
            field: _read(table, layout, field, column, decimal, wanted, settings, notes)
            for field, column in fields.items()
        }
        for ticker, rows in groups.items():
            given = {field: column[rows] for field, column in values.items()}
            close, bars = _adjust(given)
            frame = pd.DataFrame(bars, index=table.times[rows])
            reading = _describe(
                asset, {f: layout.labels[c] for f, c in fields.items()}, close, bars
            )
            history = History(asset or ticker or name, table.where, frame, reading)
            histories.append(history)
            raw = next((given[field] for field in CLOSES[1:] if field in given), given[close])
            if (lost := np.isnan(given[close]) & ~np.isnan(raw) & wanted[rows]).any():
                notes.append(
                    f"{WARNING}{history}: dropped {count(lost.sum(), 'day')} with a close but no "
                    f"adjusted close, first {frame.index[lost].min():%Y-%m-%d}."
                )
    return histories


def _describe(asset: str, labels: dict[str, str], close: str, bars: Container[str]) -> str:
    """Which column became the close, where that is not obvious."""
    if "adj" not in labels and fold(labels[close]) in (fold(asset), "close"):
        return ""
    label = labels[close]
    if asset and split_label(label)[0] == asset:
        label = label.replace(asset, "*")
    text = f"the close is {label!r}"
    if close != "adj" and "adj" in labels:
        return f"{text}, as the adjusted close is empty"
    if close != "adj" or "open" not in labels:
        return text
    if "open" in bars:
        return f"{text}; open, high and low are scaled with it"
    return f"{text}; open, high and low are left out, as there is no plain close to scale them by"


def _rows_by_ticker(table: Table, layout: Layout, notes: list[str]) -> dict[str, NDArray[np.intp]]:
    if layout.ticker_column is None:
        return {"": np.arange(len(table.cells))}
    rows: dict[str, list[int]] = {}
    for row, cell in enumerate(table.cells[:, layout.ticker_column]):
        rows.setdefault(as_text(cell), []).append(row)
    if "" in rows:
        raise InputError(
            f"{table.where}, line {table.lines[rows[''][0]]} names no asset under "
            f"{layout.labels[layout.ticker_column]!r}. Fill it in, or delete the line."
        )
    spellings: dict[str, str] = {}
    for name in sorted(rows, key=lambda name: -len(rows[name])):  # the usual spelling first
        first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold(), name)
        if first != name and not table.times[rows[name]].isin(table.times[rows[first]]).any():
            rows[first] = sorted(rows[first] + rows.pop(name))
            notes.append(f"{table.where}: {name!r} is read as another spelling of {first!r}.")
    # Spreadsheets put an apostrophe before digits that are text.
    return {
        name[1:] if name[0] == "'" and name[1:].isdigit() else name: np.array(found)
        for name, found in rows.items()
    }


def _read(
    table: Table,
    layout: Layout,
    field: str,
    column: int,
    decimal: str,
    wanted: NDArray[np.bool_],
    settings: ReadSettings,
    notes: list[str],
) -> NDArray[np.float64]:
    """The numbers in a column. Only an unreadable close is a reason to stop."""
    parse = volume if field == "volume" else number
    values = np.array([parse(cell, decimal) for cell in table.cells[:, column]], dtype=float)
    bad = np.flatnonzero(np.isinf(values) & wanted)
    if len(bad):
        cell = as_text(table.cells[bad[0], column])
        place = f"{table.where}, line {table.lines[bad[0]]}"
        fault = f"{place}: {cell[:40]!r} under {layout.labels[column]!r}"
        if field in CLOSES and cell.endswith("%"):
            raise InputError(f"{fault} is a percentage. Give prices, not returns or yields.")
        if field in CLOSES and not settings.skip_bad_prices:
            raise InputError(
                f"{fault} is not a number with {decimal!r} as its decimal mark. Correct it, or "
                f"{option('skip_bad_prices', 'true')} to treat it as missing."
            )
        notes.append(
            f"{WARNING}{fault} is not a number; treated {count(len(bad), 'such cell')} as missing."
        )
    return np.where(np.isinf(values), np.nan, values)


def _adjust(values: dict[str, NDArray[np.float64]]) -> tuple[str, dict[str, NDArray[np.float64]]]:
    """The field that is the close, and the bars with open, high and low on its scale."""
    offered = [field for field in CLOSES if field in values]
    close, *raw = [field for field in offered if not np.isnan(values[field]).all()] or offered
    bars = {"close": values[close]}
    for field in ("open", "high", "low"):
        if close != "adj":
            if field in values:
                bars[field] = values[field]
        elif f"adj{field}" in values:
            bars[field] = values[f"adj{field}"]
        elif field in values and raw:
            traded = np.where(values[raw[0]] > 0, values[raw[0]], np.nan)
            bars[field] = values[field] * (values[close] / traded)
    if "volume" in values:
        bars["volume"] = values["volume"]
    return close, bars
