"""A file of returns as tables of numbers."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ...common import InputError
from ...common.notes import Kind, Note
from ...common.words import fold, some
from ..files.columns import named_columns, ticker_columns
from ..files.margins import NoTableError
from ..files.reader import read_histories
from ..files.sheets import Sheet, read_sheets
from ..files.table import PriceTable, find_table
from ..parsing.numerals import daily_return
from ..parsing.vocabulary import PAYOUTS, is_nav, meaning, split_label
from ..settings import ReadSettings
from .layouts import backtrader_table, lean_sheet, rewritten, separator_of
from .table import EXPORT_INSTEAD, Table, refuse_trades
from .units import is_level
from .words import Role, role_of

_MANY_ROWS = 20_000
_CLOCK = r"(?P<hour>\d[ T]\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?"
_UNIX = r"^(?P<thousands>1[0-8]\d{5})(?P<ticks>\d{3})(?:\d{3})?$"  # seconds or milliseconds
_OF_PRICES = {"adj", "open", "high", "low", "factor", *PAYOUTS}
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")


def file_tables(path: Path, market: ReadSettings, named: bool, notes: list[Note]) -> list[Table]:
    """`named` says that the user picks the columns. The market's settings for text apply too."""
    settings = ReadSettings(
        date_order=market.date_order,
        decimal=market.decimal,
        encoding=market.encoding,
        timezone=market.timezone,
    )
    if path.is_dir():
        files = [f for f in sorted(path.glob("[!.~]*")) if f.suffix.lower() in _SUFFIXES]
        if not files:
            raise InputError(f"{path} holds no CSV, xlsx or Parquet file. Check the path.")
        return [table for file in files for table in file_tables(file, market, named, notes)]
    remarks: list[Note] = []
    lean = lean_sheet(path)
    sheets = [lean] if lean else read_sheets(path, settings.encoding, remarks, separator_of)
    tables: list[Table] = []
    errors = [InputError(f"{path} is empty. Export it again.")]
    for sheet in (sheet for sheet in sheets if sheet.width):
        name = sheet.name if len(sheets) > 1 else path.stem
        try:
            found = _sheet_tables(replace(sheet, name=name), settings, named, remarks)
        except InputError as error:
            errors.append(error)
            continue
        if not found:
            return _price_tables(path, settings, notes)
        tables += found
    if not tables:
        raise errors[-1]
    notes += remarks + [Note.warning(f"Skipped a sheet: {e}", Kind.FILE) for e in errors[1:]]
    if len(tables) == 1 and "n_eff" in tables[0].frame:  # our daily.csv, in its strategy's folder
        return [replace(tables[0], name=path.absolute().parent.name)]
    return [replace(tables[0], name=path.stem)] if len(tables) == 1 < len(sheets) else tables


def _sheet_tables(
    sheet: Sheet, settings: ReadSettings, named: bool, notes: list[Note]
) -> list[Table]:
    """The sheet's table, or one for each account in it. Empty if it is laid out as prices are."""
    if writer := backtrader_table(sheet):
        return [writer]
    sheet, unit = rewritten(sheet)
    try:
        dated = _dated_rows(sheet, settings, notes)
    except InputError as error:
        for row in range(min(len(sheet.widths), 30)):
            refuse_trades(sheet.where, sheet.row(row))
        if isinstance(error, NoTableError):
            message = f"{sheet.where} has neither dated rows of numbers nor years by twelve months."
            raise InputError(f"{message} {EXPORT_INSTEAD}") from None
        raise
    labels = _labels(dated)
    refuse_trades(sheet.where, labels, dated.times)
    if not named and _is_price_file(dated, labels):
        return []
    if named and (payouts := [label for label in labels if meaning(label) in PAYOUTS]):
        message = f"{sheet.where}: {some(payouts)} is not added to a column that you name."
        notes.append(Note.warning(message, Kind.FILE))
    table = _numbers(dated, labels, settings, unit)
    if not dated.stacked or not (names := ticker_columns(dated, labels, settings, notes)):
        return [table]
    codes, accounts = dated.codes(names[0])
    frame = table.frame.drop(columns=labels[names[0]], errors="ignore")
    parts = {name: frame[codes == at] for at, name in enumerate(accounts)}
    if frame.shape[1] == 1 and Role.PART in map(role_of, parts):  # one account's fields, stacked
        fields = {name: part.iloc[:, 0].groupby(level=0).last() for name, part in parts.items()}
        return [replace(table, frame=pd.DataFrame(fields), name=str(frame.columns[0]))]
    return [replace(table, frame=part, name=name) for name, part in parts.items()]


def _dated_rows(sheet: Sheet, settings: ReadSettings, notes: list[Note]) -> PriceTable:
    is_long = len(sheet.widths) >= _MANY_ROWS
    table = (_find_long_table if is_long else find_table)(sheet, settings, notes)
    for column in table.others:  # The time of day may have a column of its own.
        sample = table.sample(column)
        if sample and all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", text) for text in sample):
            codes, texts = table.codes(column)
            clock = pd.to_timedelta([t + ":00" * (len(t) < 6) for t in texts], errors="coerce")
            times = table.times.normalize() + clock.fillna(pd.Timedelta(0))[codes]
            return replace(table, times=pd.DatetimeIndex(times))
    return table


def _find_long_table(sheet: Sheet, settings: ReadSettings, notes: list[Note]) -> PriceTable:
    """Python parses each distinct time, so it gets them rounded down, and Arrow reads the rest."""
    rounded = pc.replace_substring_regex(sheet.texts, _CLOCK, r"\1:00")
    rounded = pc.replace_substring_regex(rounded, _UNIX, r"\1000")
    table = find_table(replace(sheet, texts=rounded), settings, notes)
    written = sheet.column(table.date_column, table.rows)
    _, minutes, seconds = pc.extract_regex(written, _CLOCK).flatten()
    _, ticks = pc.extract_regex(written, _UNIX).flatten()
    parts = [
        pc.utf8_lpad(x, 1, "0").fill_null("0").cast("int64") for x in (minutes, seconds, ticks)
    ]
    later = pd.to_timedelta(np.dot([60, 1, 1], [part.to_numpy() for part in parts]), unit="s")
    return replace(table, sheet=sheet, times=pd.DatetimeIndex(table.times + later))


def _labels(table: PriceTable) -> list[str]:
    """The header row that names the dates, or else the last one."""
    named = [row for row in table.header if meaning(row[table.date_column]) == "date"]
    rows = named or table.header or [[""] * table.sheet.width]
    return [re.sub(r"^Unnamed: \d+$", "", label) for label in rows[-1]]


def _is_price_file(table: PriceTable, labels: list[str]) -> bool:
    """Whether it has bars, payouts, no header or one of two rows, and no word of an account's."""
    columns = [labels[column] for column in table.numeric if labels[column]]
    fields = {meaning(label) for label in columns}
    if "high" in fields:  # Beside a vendor's bars, these are the market's.
        columns = [label for label in columns if not re.search("flow|turnover", label.lower())]
    roles = {role_of(label) for label in columns if not (is_nav(label) or meaning(label))}
    if roles - {Role.NAME, Role.OTHER, Role.PRICE, Role.BENCHMARK} or _has_account(table, labels):
        return False
    has_closes = any(split_label(label)[1] == "close" for label in columns)
    return bool(fields & _OF_PRICES) or has_closes or not 0 < len({*columns}) == len(columns)


def _has_account(table: PriceTable, labels: list[str]) -> bool:
    """Beside a close, Value is the day's trading if it is erratic, and else an account's."""
    values = [column for column in table.numeric if fold(labels[column]) == "value"]
    if not values or "close" not in map(meaning, labels):
        return False
    return is_level(pd.Series(table.numbers(values[0], table.decimal(values))).dropna())


def _numbers(
    table: PriceTable, labels: list[str], settings: ReadSettings, unit: str | None
) -> Table:
    numeric = [column for column in named_columns(table, labels) if column in table.numeric]
    columns = {labels[column]: column for column in numeric}
    if not 0 < len(columns) == len(numeric):
        raise InputError(
            f"{table.where} needs a header of its own above each column of numbers, and has "
            f"{some(labels)}. Rename the columns."
        )
    decimal = settings.decimal or table.decimal(list(columns.values()))
    parse = partial(daily_return, "percent")
    values = {label: table.numbers(column, decimal, parse) for label, column in columns.items()}
    faults = {}
    for label, column in columns.items():
        for row in np.flatnonzero(np.isinf(values[label]))[:1]:
            cell = table.texts(column)[row].as_py()[:40]
            faults[label] = f"{table.line(row)}: {cell!r} under {label!r} is not a number."
    signed = [x for x, c in columns.items() if any(t.endswith("%") for t in table.sample(c))]
    frame = pd.DataFrame(values, table.times).replace(np.inf, np.nan)
    names = [table.sample(c) for c in table.others if meaning(labels[c]) == "ticker"]
    name = next((found[0] for found in names if len(found) == 1), table.sheet.name)
    return Table(table.where, frame, name, unit, signed, faults)


def _price_tables(path: Path, settings: ReadSettings, notes: list[Note]) -> list[Table]:
    """A series for each asset that the reader of prices finds, with its payouts reinvested."""
    remarks: list[Note] = []
    histories = read_histories([path], replace(settings, values="returns"), None, remarks)
    if all(is_level(history.bars["close"].dropna()) for history in histories):
        remarks = []
        histories = read_histories([path], settings, None, remarks)
    tables = []
    for history in histories:
        remarks += history.notes
        if history.reading:
            remarks.append(Note(f"{history}: {history.reading}.", Kind.FILE))
        frame = history.bars["close"].to_frame(history.name)
        faults = {history.name: history.fault} if history.fault else {}
        tables.append(Table(history.source, frame, faults=faults, are_series=True))
    notes += remarks
    return tables
