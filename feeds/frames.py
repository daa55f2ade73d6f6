"""A DataFrame to a market.

Each column of numbers is an asset, whatever it is called. Only the frame's structure says
otherwise: a level of fields in its columns, a whole bar's fields, or assets stacked in rows.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..common import InputError
from ..common.arrays import Array
from ..common.notes import Kind, Note
from ..common.words import count, fold, some
from .align import build_market, check_names
from .bars import adjusted_bars, describe_close
from .dates import is_date, is_written_date, parse_dates
from .history import AssetHistory, last_day
from .market import Market
from .numerals import as_text, daily_return, decimal_mark, is_number, number
from .settings import MAX_ASSETS, RETURNS_HINT, ReadSettings, check_limit, option

_WHERE = "the DataFrame"
_FIELDS = {
    **{field: field for field in ("open", "high", "low", "close", "volume")},
    **{f"adj{field}": f"adj{field}" for field in ("open", "high", "low")},
    **dict.fromkeys(("adjclose", "adjustedclose"), "adj"),
}
_DATE_NAMES = ("date", "datetime", "timestamp", "time")
_TICKER_NAMES = ("ticker", "symbol")

Column = tuple[str, pd.Series]  # a label and its values, indexed by time
Asset = tuple[str, dict[str, Column]]  # a name and the column of each field


def frame_market(
    frame: pd.DataFrame,
    settings: ReadSettings | None = None,
    *,
    end: pd.Timestamp | None = None,
    assets: Sequence[str] | None = None,
    signals: Sequence[str] = (),
    changing: bool = False,
) -> Market:
    """The market in `frame`, up to and including `end`. See `build_market` for the choices."""
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError("prices must be a DataFrame of closes, with dates down and assets across.")
    check_names(assets)
    settings = settings or ReadSettings()
    end = last_day(end)
    notes: list[Note] = []
    dated = _indexed_by_time(frame, settings, notes)
    found = _find_assets(dated, settings, assets or (), notes)
    check_limit(_WHERE, len(found), MAX_ASSETS, "assets")
    market = build_market(
        [_history(name, fields, settings, end) for name, fields in found],
        "a DataFrame",
        settings,
        end,
        notes,
        assets=assets,
        signals=signals,
        changing=changing,
    )
    return replace(market, simulated=bool(frame.attrs.get("simulated")))


def _indexed_by_time(
    frame: pd.DataFrame, settings: ReadSettings, notes: list[Note]
) -> pd.DataFrame:
    """`frame` with its dates as the index, and any other index levels as columns."""
    if frame.index.nlevels > 1 or not _holds_dates(frame.index.to_series(), frame.index.name):
        has_row_numbers = frame.index.nlevels == 1 and frame.index.dtype.kind in "iu"
        frame = frame.reset_index(drop=has_row_numbers, allow_duplicates=True)
        holding = (
            at for at, (label, cells) in enumerate(frame.items()) if _holds_dates(cells, label)
        )
        column = next(holding, None)
        if column is None:
            raise InputError(
                f"{_WHERE} has no dates. Index it by date, with a column for each asset."
            )
        others = np.arange(frame.shape[1]) != column
        frame = frame.loc[:, others].set_axis(pd.Index(frame.iloc[:, column]))
    frame = frame[frame.index.notna() | frame.notna().any(axis=1)]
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
) -> list[Asset]:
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
    close = _named(columns, "close_column", settings, notes)
    if close is not None and _field(close[0]) != "adj":
        fields.pop("adj", None)
        fields["close"] = close
    if tickers is not None and len(numeric) == 1 and not _has_close(fields):
        fields["close"] = numeric[0]
    is_bar = len(fields) > 1 or len(numeric) == 1
    if _has_close(fields) and tickers is not None:
        return list(_by_ticker(tickers, fields))
    names_assets = any(label in wanted for label, _ in columns)
    if _has_close(fields) and (close is not None or is_bar) and not names_assets:
        return [("prices", fields)]
    if tickers is not None and frame.index.has_duplicates:
        raise InputError(
            f"{_WHERE} has a row for each {tickers[0]!r} and day, but no close. Name its column "
            f"Close, or {option('close_column', 'NAME')}."
        )
    return _by_prefix(numeric) or _by_column(columns, numeric, wanted, notes)


def _by_column(
    columns: list[Column], numeric: list[Column], wanted: Collection[str], notes: list[Note]
) -> list[Asset]:
    """The usual frame, with one column of closes for each asset."""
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
    return [(label, {"close": (label, cells)}) for label, cells in numeric]


def _by_level(frame: pd.DataFrame) -> list[Asset]:
    """Columns with a level of fields and a level of assets, in either order, as yfinance gives."""
    levels = [
        [_text(label) for label in frame.columns.get_level_values(level)] for level in (-2, -1)
    ]
    labels, names = sorted(levels, key=lambda level: -sum(bool(_field(text)) for text in level))
    assets: dict[str, dict[str, Column]] = {}
    for name, label, (_, cells) in zip(names, labels, frame.items(), strict=True):
        if _field(label) in assets.get(name, ()):
            raise InputError(f"{_WHERE} has {label!r} of {name!r} twice. Keep one.")
        if _field(label):
            assets.setdefault(name, {})[_field(label)] = (label, cells)
    return list(assets.items()) if all(map(_has_close, assets.values())) else []


def _by_prefix(columns: list[Column]) -> list[Asset]:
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
            return list(assets.items())
    return []


def _by_ticker(tickers: Column, fields: dict[str, Column]) -> Iterator[Asset]:
    """Assets stacked in rows, in the order in which they first appear."""
    heading, names = tickers
    if names.isna().any():
        raise InputError(f"{_WHERE} has a row without {heading!r}. Fill it in, or drop the row.")
    codes, distinct = pd.factorize(names)
    for code, name in enumerate(distinct):
        rows = np.flatnonzero(codes == code)
        own = {field: (label, cells.iloc[rows]) for field, (label, cells) in fields.items()}
        yield _text(name), own


def _tickers(columns: list[Column]) -> Column | None:
    """The column that says which asset a row is of: it tells apart the rows of one day."""
    for label, cells in columns:
        is_named = fold(label) in _TICKER_NAMES and cells.dtype.kind != "f"
        if is_named:
            return label, cells
    for label, cells in columns:
        if _holds_numbers(cells) or cells.index.nunique() >= 0.8 * len(cells):
            continue
        if pd.MultiIndex.from_arrays([cells.index, cells]).duplicated().mean() < 0.1:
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
    name: str, fields: dict[str, Column], settings: ReadSettings, end: pd.Timestamp | None
) -> AssetHistory:
    times = pd.DatetimeIndex(next(iter(fields.values()))[1].index)
    in_window = times.normalize() <= (end or times.max())
    history = AssetHistory(name, _WHERE, pd.DataFrame())
    values = {}
    for field, (label, cells) in fields.items():
        numbers = _numbers(cells, settings)
        unreadable = cells[np.isinf(numbers) & in_window]
        if len(unreadable):
            history = _with_unreadable(history, field, label, unreadable, settings)
        values[field] = np.where(np.isinf(numbers), np.nan, numbers)
    close, bars = adjusted_bars(values)
    if "close" in values:
        lost = times[np.isnan(values[close]) & ~np.isnan(values["close"]) & in_window]
        if len(lost):
            history = history.without_adjusted_close(lost)
    label = fields[close][0]
    is_obvious = "adj" not in fields and (
        label == name or (fold(label) == "close" and "*" not in label)
    )
    reading = "" if is_obvious else describe_close(label, close, fields, bars)
    return replace(history, bars=pd.DataFrame(bars, times), reading=reading)


def _with_unreadable(
    history: AssetHistory, field: str, label: str, cells: pd.Series, settings: ReadSettings
) -> AssetHistory:
    """`history`, marked for `cells` that are no numbers. Only in a close do they stop the run."""
    text = _text(cells.iloc[0])
    place = f"{_WHERE}, {cells.index[0]:%Y-%m-%d}: {text[:40]!r} under {label!r}"
    is_close = field in ("adj", "close")
    if is_close and text.endswith("%"):
        return replace(history, not_prices=f"{place} is a percentage. {RETURNS_HINT}")
    if is_close and not settings.skip_bad_prices:
        fix = f"Correct it, or {option('skip_bad_prices', 'true')} to treat it as missing."
        return replace(history, fault=f"{place} is not a number. {fix}")
    message = f"{place} is not a number; treated {count(len(cells), 'such cell')} as missing."
    return history.noting(Note.warning(message, Kind.PRICES))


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
    return _FIELDS.get(fold(label), "")


def _has_close(fields: Collection[str]) -> bool:
    return "adj" in fields or "close" in fields


def _text(value: object) -> str:
    if isinstance(value, tuple):  # the label of a column with several levels
        return _text(value[0])
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return as_text(float(value)) if isinstance(value, float) else str(value).strip()
