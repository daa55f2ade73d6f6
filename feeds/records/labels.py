"""A user's own regimes, such as recessions or a trend filter."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.notes import Note
from ...common.words import fold, some
from ..files.margins import NoTableError, find_dates
from ..files.sheets import read_sheets
from ..history import without_controls
from ..parsing.dates import is_date, is_written_date, parse_dates
from ..parsing.numerals import as_text
from ..settings import ReadSettings
from .table import by_time

MOST_LABELS = 12
_HEADERS = ("label", "labels", "regime", "state")


def read_labels(given: Any, settings: ReadSettings, notes: list[Note]) -> pd.Series:
    """The label that stands at the end of every calendar day, from a file or a Series.

    Each holds until the next. The last holds for good in a list of changes, and otherwise for
    as long as any other row did.
    """
    if isinstance(given, str | PathLike):
        given = _from_file(Path(given).expanduser(), settings, notes)
    if not isinstance(given, pd.Series):
        raise InputError("labels must be a Series indexed by date, or a file.")
    labels = by_time("labels", given).astype(object).sort_index(kind="stable").fillna("")
    labels = labels.map(lambda cell: as_text(cell if isinstance(cell, float) else str(cell)))
    labels = labels.groupby(pd.DatetimeIndex(labels.index).normalize()).last()
    names = sorted({*labels} - {""})
    if not 2 <= len(names) <= MOST_LABELS:
        raise InputError(
            f"The labels have {len(names):,} different values ({some(names)}), and need 2 to "
            f"{MOST_LABELS}. Give each date the name of its regime."
        )
    days = pd.DatetimeIndex(labels.index)
    last = days[-1] + (days[1:] - days[:-1]).max()
    if labels.ne(labels.shift()).all():
        last = max(last, pd.Timestamp.today().normalize())
    shown = labels.map({name: without_controls(name) for name in names})
    return shown.reindex(pd.date_range(days[0], last, unit="us"), method="ffill")


def _from_file(path: Path, settings: ReadSettings, notes: list[Note]) -> pd.Series:
    sheet = read_sheets(path, settings.encoding, notes)[0]
    advice = "Give a column of dates such as 2024-01-31, and one headed Label."
    try:
        date_columns, written = find_dates(sheet)
    except NoTableError:
        raise InputError(f"{path} has no column of dates. {advice}") from None
    texts = written.to_pylist()
    rows = np.flatnonzero(list(map(is_date, texts)))
    for row in range(rows[0], rows[-1]):
        if texts[row] and not is_date(texts[row]):
            raise InputError(f"{path}, line {row + 1}: {texts[row]!r} is not a date. Correct it.")
    header = sheet.row(max(rows[0] - 1, 0))
    cells = {c: sheet.column(c, rows).to_pylist() for c in range(sheet.width)}
    others = [c for c in cells if c not in date_columns and any(cells[c])]
    columns = [column for column in others if fold(header[column]) in _HEADERS] or others
    if len(columns) != 1 or any(all(map(is_written_date, cells[c])) for c in others):
        raise InputError(
            f"{path} has the columns {some(header)}. {advice} A label holds until the next row."
        )
    times = parse_dates([texts[row] for row in rows], list(rows + 1), settings, str(path), notes)
    return pd.Series([re.sub(r"^(-?\d+)\.0$", r"\1", cell) for cell in cells[columns[0]]], times)
