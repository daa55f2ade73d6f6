"""What the contents of a column say about its role, where the header says too little."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.arrays import Array
from ...common.notes import Kind, Note
from ...common.words import fold
from ..parsing.dates import is_written_date
from ..parsing.numerals import is_missing, is_number
from ..parsing.vocabulary import CLOSES, meaning, rank
from ..settings import ReadSettings
from .table import PriceTable

Fields = dict[str, int]  # field -> column

_LARGE_AND_WHOLE = re.compile(r"\d{6,}|\d+(\D\d{3}){2,}")
_RATIO = re.compile(r"(?<!high[ _-])yield\W*$|yield to|^yt[mw]$|\bratio$|%", re.IGNORECASE)
_OTHER_ASSET = re.compile("[A-Z]{1,5}|(?i:.*(benchmark|index).*)")


def named_columns(table: PriceTable, labels: list[str]) -> list[int]:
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
            row = next(at for at, cell in enumerate(table.texts(column)) if is_number(cell.as_py()))
            raise InputError(
                f"{table.line(row)}: the number in column {column + 1} has no header. Name the "
                "column, or quote numbers that contain the separator."
            )
    return columns


def chosen_column(
    table: PriceTable, labels: list[str], setting: str, settings: ReadSettings, notes: list[Note]
) -> int | None:
    """The column that a setting such as close_column names, if the table has it."""
    name = getattr(settings, setting)
    if name is None:
        return None
    for column in table.others:
        if labels[column].casefold() == name.strip().casefold():
            return column
    message = f"{table.where} has no column {name!r}, so {setting} does not apply to it."
    notes.append(Note.warning(message, Kind.FILE))
    return None


def ticker_columns(
    table: PriceTable, labels: list[str], settings: ReadSettings, notes: list[Note]
) -> list[int]:
    """The columns that say which asset a row is of: the surest first, the best name last.

    A ticker can be shared by two classes of a share, or change over the years, where a code does
    not. So the surest column repeats the fewest dates within an asset, with the fewest assets.
    """
    chosen = chosen_column(table, labels, "ticker_column", settings, notes)
    if chosen is not None:
        return [chosen]
    named = sorted(
        (c for c in table.others if meaning(labels[c]) == "ticker"), key=lambda c: rank(labels[c])
    )
    found = [column for column in named if _is_label(table, column)]
    if not found or (table.stacked and all(len(table.sample(c)) == 1 for c in found)):
        found += _unnamed_tickers(table, labels, settings)
    if not found and not any(meaning(label) in CLOSES for label in labels):
        found = _constant_code(table, labels, notes)
    if len(found) < 2:
        return found

    def doubt(column: int) -> tuple[bool, int, int]:
        codes, names = table.codes(column)
        return "" in names, _repeats(table, codes), len(names)

    return [min(found, key=doubt), found[0]]


def _unnamed_codes(table: PriceTable, labels: list[str]) -> list[int]:
    return [c for c in table.numeric if is_whole(table, c) and not meaning(labels[c])]


def _unnamed_tickers(table: PriceTable, labels: list[str], settings: ReadSettings) -> list[int]:
    """The first column, of words or else of codes, that tells the rows of a day apart."""
    texts = [c for c in table.others if c not in table.numeric]
    for column in texts + _unnamed_codes(table, labels):
        if tells_rows_apart(table, column) and (
            column in texts or not _is_clock(table, column, settings)
        ):
            return [column]
    return []


def _constant_code(table: PriceTable, labels: list[str], notes: list[Note]) -> list[int]:
    for column in _unnamed_codes(table, labels):
        if _is_code(table, column):
            message = (
                f"{table.where}: {labels[column]!r} never changes, so it is read as the asset's "
                "code. If it is an asset, name it in --assets."
            )
            notes.append(Note.warning(message, Kind.FILE))
            return [column]
    return []


def is_whole(table: PriceTable, column: int) -> bool:
    return all(value.lstrip("'").isdigit() for value in table.sample(column))


def is_count(table: PriceTable, column: int) -> bool:
    """Whether a column is large, whole and still on most days, as a fund's count of shares is."""
    if not all(map(_LARGE_AND_WHOLE.fullmatch, table.sample(column))):
        return False
    codes, _ = table.codes(column)
    return len(codes) >= 20 and 0 < np.mean(codes[1:] != codes[:-1]) < 0.3


def is_mostly_same(table: PriceTable, column: int) -> bool:
    """Whether one text fills most rows, as a zero or a blank does between payouts."""
    return bool(np.bincount(table.codes(column)[0]).max() > len(table.rows) / 2)


def describes_fund(table: PriceTable, label: str, column: int, nav: int, decimal: str) -> bool:
    """Whether a column beside a fund's NAV is about that fund, and so no other asset.

    Another asset has a positive price on most days of its span, and moves in its own way.
    """
    order = table.times.argsort()
    values, navs = (table.numbers(at, decimal)[order] for at in (column, nav))
    if np.mean(navs < 0) > 0.1:  # a file of returns
        return False
    if _RATIO.search(label) or _OTHER_ASSET.fullmatch(label):
        return bool(_RATIO.search(label))
    filled = np.flatnonzero(np.isfinite(values))
    if len(filled) < 2 or len(filled) < np.ptp(filled) / 2 or np.ptp(values[filled]) == 0:
        return True
    if np.mean(values[filled] > 0) < 0.9 or is_count(table, column):
        return True
    both = (values > 0) & (navs > 0) & np.isfinite(values + navs)
    if both.sum() < 60:
        return False
    ratio = np.log(values[both] / navs[both])
    move = np.quantile(np.abs(np.diff(np.log(navs[both]))), 0.9)
    in_step = np.quantile(np.abs(np.diff(ratio)), 0.75) < 0.05 * move  # as a reinvested NAV is
    stays_near = ratio.std() < move and abs(ratio.mean()) < 0.1  # as a bid or yesterday's NAV does
    is_size = values[both].min() > 1e6 and ratio.min() > np.log(1e4)
    return bool(in_step or stays_near or is_size)


def _is_label(table: PriceTable, column: int) -> bool:
    """Whether a column headed "Stock" or "ID" names assets, rather than being one."""
    values = table.sample(column)
    if not values:
        return False
    if column not in table.numeric or not all(is_number(v) or is_missing(v) for v in values):
        return True
    return is_whole(table, column) and (len(values) == 1 or tells_rows_apart(table, column))


def _is_code(table: PriceTable, column: int) -> bool:
    """Whether one whole number fills the column, and is long or leads the row. 1000 is cash."""
    value, *others = table.sample(column)
    placed = column == table.numeric[0] or len(table.numeric) <= 3  # not a bar's steady volume
    long = placed and len(value) > 3 and value.rstrip("0") != "1"
    marked = column < table.date_column or value[0] in "0'"
    return not others and len(table.numeric) > 1 and bool(value.strip("0")) and (long or marked)


def tells_rows_apart(table: PriceTable, column: int) -> bool:
    if not table.stacked or any(re.match(r"\d\d?:\d\d", v) for v in table.sample(column)):
        return False
    codes, names = table.codes(column)
    # Unlike a volume, a code has about as many values as a day has rows.
    few = len(names) < (len(codes) / 3 if column in table.numeric else len(codes))
    return few and _repeats(table, codes) < 0.1 * len(codes)


def _is_clock(table: PriceTable, column: int, settings: ReadSettings) -> bool:
    """Whether a code is a time of day, so that prices differ less by code than by date."""
    price = next((c for c in table.numeric if not is_whole(table, c)), None)
    if price is None:
        return False
    values = pd.Series(table.numbers(price, settings.decimal or table.decimal([price])))
    groups = values.groupby(table.codes(column)[0])
    return bool(values.min() > 0 and groups.mean().std() < groups.diff().abs().mean())


def _repeats(table: PriceTable, codes: np.typing.NDArray[np.intp]) -> int:
    """How many rows have the time and the code of another."""
    pairs = table.times.factorize()[0] * (int(codes.max()) + 1) + codes
    pairs.sort()
    return int((pairs[1:] == pairs[:-1]).sum())


def check_one_calendar(table: PriceTable, labels: list[str], columns: list[int]) -> None:
    """Assets pasted side by side, each with its own dates, must not share the first one's."""
    for column in columns:
        again = labels[column] and labels[column] == labels[table.date_column]
        dated = again or any(map(is_written_date, table.sample(column)[:3]))
        if dated and table.texts(column) != table.texts(table.date_column):
            raise InputError(
                f"{table.where} has different dates in columns {table.date_column + 1} and "
                f"{column + 1}. Keep one column of dates, or give each asset a file of its own."
            )


def latest_values(
    table: PriceTable, columns: list[int], tickers: list[int], settings: ReadSettings
) -> dict[int, Array]:
    """One asset's last year in each of `columns` that could be a price, oldest first."""
    rows = np.arange(len(table.rows))
    if tickers:
        codes, _ = table.codes(tickers[0])
        rows = rows[codes == np.bincount(codes).argmax()]
    rows = rows[table.times[rows].argsort()][-250:]
    decimal = settings.decimal or table.decimal(columns)
    values = {column: table.numbers(column, decimal, rows=rows) for column in columns}
    values = {c: v for c, v in values.items() if np.mean((v > 0) & np.isfinite(v)) > 0.8}
    full = np.all([(v > 0) & np.isfinite(v) for v in values.values()], axis=0)
    return {column: v[full] for column, v in values.items() if full.any()}


def find_bar(values: dict[int, Array], known: Fields) -> Fields:
    """The fields of a bar, as far as the behaviour of `values` adds them to those `known`.

    A high and a low enclose the others narrowly. An open and a close change places every few
    days, which two assets seldom do, and the open starts near where the close left off.
    """
    bar = {field: column for field, column in known.items() if column in values}
    free = [column for column in values if column not in bar.values()]
    if "high" in bar and "low" in bar:
        free = [c for c in free if _is_inside(values[c], values[bar["high"]], values[bar["low"]])]
        if len(free) == 1 and "open" in bar:
            return {**bar, "close": free[0]}
    lag, opening, close = _open_and_close(values, free, bar.get("open"))
    if lag == np.inf:
        return {}
    bar = _band(values, close, [c for c in free if c not in (opening, close)]) | bar
    if lag >= 0.8:
        return bar
    band = [values[bar[field]] for field in ("high", "low") if field in bar]
    # Without a high and a low, a lag of zero marks a copy of yesterday's close.
    is_open = _is_inside(values[opening], *band) if len(band) == 2 else lag > 0
    return {**bar, "close": close, "open": opening} if is_open else {**bar, "close": close}


def _open_and_close(
    values: dict[int, Array], free: list[int], opening: int | None
) -> tuple[float, int, int]:
    """The pair of columns with the least `_lag`, after that lag. The `opening` may be known."""
    pairs = permutations(free, 2) if opening is None else ((opening, c) for c in free)
    lags = ((_lag(values[one], values[other]), one, other) for one, other in pairs)
    return min(lags, default=(np.inf, 0, 0))


def _band(values: dict[int, Array], close: int, free: list[int]) -> Fields:
    """The high and the low among the `free` columns: the nearest that stay on their side."""
    band = {}
    move = np.mean(np.abs(np.diff(values[close])))
    for field, side in ("high", 1), ("low", -1):
        gaps = {c: side * (values[c] - values[close]) for c in free}
        near = [c for c, gap in gaps.items() if np.mean(gap >= 0) > 0.98 and gap.mean() < 2 * move]
        if near:
            band[field] = min(near, key=lambda column: gaps[column].mean())
    return band


def is_ohlc(opening: Array, high: Array, low: Array, close: Array) -> bool:
    """Whether four columns could be a bar in this order, even one without a range."""
    narrow = len(close) > 1 and np.median(high - low) <= 4 * np.mean(np.abs(np.diff(close)))
    return bool(narrow and _is_inside(opening, high, low) and _is_inside(close, high, low))


def _is_inside(price: Array, high: Array, low: Array) -> bool:
    return bool(np.mean((low <= price) & (price <= high)) > 0.95)


def _lag(opening: Array, close: Array) -> float:
    """The overnight move, relative to that with the two swapped. Infinite if they are no pair."""
    sides = np.sign(close - opening)
    sides = sides[sides != 0]
    if len(sides) < 10 or np.mean(sides[1:] != sides[:-1]) < 0.25:
        return np.inf
    if np.median(np.abs(np.log(close / opening))) > 0.1:
        return np.inf
    swapped = np.abs(close[1:] - opening[:-1]).sum()
    return float(np.abs(opening[1:] - close[:-1]).sum() / swapped) if swapped else np.inf
