"""A DataFrame to a market.

Each column of numbers is an asset, whatever it is called. Only the frame's structure says
otherwise: a level of fields in its columns, a whole bar's fields, or assets stacked in rows.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common import InputError
from ..common.arrays import Array
from ..common.notes import Kind, Note
from ..common.words import fold, some
from .align import build_market, check_names
from .history import AssetHistory, last_day
from .market import Market
from .parsing.bars import AssetColumns, with_bars, with_unreadable
from .parsing.dates import is_date, is_written_date, parse_dates
from .parsing.numerals import (
    are_currencies,
    as_text,
    daily_return,
    decimal_mark,
    is_number,
    number,
    stated_currencies,
)
from .parsing.vocabulary import PAYOUTS, meaning
from .settings import MAX_ASSETS, ReadSettings, check_limit, option

_WHERE = "the DataFrame"
_FIELDS = {
    **{field: field for field in ("open", "high", "low", "close", "volume")},
    **{f"adj{field}": f"adj{field}" for field in ("open", "high", "low")},
    **dict.fromkeys(("adjclose", "adjustedclose"), "adj"),
}
_DATE_NAMES = ("date", "datetime", "timestamp", "time")
_TICKER_NAMES = ("ticker", "symbol")

Column = tuple[str, pd.Series]  # a label and its values, indexed by time


@dataclass(frozen=True, eq=False)
class _Asset:
    """Where in the frame one asset's prices are."""

    name: str
    fields: dict[str, Column]
    beside: Sequence[Column] = ()  # other numbers, which may show how to adjust the close
    rows: NDArray[np.intp] | None = None  # None for all


def frame_market(
    frame: pd.DataFrame,
    settings: ReadSettings | None = None,
    *,
    end: pd.Timestamp | None = None,
    assets: Sequence[str] | None = None,
    signals: Sequence[str] = (),
    changing: bool = False,
    infrequent: bool = False,
) -> Market:
    """The market in `frame`, up to and including `end`. See `build_market` for the choices."""
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError("prices must be a DataFrame of closes, with dates down and assets across.")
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
        assets=assets,
        signals=signals,
        changing=changing,
        infrequent=infrequent,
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
    dated = _indexed_by_time(frame, settings, notes)
    found = _find_assets(dated, settings, wanted, notes)
    check_limit(_WHERE, len(found), MAX_ASSETS, "assets")
    return [_history(asset, dated, settings, end) for asset in found]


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


def _find_assets(
    frame: pd.DataFrame, settings: ReadSettings, wanted: Collection[str], notes: list[Note]
) -> list[_Asset]:
    if frame.columns.nlevels > 1:
        by_level = _by_level(frame)
        if by_level:
            return by_level
        frame = frame.set_axis(frame.columns.get_level_values(-1), axis=1)
    columns = [(_text(label), cells) for label, cells in frame.items()]
    tickers = _named(columns, "ticker_column", settings, notes) or _tickers(columns)
    columns = [column for column in columns if tickers is None or column[1] is not tickers[1]]
    numeric = [column for column in columns if column[0] in wanted or _holds_numbers(column[1])]
    fields = {_field(label): (label, cells) for label, cells in columns if _field(label)}
    beside = [column for column in numeric if not _field(column[0])]
    is_bar = _has_close(fields) and (len(fields) > 1 or len(numeric) == 1)
    close = _named(columns, "close_column", settings, notes)
    if close is None and (tickers is not None or is_bar):
        returns = [column for column in beside if meaning(column[0]) == "return"]
        if returns and settings.values != "prices":
            close = returns[0]
        elif len(beside) == 1 and not _has_close(fields):
            close = beside[0]
    if close is not None and _field(close[0]) != "adj":
        replaced = ("adj", _field(close[0]))
        fields = {field: column for field, column in fields.items() if field not in replaced}
        fields["close"] = close
        beside = []
    if tickers is not None and _has_close(fields):
        return [_Asset(name, fields, beside, rows) for name, rows in _rows_by_ticker(tickers)]
    if (close is not None or is_bar) and not any(label in wanted for label, _ in columns):
        return [_Asset("prices", fields, beside)]
    if tickers is not None and frame.index.has_duplicates:
        raise InputError(
            f"{_WHERE} has a row for each {tickers[0]!r} and day, but no close among "
            f"{some((label for label, _ in columns), 20)}. Name its column Close, or "
            f"{option('close_column', 'NAME')}."
        )
    return _by_prefix(numeric) or _by_column(columns, numeric, wanted, notes)


def _by_column(
    columns: list[Column], numeric: list[Column], wanted: Collection[str], notes: list[Note]
) -> list[_Asset]:
    """The usual frame, with one column of closes for each asset."""
    numeric = [column for column in numeric if column[0] in wanted or not _is_volume(column)]
    names = pd.Index([label for label, _ in numeric])
    if names.empty:
        raise InputError(f"{_WHERE} has no column of numbers. Give each asset a column of closes.")
    twice = [name for name in names[names.duplicated()].unique() if name in wanted or not wanted]
    if twice:
        raise InputError(
            f"{_WHERE} has more than one column named {some(twice)}. Give each asset a name of its "
            "own."
        )
    rest = [label for label, _ in columns if label not in names]
    if rest and not wanted:
        message = f"{_WHERE}: left out {some(rest)}, which holds no prices."
        notes.append(Note.warning(message, Kind.FILE))
    return [_Asset(label, {"close": (label, cells)}) for label, cells in numeric]


def _by_level(frame: pd.DataFrame) -> list[_Asset]:
    """Columns with a level of fields and a level of assets, in either order, as yfinance gives."""
    levels = [
        [_text(label) for label in frame.columns.get_level_values(level)] for level in (-2, -1)
    ]

    def fit(level: list[str]) -> tuple[bool, int]:
        fields = [_field(text) for text in level if _field(text)]
        return _has_close(fields), len(fields)

    labels, names = sorted(levels, key=fit, reverse=True)
    assets: dict[str, dict[str, Column]] = {}
    for name, label, (_, cells) in zip(names, labels, frame.items(), strict=True):
        if _field(label) in assets.get(name, ()):
            raise InputError(f"{_WHERE} has {label!r} of {name!r} twice. Keep one.")
        if _field(label):
            assets.setdefault(name, {})[_field(label)] = (label, cells)
    if not all(map(_has_close, assets.values())):
        return []
    return [_Asset(name, fields) for name, fields in assets.items()]


def _by_prefix(columns: list[Column]) -> list[_Asset]:
    """The two levels joined into one, so that every label is like "SPY_Close" or "Close_SPY"."""
    field = r"(?P<field>(?:adj[ _.]?)?(?:open|high|low|close)|volume)"
    for pattern in (rf"(?P<asset>.+?)[ _.]{field}", rf"{field}[ _.](?P<asset>.+)"):
        assets: dict[str, dict[str, Column]] = {}
        for label, cells in columns:
            match = re.fullmatch(pattern, label, re.IGNORECASE)
            if match:
                starred = label.replace(match["asset"], "*")
                assets.setdefault(match["asset"], {})[_field(match["field"])] = (starred, cells)
        if sum(map(len, assets.values())) == len(columns) and all(map(_has_close, assets.values())):
            return [_Asset(name, fields) for name, fields in assets.items()]
    return []


def _rows_by_ticker(tickers: Column) -> list[tuple[str, NDArray[np.intp]]]:
    """The name and rows of each asset, in the order in which they first appear."""
    heading, names = tickers
    if names.isna().any():
        raise InputError(f"{_WHERE} has a row without {heading!r}. Fill it in, or drop the row.")
    codes, distinct = pd.factorize(names)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return list(zip(map(_text, distinct), groups, strict=True))


def _tickers(columns: list[Column]) -> Column | None:
    """The column that says which asset a row is of, by its name or as it tells rows apart."""
    candidates = [(label, cells) for label, cells in columns if cells.dtype.kind != "f"]
    for label, cells in candidates:
        if fold(label) in _TICKER_NAMES:
            return label, cells
    for label, cells in candidates:
        is_stacked = cells.index.nunique() < 0.8 * len(cells) and cells.nunique() <= len(cells) / 2
        if is_stacked and pd.MultiIndex.from_arrays([cells.index, cells]).duplicated().mean() < 0.1:
            return label, cells
    return None


def _named(
    columns: list[Column], setting: str, settings: ReadSettings, notes: list[Note]
) -> Column | None:
    """The column that a setting such as close_column names, if the frame has it."""
    name = getattr(settings, setting)
    if name is None:
        return None
    for label, cells in columns:
        if label.casefold() == name.strip().casefold():
            return label, cells
    message = f"{_WHERE} has no column {name!r}, so {setting} does not apply to it."
    notes.append(Note.warning(message, Kind.FILE))
    return None


def _history(
    asset: _Asset, frame: pd.DataFrame, settings: ReadSettings, end: pd.Timestamp | None
) -> AssetHistory:
    rows = np.arange(len(frame)) if asset.rows is None else asset.rows
    times = pd.DatetimeIndex(frame.index[rows])
    in_window = times.normalize() <= (end or times.max())
    history = AssetHistory(asset.name, _WHERE, pd.DataFrame())
    values = {}
    for field, (label, cells) in asset.fields.items():
        numbers = _numbers(cells.iloc[rows], settings)
        bad = rows[np.isinf(numbers) & in_window]
        if len(bad):
            texts = [_text(cell) for cell in cells.iloc[bad]]
            line = bad[0] + frame.columns.nlevels + 1
            place = f"{_WHERE}, line {line}: {texts[0][:40]!r} under {label!r}"
            history = with_unreadable(history, field, place, texts, settings)
        values[field] = np.where(np.isinf(numbers), np.nan, numbers)
    if asset.rows is not None:
        for heading, cells in frame.select_dtypes(exclude="number").items():
            codes = list(map(_text, cells.iloc[rows[in_window]].unique()))
            if meaning(_text(heading)) == "currency" or (
                are_currencies(codes) and codes != [asset.name] and not history.currencies
            ):
                history = replace(history, currencies=stated_currencies(codes))
    labels = {field: label for field, (label, _) in asset.fields.items()}
    beside = {label: partial(_numbers, cells.iloc[rows], settings) for label, cells in asset.beside}
    return with_bars(history, AssetColumns(times, values, labels, beside), settings, end)


def _numbers(cells: pd.Series, settings: ReadSettings) -> Array:
    """NaN where a cell is empty, and infinity where it is no number."""
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(dtype=float, na_value=np.nan)
    written = [cell.strip() for cell in cells if isinstance(cell, str)]
    decimal = settings.decimal or decimal_mark(written, (), "", _WHERE)
    parse: Callable[[str, str], float] = number
    if settings.values != "prices":
        parse = partial(daily_return, settings.values)
    return np.array(
        [parse(_text(cell), decimal if isinstance(cell, str) else ".") for cell in cells]
    )


def _holds_numbers(cells: pd.Series) -> bool:
    if cells.dtype.kind in "fiu":
        return bool(cells.notna().any())
    return any(is_number(_text(cell)) for cell in cells.dropna().iloc[:50])


def _field(label: str) -> str:
    """The field of a bar that `label` is the name of, or ""."""
    return meaning(label) if meaning(label) in PAYOUTS else _FIELDS.get(fold(label), "")


def _is_volume(column: Column) -> bool:
    label, cells = column
    return _field(label) == "volume" and cells.dtype.kind in "iu"


def _has_close(fields: Collection[str]) -> bool:
    return "adj" in fields or "close" in fields


def _text(value: object) -> str:
    if isinstance(value, tuple):  # the label of a column with several levels
        return _text(value[0])
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return as_text(float(value)) if isinstance(value, float) else str(value).strip()
