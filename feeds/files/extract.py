"""Each asset's adjusted bars out of a table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.arrays import Array
from ...common.words import count
from ..history import WARNING, History, some
from ..settings import MAX_ASSETS, RETURNS_HINT, ReadSettings, check_limit, option
from .adjust import adjusted_close
from .layout import Layout, find_layout
from .numerals import number, volume
from .sheets import Rows
from .table import Table
from .vocabulary import CLOSES, fold, meaning, split_label

_NO_BARS = pd.DataFrame()


def extract(
    table: Table, name: str, settings: ReadSettings, end: pd.Timestamp | None, notes: list[str]
) -> list[History]:
    """The histories in `table`. `name` is for an asset that the table does not name."""
    layout = find_layout(table, settings, notes)
    groups = _rows_by_ticker(table, layout, notes)
    check_limit(table.where, len(layout.assets) * len(groups), MAX_ASSETS, "assets")
    prices = [c for fields in layout.assets.values() for f, c in fields.items() if f != "volume"]
    decimal = settings.decimal or table.decimal(prices)
    wanted = np.full(len(table.times), True) if end is None else table.times.normalize() <= end

    @cache
    def beside(column: int) -> Array:
        values = table.numbers(column, decimal, partial(_return, "percent"))
        return np.where(np.isinf(values), np.nan, values)

    histories = []
    for asset, fields in layout.assets.items():
        labels = {field: layout.labels[column] for field, column in fields.items()}
        parse = number if settings.values == "prices" else partial(_return, settings.values)
        values = {
            field: table.numbers(column, decimal, volume if field == "volume" else parse)
            for field, column in fields.items()
        }
        for ticker, rows in groups.items():
            times = table.times[rows]
            history = History(asset or ticker or name, table.where, _NO_BARS)
            given = {}
            for field, column in fields.items():
                given[field] = found = values[field][rows]
                if (unread := np.isinf(found)).any():
                    if len(bad := rows[unread & wanted[rows]]):
                        history = _with_fault(
                            history, table, layout, field, column, bad, decimal, settings
                        )
                    # A percentage is kept where it may be read as a rate.
                    found[unread] = beside(column)[rows[unread]] if history.not_prices else np.nan
            raw = next((f for f in CLOSES[1:] if f in given), "adj")
            by: list[str] = []
            if layout.beside and "adj" not in given and settings.values == "prices":
                others = {layout.labels[c]: lambda c=c, r=rows: beside(c)[r] for c in layout.beside}
                adjusted, by = adjusted_close(given[raw], times, end, others)
                given |= {"adj": adjusted, raw: np.copysign(given[raw], adjusted)} if by else {}
            close, bars = _adjust(given)
            reading = (
                f"the close is {labels[raw]!r}, adjusted by {some(by)}"
                if by
                else _describe(asset, labels, close, bars)
            )
            alias = name if ticker and len(groups) == 1 else ""
            frame = pd.DataFrame(np.array([*bars.values()]).T, times, _columns(*bars), copy=False)
            history = replace(history, bars=frame, reading=reading, alias=alias)
            if meaning(label := labels.get("close", "")) == "return" and not asset:
                history = replace(
                    history, not_prices=f"{table.where} has {label!r} and no prices. {RETURNS_HINT}"
                )
            if (lost := np.isnan(given[close]) & ~np.isnan(given[raw]) & wanted[rows]).any():
                history = history.noting(
                    f"{WARNING}{history}: dropped {count(lost.sum(), 'day')} with a close but no "
                    f"adjusted close, first {times[lost].min():%Y-%m-%d}."
                )
            histories.append(history)
    return histories


@cache
def _columns(*fields: str) -> pd.Index:
    return pd.Index(fields, dtype=object)


def _return(unit: str, text: str, decimal: str) -> float:
    """A cell of returns in `unit`. Databases put a letter where a return is unknown."""
    if text.endswith("%"):
        return number(text.rstrip("% "), decimal) / (1 if unit == "percent" else 100)
    return np.nan if re.fullmatch(r"\.?[A-Z]", text) else number(text, decimal)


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


def _rows_by_ticker(table: Table, layout: Layout, notes: list[str]) -> dict[str, Rows]:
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
    if layout.tickers[0] != layout.tickers[-1]:  # each goes by its latest name, if that is its own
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
            notes.append(f"{table.where}: {name!r} is read as another spelling of {first!r}.")
    # Spreadsheets put an apostrophe before digits that are text.
    return {re.sub(r"^'(?=\d+$)", "", name): found for name, found in rows.items()}


def _first_table(table: Table, notes: list[str]) -> Rows:
    """Every row, unless a heading further down starts the same days over again."""
    if table.stacked:
        for row in np.flatnonzero(np.diff(table.rows) > 1) + 1:
            if table.times[row] == table.times[0] and row > 2 and table.times[:row].is_unique:
                notes.append(
                    f"{WARNING}{table.line(row)} starts a second table of the same days. Only the "
                    "first table is read."
                )
                return np.arange(row)
    return np.arange(len(table.rows))


def _with_fault(
    history: History,
    table: Table,
    layout: Layout,
    field: str,
    column: int,
    bad: Rows,
    decimal: str,
    settings: ReadSettings,
) -> History:
    """`history`, marked for its unreadable cells. Only in a close are they a reason to stop."""
    cells = table.sheet.column(column, table.rows[bad]).to_pylist()
    at = next((at for at, cell in enumerate(cells) if not cell.endswith("%")), 0)
    fault = f"{table.line(bad[at])}: {cells[at][:40]!r} under {layout.labels[column]!r}"
    if field in CLOSES and cells[at].endswith("%"):
        return replace(history, not_prices=f"{fault} is a percentage, not a price. {RETURNS_HINT}")
    if field in CLOSES and not settings.skip_bad_prices:
        return replace(
            history,
            fault=f"{fault} is not a number with {decimal!r} as its decimal mark. Correct it, or "
            f"{option('skip_bad_prices', 'true')} to treat it as missing.",
        )
    return history.noting(
        f"{WARNING}{fault} is not a number; treated {count(len(bad), 'such cell')} as missing."
    )


def _adjust(values: dict[str, Array]) -> tuple[str, dict[str, Array]]:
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
