"""What the contents of a column say about its role, where the header says too little."""

import re
from itertools import combinations, permutations

import numpy as np
from numpy.typing import NDArray

from ...common import InputError
from ..settings import ReadSettings
from .dates import is_written_date
from .numerals import is_number, number
from .table import Table
from .vocabulary import fold, meaning, rank


def named_columns(table: Table, labels: list[str]) -> list[int]:
    """The columns with a name. Numbers under no name are row numbers, or a broken line."""
    columns = []
    for column in table.others:
        nameless = re.fullmatch(r"|Unnamed: \d+", labels[column])
        if nameless or fold(labels[column]) in ("", "index", "id", "no", "nr", "row", "n"):
            values = table.sample(column)
            whole = all(map(str.isdecimal, values))
            if whole and column < table.date_column:
                continue
            if whole and {int(v) - at for at, v in enumerate(values)} in ({0}, {1}):
                continue
        if not nameless:
            columns.append(column)
        elif column in table.numeric:
            row = next(at for at, cell in enumerate(table.cells[:, column]) if is_number(cell))
            raise InputError(
                f"{table.where}, line {table.lines[row]}: the number in column {column + 1} has "
                "no header. Name the column, or quote numbers that contain the separator."
            )
    return columns


def find_ticker_column(table: Table, labels: list[str]) -> int | None:
    """The column that says which asset a row belongs to."""
    named = [c for c in table.others if meaning(labels[c]) == "ticker"]
    for column in sorted(named, key=lambda c: rank(labels[c])):
        values = table.sample(column)
        if not values:
            continue
        prices = all(is_number(value) or np.isnan(number(value, ".")) for value in values)
        codes = all(value.lstrip("'").isdigit() for value in values)
        if column not in table.numeric or not prices or (codes and len(values) == 1):
            return column
        if codes and _tells_rows_apart(table, column):
            return column
    texts = (c for c in table.others if c not in table.numeric)
    return next((c for c in texts if _tells_rows_apart(table, c)), None)


def _tells_rows_apart(table: Table, column: int) -> bool:
    if not table.stacked or any(re.match(r"\d\d?:\d\d", v) for v in table.sample(column)):
        return False
    rows, cells = len(table.cells), table.cells[:, column]
    return (
        len(set(cells)) < rows and len(set(zip(table.times.asi8, cells, strict=True))) > 0.9 * rows
    )


def check_one_calendar(table: Table, labels: list[str]) -> None:
    """Assets pasted side by side, each with its own dates, must not share the first one's."""
    dates = table.cells[:, table.date_column]
    for column in table.others:
        again = labels[column] and labels[column] == labels[table.date_column]
        dated = again or any(map(is_written_date, table.sample(column)[:3]))
        if dated and (table.cells[:, column] != dates).any():
            raise InputError(
                f"{table.where} has different dates in columns {table.date_column + 1} and "
                f"{column + 1}. Keep one column of dates, or give each asset a file of its own."
            )


def is_ohlc(table: Table, columns: list[int], settings: ReadSettings) -> bool:
    """Whether four columns behave as open, high, low and close, in that order."""
    values = _first_values(table, columns, settings)
    return _is_inside(values, 0, 1, 2) and _is_inside(values, 3, 1, 2)


def find_band(table: Table, columns: list[int], settings: ReadSettings) -> tuple[int, int] | None:
    """Two of `columns` that enclose two others day after day, as a high and a low do."""
    if not 4 <= len(columns) <= 12 or len(table.cells) < 15:
        return None
    values = _first_values(table, columns, settings)
    for high, low in permutations(range(len(columns)), 2):
        inside = [c for c in range(len(columns)) if _is_inside(values, c, high, low)]
        for one, other in combinations(inside, 2):
            # An open and a close change places every few days; two assets seldom do.
            above = values[:, one] > values[:, other]
            if np.mean(above[1:] != above[:-1]) > 0.25:
                return columns[high], columns[low]
    return None


def _first_values(table: Table, columns: list[int], settings: ReadSettings) -> NDArray[np.float64]:
    decimal = settings.decimal or table.decimal(columns)
    values = np.array([[number(c, decimal) for c in row] for row in table.cells[:250, columns]])
    return np.where(np.isfinite(values), values, np.nan)


def _is_inside(values: NDArray[np.float64], column: int, high: int, low: int) -> bool:
    """Whether a column stays in a band no wider than a few of its own daily moves."""
    rows = values[:, [column, high, low]]
    price, top, bottom = rows[~np.isnan(rows).any(axis=1)].T
    return bool(
        column not in (high, low)
        and len(price) >= 5
        and np.mean((bottom <= price) & (price <= top)) > 0.98
        and 0 < np.median(top - bottom) < 4 * np.mean(np.abs(np.diff(price)))
    )
