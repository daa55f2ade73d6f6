"""Each asset's adjusted bars out of a table."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common import InputError
from .history import WARNING, History, count
from .layout import Fields, Layout, find_layout
from .numerals import as_text, number, volume
from .settings import MAX_ASSETS, ReadSettings, check_limit, option
from .table import Table
from .vocabulary import CLOSES, fold


def extract(
    table: Table, name: str, settings: ReadSettings, end: pd.Timestamp | None, notes: list[str]
) -> list[History]:
    """The histories in `table`. `name` is for an asset that the table does not name."""
    layout = find_layout(table, settings, notes)
    groups = _rows_by_ticker(table, layout)
    check_limit(table.where, len(layout.assets) * len(groups), MAX_ASSETS, "assets")
    prices = [
        column
        for fields in layout.assets.values()
        for field, column in fields.items()
        if field != "volume"
    ]
    decimal = settings.decimal or table.decimal(prices)
    wanted = np.full(len(table.times), True) if end is None else table.times.normalize() <= end
    histories = []
    choices: dict[str, None] = {}  # an ordered set
    for asset, fields in layout.assets.items():
        values = {
            field: _read(table, layout, field, column, decimal, wanted, settings, notes)
            for field, column in fields.items()
        }
        for ticker, rows in groups.items():
            close, bars = _adjust({field: column[rows] for field, column in values.items()})
            frame = pd.DataFrame(bars, index=table.times[rows])
            histories.append(History(asset or ticker or name, table.where, frame))
            if "adj" in fields or fold(layout.labels[fields[close]]) not in (fold(asset), "close"):
                choices[_describe(layout, fields, close)] = None
    notes.extend(f"{table.where}: {text}." for text in list(choices)[:2])
    return histories


def _describe(layout: Layout, fields: Fields, close: str) -> str:
    text = f"the close is {layout.labels[fields[close]]!r}"
    if close != "adj" and "adj" in fields:
        return f"{text}, as {layout.labels[fields['adj']]!r} is empty"
    scaled = close == "adj" and "open" in fields and len(set(CLOSES) & set(fields)) > 1
    return f"{text}; open, high and low are scaled with it" if scaled else text


def _rows_by_ticker(table: Table, layout: Layout) -> dict[str, NDArray[np.intp]]:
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
