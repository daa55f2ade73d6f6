"""The exports that are no plain table. Each is rewritten as one, by a function of its own."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ...common import InputError
from ...common.words import fold
from ..files.sheets import Sheet
from ..files.text import find_separator
from ..parsing.dates import month_number
from ..parsing.numerals import as_text, is_number, number, numbers
from ..parsing.vocabulary import DATE_PARTS
from ..settings import MAX_BYTES
from .table import Table

Cells = list[list[str]]

_FEW_ROWS = 3000  # a table of months has no more
_YEAR = re.compile(r"(?:19|20)\d\d")
_MONTH = re.compile(
    r"(?P<name>[^\W\d_]{3,})\.?[ '/-]+(?P<year>\d{4}|\d\d)|(?P<number>\d\d?)[./-](?P<of>\d{4})"
)
_SECTIONS = {  # of Interactive Brokers' reports, best first, and the unit of each
    "timeperiod(performancestatistics|benchmarkcomparison)": "percent",
    "cumulative(performancestatistics|benchmarkcomparison)": "cumulative-percent",
    "equt|allocationbyassetclass": None,
}
_ORDINAL_1970 = 719_163


def separator_of(text: str) -> str:
    """The separator of a text whose lines may begin with a month or a year, in place of a date."""
    start = rf'^"?(?:{_MONTH.pattern}|{_YEAR.pattern})"?(?=[,;\t])'
    return find_separator(re.sub(start, "2000-01-31", text[: 2**20], flags=re.MULTILINE))


def rewritten(sheet: Sheet) -> tuple[Sheet, str | None]:
    """`sheet` as a plain table, and the unit of its returns if the layout states one."""
    unit = None
    if "header" in map(fold, sheet.row(0)[:2]) or sheet.row(0)[0] == "BOF":
        cells, unit = _section(sheet.where, _cells(sheet))
        sheet = _with_cells(sheet, cells)
    if len(sheet.widths) < _FEW_ROWS and sheet.width < 100:
        cells = _cells(sheet)
        turned = [list(column) for column in zip(*cells, strict=True)]
        found = _grid(cells) or _grid(turned) or _year_and_month(cells) or _named_months(cells)
        sheet = _with_cells(sheet, found) if found else sheet
    return sheet, unit


def backtrader_table(sheet: Sheet) -> Table | None:
    """The broker's value in a `WriterFile`, by the strategy's clock, which counts days."""
    head = [sheet.row(row) for row in range(min(3, len(sheet.widths)))]
    labels = next((row for row in head if {"len", "datetime", "Broker", "value"} <= {*row}), None)
    if labels is None:
        return None
    broker = labels.index("Broker")
    clock = max(at for at, label in enumerate(labels[:broker]) if label == "datetime")
    every = np.arange(len(sheet.widths))
    days, values = (
        numbers(sheet.column(column, every), ".")
        for column in (clock, labels.index("value", broker))
    )
    rows = np.isfinite(values) & (days > 6e5) & (days < 8e5)
    # A daily bar is stamped a moment before midnight, which must not be rounded up.
    seconds = np.floor((days[rows] - _ORDINAL_1970) * 86_400)
    frame = pd.DataFrame({"Broker value": values[rows]}, pd.to_datetime(seconds, unit="s"))
    return Table(sheet.where, frame, sheet.name)


def lean_sheet(path: Path) -> Sheet | None:
    """The equity chart in the JSON result of a Lean backtest."""
    if path.suffix.lower() != ".json":
        return None
    with (
        suppress(LookupError, TypeError, ValueError, RecursionError, OSError),
        path.open("rb") as f,
    ):
        result = json.loads(f.read(MAX_BYTES).lower())
        points = result["charts"]["strategy equity"]["series"]["equity"]["values"]
        rows = [[p["x"], p["y"]] if isinstance(p, dict) else [p[0], p[-1]] for p in points]
        cells = [["Time", "Equity"], *([str(time), str(value)] for time, value in rows)]
        return _with_cells(Sheet(path.stem, str(path), pa.array([""]), np.zeros(0, np.intp)), cells)
    raise InputError(
        f"{path} cannot be read as the result of a Lean backtest, the only JSON that is known. "
        "Check the path, or export the equity as CSV."
    )


def _section(where: str, cells: Cells) -> tuple[Cells, str | None]:
    """The best table of a report whose lines begin with a section, and Header or Data."""
    for title, unit in _SECTIONS.items():
        keys = ({*map(fold, row[:2])} for row in cells)
        own = [
            row[2:] if key & {"header", "data"} and any(re.fullmatch(title, k) for k in key) else []
            for row, key in zip(cells, keys, strict=True)
        ]
        if sum(map(bool, own)) > 3:
            return own, unit
    raise InputError(
        f"{where} is a broker's statement with no value for each day. Export PortfolioAnalyst's "
        "daily report, or a Flex query of the net asset value."
    )


def _grid(cells: Cells) -> Cells:
    """A fact sheet's years by months. A name beside the year, as of an index, makes a column."""
    tops = (at for at, row in enumerate(cells[:30]) if len(_month_columns(row)) == 12)
    top = next(tops, None)
    if top is None:
        return []
    found = _by_name_and_month(cells[top + 1 :], _month_columns(cells[top]))
    found = {name: own for name, own in found.items() if len(own) > 12}  # not a row of averages
    says_percent = any("%" in cell for row in cells[: top + 1] for cell in row)
    return _month_rows(pd.DataFrame(found), says_percent) if found else []


def _by_name_and_month(rows: Cells, months: dict[int, int]) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = {}
    year = ""
    for row in rows:
        left = [cell for cell in row[: min(months.values())] if cell]
        years = list(filter(_YEAR.fullmatch, left + row[max(months.values()) + 1 :]))
        year = years[0] if years else year
        if year and (years or left) and any(is_number(row[column]) for column in months.values()):
            own = found.setdefault(next((c for c in left if not is_number(c)), "Return"), {})
            for month, column in months.items():
                if own.setdefault(f"{year}-{month:02}", row[column]) != row[column]:
                    raise InputError(f"The grid has {year} twice. Name each row beside its year.")
    return found


def _month_rows(texts: pd.DataFrame, says_percent: bool) -> Cells:
    """A grid's returns, without the zeros that pad its first and last year."""
    texts = texts.sort_index().fillna("")
    sizes = texts.map(lambda cell: abs(number(cell.replace(",", ".").rstrip("% "), ".")))
    sizes = sizes.replace(0, np.nan)
    in_percent = says_percent or 0.25 < sizes.median().max() < 25  # no usual month's fraction
    header = ["Date", *(f"{name} (%)" if in_percent else str(name) for name in texts)]
    begun = sizes.ffill().notna() & sizes.bfill().notna()
    return [header, *texts.where(begun, "").reset_index().to_numpy().tolist()]


def _month_columns(row: list[str]) -> dict[int, int]:
    """Each month's column, by its name or in a run from 1 to 12."""
    named = {month_number(cell): at for at, cell in enumerate(row) if cell}
    if "1" in row and row[row.index("1") :][:12] == [str(month) for month in range(1, 13)]:
        return {month: row.index("1") + month - 1 for month in range(1, 13)}
    return {month: at for month, at in named.items() if month}


def _year_and_month(cells: Cells) -> Cells:
    """A column of years and one of months, with no day."""
    parts = [set(map(fold, words.split())) for words in DATE_PARTS]
    for top, header in enumerate(cells):
        labels = [fold(cell) if cell.isalpha() else "" for cell in header]
        years, months, days = ([at for at, x in enumerate(labels) if x in part] for part in parts)
        if years and months and not days and "date" not in labels:
            length = len(list(takewhile(_YEAR.fullmatch, (r[years[0]] for r in cells[top + 1 :]))))
            dated = [
                [f"{row[years[0]]}-{month_number(row[months[0]]) or row[months[0]]:0>2}", *row]
                for row in cells[top + 1 :][:length]
            ]
            return [*[[]] * top, ["Date", *header], *dated]
    return []


def _named_months(cells: Cells) -> Cells:
    """A first column such as Jan 2020, Jan-20 or 01/2020."""
    rows = []
    for first, *rest in cells:
        parts = _MONTH.fullmatch(first)
        month = parts and (parts["number"] or month_number(parts["name"]))
        if parts and month:
            year = parts["of"] or parts["year"]
            year = year if len(year) == 4 else str(pd.to_datetime(year, format="%y").year)
            rows.append([f"{year}-{month:0>2}", *rest])
        else:
            rows.append([first, *rest])
    changed = [new[0] for new, old in zip(rows, cells, strict=True) if new != old]
    return rows if len(changed) > sum(map(any, cells)) / 2 else []


def _cells(sheet: Sheet) -> Cells:
    return [list(map(as_text, row)) for row in sheet.cells]


def _with_cells(sheet: Sheet, cells: Cells) -> Sheet:
    texts = pa.array([*(cell for row in cells for cell in row), ""], pa.string())
    widths = np.array(list(map(len, cells)), np.intp)
    return replace(sheet, texts=texts, widths=widths, typed=None, separator=sheet.separator or ",")
