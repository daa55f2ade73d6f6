"""A DataFrame to a market.

Each column of numbers is an asset, whatever it is called. Only the frame's structure says
otherwise: a level of fields in its columns, a whole bar's fields, or assets stacked in rows. Its
cells are read as a file's are.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Unpack

import numpy as np
import pandas as pd
import pyarrow as pa

from ..common import InputError
from ..common.arrays import Array
from ..common.notes import Kind, Note
from ..common.words import fold, some
from .align import build_market, check_names
from .files.columns import Fields, chosen_column, tells_rows_apart
from .files.extract import extract
from .files.layout import Layout, check_distinct
from .files.sheets import Rows, Sheet, packed_column
from .files.table import PriceTable
from .history import AssetHistory, Choices, last_day
from .market import Market
from .parsing.dates import is_date, is_written_date, parse_dates
from .parsing.numerals import as_text, decimal_mark, is_number, number, numbers
from .parsing.vocabulary import PAYOUTS, meaning
from .settings import ReadSettings, option

_WHERE = "the DataFrame"
_FIELDS = {
    **{field: field for field in ("open", "high", "low", "close", "volume")},
    **{f"adj{field}": f"adj{field}" for field in ("open", "high", "low")},
    **dict.fromkeys(("adjclose", "adjustedclose"), "adj"),
}
_DATE_NAMES = ("date", "datetime", "timestamp", "time")
_TICKER_NAMES = ("ticker", "symbol")


@dataclass(frozen=True, eq=False, kw_only=True)
class _FrameTable(PriceTable):
    """A table whose cells stay in a frame's columns, so that its numbers never become text."""

    cells: dict[int, pd.Series]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "_FrameTable":
        """Column 0 stands for the index, which holds the times."""
        levels = range(frame.columns.nlevels)
        header = [["", *map(_text, frame.columns.get_level_values(level))] for level in levels]
        cells = {at: column for at, (_, column) in enumerate(frame.items(), start=1)}
        sheet = Sheet("", _WHERE, pa.array([""]), np.zeros(0, np.intp))
        rows = np.arange(len(frame)) + len(header)
        return cls(sheet, rows, header, 0, list(cells), pd.DatetimeIndex(frame.index), cells=cells)

    def kind(self, column: int) -> str:
        return self.cells[column].dtype.kind

    def texts(self, column: int, rows: Rows | slice = slice(None)) -> pa.Array:
        return packed_column(self.cells[column].iloc[rows])[0]

    def numbers(
        self,
        column: int,
        decimal: str,
        parse: Callable[[str, str], float] = number,
        rows: Rows | slice = slice(None),
    ) -> Array:
        if self.kind(column) in "fiu":
            return self.cells[column].to_numpy(float, copy=True, na_value=np.nan)[rows]
        texts, typed = packed_column(self.cells[column].iloc[rows])
        return np.where(typed, numbers(texts, ".", parse), numbers(texts, decimal, parse))

    @cached_property
    def numeric(self) -> list[int]:
        return [
            c
            for c, cells in self.cells.items()
            if (cells.count() if self.kind(c) in "fiu" else any(map(is_number, self.sample(c))))
        ]

    def decimal(self, columns: list[int]) -> str:
        cells = (cell for c in columns if self.kind(c) not in "fiu" for cell in self.cells[c])
        return decimal_mark((c.strip() for c in cells if isinstance(c, str)), (), "", _WHERE)


def frame_market(
    frame: pd.DataFrame,
    settings: ReadSettings | None = None,
    *,
    end: pd.Timestamp | None = None,
    **choices: Unpack[Choices],
) -> Market:
    """The market in `frame`, up to and including `end`. See `build_market` for the choices."""
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError("prices must be a DataFrame of closes, with dates down and assets across.")
    assets = choices.get("assets")
    check_names(assets)
    settings = settings or ReadSettings()
    end = last_day(end)
    notes: list[Note] = []
    market = build_market(
        frame_histories(frame, settings, end, notes, assets or ()),
        "a DataFrame",
        settings,
        end,
        notes,
        **choices,
    )
    return replace(market, simulated=bool(frame.attrs.get("simulated")))


def frame_histories(
    frame: pd.DataFrame,
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[Note],
    wanted: Collection[str] = (),
) -> list[AssetHistory]:
    """Every series in `frame`, before any rule for market faults."""
    table = _FrameTable.of(_indexed_by_time(frame, settings, notes))
    layout = _by_level(table) or _one_level(table, settings, wanted, notes)
    return extract(table, layout, "prices", settings, end, notes)


def _indexed_by_time(
    frame: pd.DataFrame, settings: ReadSettings, notes: list[Note]
) -> pd.DataFrame:
    """`frame` with its dates as the index, and any other index levels as columns."""
    if not _is_dated(frame.index):
        frame = _with_date_column_as_index(frame)
    frame = frame[frame.notna().any(axis=1) | np.asarray(frame.index.notna())]
    index = frame.index
    if isinstance(index, pd.DatetimeIndex) and index.tz is None and not index.hasnans:
        return frame.set_axis(index.as_unit("us"))
    codes, distinct = pd.factorize(frame.index, use_na_sentinel=False)
    texts = [_text(value) for value in distinct]
    lines = (np.unique(codes, return_index=True)[1] + frame.columns.nlevels + 1).tolist()
    for text, line in zip(texts, lines, strict=True):
        if not is_date(text):
            raise InputError(
                f"{_WHERE}, line {line}: {text!r} is not a date. Correct it, or drop the row."
            )
    return frame.set_axis(parse_dates(texts, lines, settings, _WHERE, notes)[codes])


def _with_date_column_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    has_row_numbers = frame.index.nlevels == 1 and frame.index.dtype.kind in "iu"
    frame = frame.reset_index(drop=has_row_numbers, allow_duplicates=True)
    labels = pd.Index([_text(label).lower() for label in frame.columns])
    # Saving a frame, or resetting its index twice, leaves a column of row numbers.
    keep = np.array([cells.dtype.kind not in "iu" for _, cells in frame.items()])
    keep |= ~labels.str.fullmatch(r"index|level_0|unnamed: 0")
    for at, (label, cells) in enumerate(frame.items()):
        if _holds_dates(cells, label):
            keep[at] = False
            return frame.loc[:, keep].set_axis(pd.Index(cells))
    is_part = labels.isin(["year", "month", "day"])
    if is_part.sum() != 3:
        raise InputError(f"{_WHERE} has no dates. Index it by date, with a column for each asset.")
    dates = pd.to_datetime(frame.loc[:, is_part], errors="coerce")
    prices: pd.DataFrame = frame.loc[:, keep & ~is_part]
    return prices.set_axis(pd.Index(dates))


def _is_dated(index: pd.Index) -> bool:
    if index.nlevels > 1:
        return False
    if index.dtype.kind in "iu" and index.min() > 1e8:  # Unix times
        return True
    return _holds_dates(index.to_series(), index.name)


def _holds_dates(cells: pd.Series, label: object) -> bool:
    """Numbers count as dates only in the form 20240131, or under a name such as "date"."""
    texts = [_text(cell) for cell in cells.dropna().iloc[:20]]
    if fold(_text(label)) in _DATE_NAMES:
        return any(map(is_date, texts))
    if cells.dtype.kind in "iu":
        return all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text) for text in texts)
    return any(map(is_written_date, texts))


def _one_level(
    table: _FrameTable, settings: ReadSettings, wanted: Collection[str], notes: list[Note]
) -> Layout:
    labels = table.header[-1]
    ticker = chosen_column(table, labels, "ticker_column", settings, notes)
    ticker = ticker or _tickers(table)
    columns = {c: labels[c] for c in table.others if c != ticker}
    with_numbers = set(table.numeric)
    numeric = {c: x for c, x in columns.items() if x in wanted or c in with_numbers}
    fields, beside = _one_asset(table, columns, numeric, settings, notes, has_tickers=bool(ticker))
    if fields and ticker:
        return Layout({"": fields}, labels, [ticker], beside)
    if fields and not any(label in wanted for label in columns.values()):
        return Layout({"": fields}, labels, [], beside)
    if ticker and table.times.has_duplicates:
        raise InputError(
            f"{_WHERE} has a row for each {labels[ticker]!r} and day, but no close among "
            f"{some(columns.values(), 20)}. Name its column Close, or "
            f"{option('close_column', 'NAME')}."
        )
    assets = _by_prefix(numeric) or _by_column(table, columns, numeric, wanted, notes)
    return Layout(assets, labels)


def _one_asset(
    table: PriceTable,
    columns: dict[int, str],
    numeric: dict[int, str],
    settings: ReadSettings,
    notes: list[Note],
    *,
    has_tickers: bool,
) -> tuple[Fields, list[int]]:
    """The fields, if the columns are those of one asset, and the other numbers beside them."""
    fields = {_field(label): column for column, label in columns.items() if _field(label)}
    beside = [column for column, label in numeric.items() if not _field(label)]
    is_bar = _has_close(fields) and (len(fields) > 1 or len(numeric) == 1)
    close = chosen_column(table, table.header[-1], "close_column", settings, notes)
    if not (close or has_tickers or is_bar):
        return {}, []
    close = close or _only_candidate({c: columns[c] for c in beside}, fields, settings)
    if close is None or _field(table.header[-1][close]) == "adj":
        return (fields, beside) if _has_close(fields) else ({}, [])
    replaced = ("adj", _field(table.header[-1][close]))
    kept = {field: column for field, column in fields.items() if field not in replaced}
    return kept | {"close": close}, []


def _only_candidate(beside: dict[int, str], fields: Fields, settings: ReadSettings) -> int | None:
    """The returns if they are asked for, or else the one column that could be a missing close."""
    returns = [column for column, label in beside.items() if meaning(label) == "return"]
    if returns and settings.values != "prices":
        return returns[0]
    return min(beside) if len(beside) == 1 and not _has_close(fields) else None


def _by_column(
    table: _FrameTable,
    columns: dict[int, str],
    numeric: dict[int, str],
    wanted: Collection[str],
    notes: list[Note],
) -> dict[str, Fields]:
    """The usual frame, with one column of closes for each asset."""
    volumes = [c for c, x in numeric.items() if _field(x) == "volume" and table.kind(c) in "iu"]
    assets = {c: label for c, label in numeric.items() if label in wanted or c not in volumes}
    if not assets:
        raise InputError(f"{_WHERE} has no column of numbers. Give each asset a column of closes.")
    check_distinct(table, [label for label in assets.values() if label in wanted or not wanted])
    rest = [label for column, label in columns.items() if column not in assets]
    if rest and not wanted:
        message = f"{_WHERE}: left out {some(rest)}, which holds no prices."
        notes.append(Note.warning(message, Kind.FILE))
    return {label: {"close": column} for column, label in assets.items()}


def _by_prefix(columns: dict[int, str]) -> dict[str, Fields]:
    """Two levels joined into one, so that every label is like "SPY_Close" or "Close_SPY"."""
    field = r"(?P<field>(?:adj[ _.]?)?(?:open|high|low|close)|volume)"
    for pattern in (rf"(?P<asset>.+?)[ _.]{field}", rf"{field}[ _.](?P<asset>.+)"):
        assets: dict[str, Fields] = {}
        for column, label in columns.items():
            if match := re.fullmatch(pattern, label, re.IGNORECASE):
                assets.setdefault(match["asset"], {})[_field(match["field"])] = column
        if sum(map(len, assets.values())) == len(columns) and all(map(_has_close, assets.values())):
            return assets
    return {}


def _tickers(table: _FrameTable) -> int | None:
    """The column that says which asset a row is of, by its name or as it tells rows apart."""
    candidates = [column for column in table.others if table.kind(column) != "f"]
    named = (c for c in candidates if fold(table.header[-1][c]) in _TICKER_NAMES)
    return next(chain(named, (c for c in candidates if tells_rows_apart(table, c))), None)


def _by_level(table: PriceTable) -> Layout | None:
    """Columns with a level of fields and a level of assets, in either order, as yfinance gives."""

    def fit(level: list[str]) -> tuple[bool, int]:
        fields = [_field(text) for text in level[1:] if _field(text)]
        return _has_close(fields), len(fields)

    if len(table.header) < 2:
        return None
    labels, names = sorted(table.header[-2:], key=fit, reverse=True)
    assets: dict[str, Fields] = {}
    for column in table.others:
        name, field = names[column], _field(labels[column])
        if field in assets.get(name, ()):
            raise InputError(f"{_WHERE} has {labels[column]!r} of {name!r} twice. Keep one.")
        if field:
            assets.setdefault(name, {})[field] = column
    return Layout(assets, labels) if assets and all(map(_has_close, assets.values())) else None


def _field(label: str) -> str:
    """The field of a bar that `label` is the name of, or ""."""
    return meaning(label) if meaning(label) in PAYOUTS else _FIELDS.get(fold(label), "")


def _has_close(fields: Collection[str]) -> bool:
    return "adj" in fields or "close" in fields


def _text(value: object) -> str:
    if isinstance(value, tuple):  # the label of a column with several levels
        return _text(value[0])
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return as_text(float(value)) if isinstance(value, float) else str(value).strip()
