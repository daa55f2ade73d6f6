"""How a table names its columns: in one row, in two, or not at all."""

from collections.abc import Collection
from itertools import permutations

import numpy as np

from ...common import InputError
from ...common.arrays import Array
from ...common.notes import Kind, Note
from ..parsing.dates import is_written_date
from ..parsing.vocabulary import BESIDE, CLOSES, FIELDS, meaning
from ..settings import ReadSettings
from .columns import (
    Fields,
    check_one_calendar,
    chosen_column,
    find_bar,
    is_ohlc,
    is_whole,
    latest_values,
    named_columns,
    ticker_columns,
)
from .layout import Layout, check_distinct, name_the_close, one_row_layout
from .table import PriceTable


def find_layout(
    table: PriceTable, settings: ReadSettings, wanted: Collection[str], notes: list[Note]
) -> Layout:
    """Read the header of `table`: wide, long, one asset, or fields by assets."""
    layout = _two_levels(table)
    labels = _labels(table)
    if labels is None:
        return layout or _without_header(table, settings, notes)
    if not layout and not table.stacked and any(x in wanted and not meaning(x) for x in labels):
        return _as_wanted(table, labels, wanted)
    layout = layout or one_row_layout(table, labels, settings, notes)
    if len(layout.assets) > 1:
        check_one_calendar(table, labels, table.others)
    return layout


def _labels(table: PriceTable) -> list[str] | None:
    """The row that names the columns, if one does."""
    full = [row for row in table.header if all(row[c] for c in table.numeric)]
    named = [row for row in table.header if meaning(row[table.date_column]) == "date"]
    if named:  # Of headers in two languages, take the one that we know better.
        return max([named[-1], *(row for row in named if row in full)], key=_known)
    if not (table.header and all(table.header[-1][c] for c in table.numeric[-1:])):
        return None
    labels = table.header[-1]
    # Lines such as "Unit;Percent" may stand between the names and the first day.
    bare = [row for row in full if not row[table.date_column]]
    has_dates = labels[table.date_column] and any(is_written_date(labels[c]) for c in table.numeric)
    return bare[-1] if bare and has_dates else labels


def _known(labels: list[str]) -> int:
    return sum(meaning(label) in (*FIELDS, *BESIDE) for label in labels)


def _as_wanted(table: PriceTable, labels: list[str], wanted: Collection[str]) -> Layout:
    """A table is wide if the user names one of its headers as an asset."""
    columns = [c for c in named_columns(table, labels) if c in table.numeric or labels[c] in wanted]
    chosen = [c for c in columns if labels[c] in wanted]
    check_distinct(table, [labels[c] for c in chosen])
    check_one_calendar(table, labels, [c for c in table.others if c < max(chosen, default=0)])
    return Layout({labels[c]: {"close": c} for c in columns}, labels)


def _two_levels(table: PriceTable) -> Layout | None:
    """A row of fields and a row of assets, in either order."""
    header = table.header[-3:]

    def known(row: list[str]) -> int:
        return _known(_spread(table, row))

    for fields, names in sorted(permutations(header[::-1], 2), key=lambda pair: -known(pair[0])):
        assets = _by_name_and_field(table, names, fields)
        if assets and known(fields) == max(map(known, header)):
            spread = dict(zip(table.others, _spread(table, fields), strict=True))
            return Layout(assets, [spread.get(at, label) for at, label in enumerate(fields)])
    return None


def _spread(table: PriceTable, row: list[str]) -> list[str]:
    """A header row over the table's columns, with the blanks of merged cells filled in."""
    cells = [row[column] for column in table.others]
    for at in range(1, len(cells)):
        cells[at] = cells[at] or cells[at - 1]
    return cells


def _by_name_and_field(table: PriceTable, names: list[str], fields: list[str]) -> dict[str, Fields]:
    """Each asset's fields, or nothing unless the two rows are what they are taken for."""
    kinds = [meaning(cell) for cell in _spread(table, fields)]
    labelled = meaning(names[table.date_column]) == "ticker"
    if not (labelled or any(kinds.count(kind) > 1 for kind in CLOSES)):
        return {}
    assets: dict[str, Fields] = {}
    for column, name, kind in zip(table.others, _spread(table, names), kinds, strict=True):
        if kind in FIELDS and (fields[column] or names[column]):
            if not name or kind in assets.get(name, ()):
                return {}
            assets.setdefault(name, {})[kind] = column
    # "Price" over "Open, Close" is a heading, as it is beside other headings. Over "SPY, IEF" it
    # is their field.
    is_heading = "close" in map(meaning, assets) or ("" in kinds and set(kinds) <= {"", "last"})
    have_closes = all(set(CLOSES) & set(found) for found in assets.values())
    return assets if have_closes and not is_heading else {}


def _without_header(table: PriceTable, settings: ReadSettings, notes: list[Note]) -> Layout:
    """A date and a close, or a date and open, high, low, close; a ticker may come with them."""
    labels = [f"column {column + 1}" for column in range(table.sheet.width)]
    tickers = ticker_columns(table, labels, settings, notes)
    numeric = [column for column in table.numeric if column not in tickers]
    chosen = chosen_column(table, labels, "close_column", settings, notes)
    if chosen is not None:
        return Layout({"": {"close": chosen}}, labels, tickers)
    fields = {"close": numeric[0]} if len(numeric) == 1 else {}
    if 4 <= len(numeric) <= 15:
        fields = _unnamed_bar(table, numeric, latest_values(table, numeric, tickers, settings))
    if not fields:
        raise InputError(
            f"{table.where} has no header above line {table.rows[0] + 1} that names every column. "
            f"Add one, such as Date,SPY,IEF. {name_the_close(labels, numeric)}"
        )
    message = (
        f"{table.where} has no header, so {labels[fields.get('adj', fields['close'])]} is "
        "read as the close."
    )
    notes.append(Note.warning(message, Kind.FILE))
    return Layout({"": fields}, labels, tickers)


def _unnamed_bar(table: PriceTable, numeric: list[int], values: dict[int, Array]) -> Fields:
    """The bar among the `numeric` columns, with an adjusted close and a volume that follow it."""
    fields = find_bar(values, {})
    if not {"high", "low", "close"} <= set(fields):  # too few moves, so go by the usual order
        fours = ([*values][at : at + 4] for at in range(len(values) - 3))
        four = next((f for f in fours if is_ohlc(*(values[c] for c in f))), [])
        fields = dict(zip(("open", "high", "low", "close"), four, strict=False))
    rest = [c for c in numeric if fields and c > max(fields.values())]
    for column in rest[:2]:  # an adjusted close is the close times a factor that seldom changes
        if column in values and not is_whole(table, column):
            factor = values[column] / values[fields["close"]]
            if np.median(np.abs(np.diff(np.log(factor)))) < 0.001 and factor.max() < 1.001:
                fields["adj"] = column
    rest = [c for c in rest if c not in fields.values()]
    return fields | {"volume": rest[0]} if len(rest) == 1 else fields
