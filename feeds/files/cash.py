"""A file of a cash fund's prices, or of interest rates, to prices of cash."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ...common.cash import CashReading, cash_prices, identify
from ...common.errors import unknown
from ...common.notes import Kind, Note
from ...common.words import fold
from ..faults import clean, one_row_a_day
from ..history import last_day
from ..settings import ReadSettings
from .reader import read_histories
from .sheets import Sheet, read_sheets

_RATE = ("rate", "yield", "level", "interestrate", "zinssatz", "taux")
_CHANGE = ("change", "increase", "decrease")
_RANGE = re.compile(r"(\d\d?(?:\.\d+)?)%? ?(?:[-\u2013]|to) ?(\d\d?\.\d+)%?")


def read_cash(
    path: str | Path, settings: ReadSettings | None = None, end: pd.Timestamp | None = None
) -> CashReading:
    """Read a file of a fund's prices or of a rate as prices of cash, up to `end`.

    What the file holds is decided from all its rows, so that `end` does not change it.
    """
    settings = settings or ReadSettings()
    end = last_day(end)
    notes: list[Note] = []
    name = settings.cash_column
    reading = replace(settings, close_column=None, ticker_column=None, values="prices")
    found = read_histories([path], reading, end, notes, [name] if name else None, _with_midpoints)
    histories = {history.name: history for history in found}
    if name is not None:
        if name not in histories:
            raise unknown("cash_column", name, histories)
        histories = {name: histories[name]}
    # A publisher puts percentiles, targets and changes beside the rate itself.
    rates = {name: h for name, h in histories.items() if fold(name) in _RATE}
    levels = {name: h for name, h in histories.items() if not fold(name).startswith(_CHANGE)}
    histories = rates or levels or histories
    columns = {name: h.bars["close"].groupby(level=0).last() for name, h in histories.items()}
    series, kind = identify(pd.DataFrame(columns), settings.cash_values)
    history = histories[str(series.name)]
    if kind == "prices":
        history = clean(history, reading, end, notes)
    else:
        history = one_row_a_day(history, None, notes)
    cash = cash_prices(
        history.bars["close"].rename(history.name),
        kind,
        settings.cash_basis,
        caption=f"{history.caption} {Path(path).stem}",
        end=end,
    )
    about_file = [note.under("Cash prices") for note in notes]
    return replace(cash, notes=(*cash.notes, *about_file))


def _with_midpoints(path: Path, encoding: str | None, notes: list[Note]) -> list[Sheet]:
    """The sheets of a file, with each target range such as 5.25-5.50 as its middle."""
    sheets = []
    for sheet in read_sheets(path, encoding, notes):
        texts = sheet.texts.to_pylist()
        ranges = filter(None, map(_RANGE.fullmatch, dict.fromkeys(texts)))
        middles = {r[0]: f"{(float(r[1]) + float(r[2])) / 2:.4f}" for r in ranges}
        if middles:
            message = f"{sheet.where}: a range such as {min(middles)!r} is read as its middle."
            notes.append(Note(message, Kind.FILE))
        cells = pa.array([middles.get(text, text) for text in texts], sheet.texts.type)
        sheets.append(replace(sheet, texts=cells))
    return sheets
