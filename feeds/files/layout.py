"""Which column of a table holds which field of which asset."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from ...common import InputError
from ...common.notes import Kind, Note
from ...common.words import fold, some
from ..parsing.dates import is_written_date
from ..parsing.vocabulary import BESIDE, CLOSES, FIELDS, PAYOUTS, is_nav, meaning, rank, split_label
from ..settings import ReadSettings, option
from .columns import (
    Fields,
    check_one_calendar,
    chosen_column,
    describes_fund,
    find_bar,
    is_count,
    is_mostly_same,
    is_ohlc,
    is_whole,
    latest_values,
    named_columns,
    ticker_columns,
)
from .table import PriceTable

_RANGE = {"open", "high", "low"}
_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}


@dataclass(frozen=True)
class Layout:
    """The columns of each asset. The asset "" is named by `tickers`, or after the file."""

    assets: dict[str, Fields]
    labels: list[str]
    tickers: list[int] = field(default_factory=list)  # see `ticker_columns`
    beside: list[int] = field(default_factory=list)  # columns that may show how to adjust the close


def find_layout(
    table: PriceTable, settings: ReadSettings, wanted: Collection[str], notes: list[Note]
) -> Layout:
    """Read the header of `table`: wide, long, one asset, or fields by assets."""
    header = table.header[-3:]
    named = [row for row in table.header if meaning(row[table.date_column]) == "date"]
    if not named and not (header and all(header[-1][c] for c in table.numeric[-1:])):
        layout = _two_levels(table, header)
        return layout or _without_header(table, settings, notes)
    labels = (named or header)[-1]
    if not named and labels[table.date_column]:
        # Lines such as "Unit;Percent" may stand between the names and the first day.
        bare = [
            r for r in table.header if not r[table.date_column] and all(r[c] for c in table.numeric)
        ]
        if bare and any(is_written_date(labels[c]) for c in table.numeric):
            labels = bare[-1]
    for row in named:  # Of headers in two languages, take the one that we know better.
        if all(row[c] for c in table.numeric) and _known(row) > _known(labels):
            labels = row
    layout = _two_levels(table, header)
    if not layout and not table.stacked and any(x in wanted and not meaning(x) for x in labels):
        return _as_wanted(table, labels, wanted)
    layout = layout or _one_level(table, labels, settings, notes)
    if len(layout.assets) > 1:
        check_one_calendar(table, labels, table.others)
    return layout


def _known(labels: list[str]) -> int:
    return sum(meaning(label) in (*FIELDS, *BESIDE) for label in labels)


def _as_wanted(table: PriceTable, labels: list[str], wanted: Collection[str]) -> Layout:
    """A table is wide if the user names one of its headers as an asset."""
    columns = [c for c in named_columns(table, labels) if c in table.numeric or labels[c] in wanted]
    chosen = [c for c in columns if labels[c] in wanted]
    _check_distinct(table, [labels[c] for c in chosen])
    check_one_calendar(table, labels, [c for c in table.others if c < max(chosen, default=0)])
    return Layout({labels[c]: {"close": c} for c in columns}, labels)


def _two_levels(table: PriceTable, header: list[list[str]]) -> Layout | None:
    """A row of fields and a row of assets, in either order. Merged cells leave blanks."""

    def spread(row: list[str]) -> list[str]:
        cells = [row[column] for column in table.others]
        for at in range(1, len(cells)):
            cells[at] = cells[at] or cells[at - 1]
        return cells

    def known(row: list[str]) -> int:
        return _known(spread(row))

    for fields, names in sorted(permutations(header[::-1], 2), key=lambda pair: -known(pair[0])):
        kinds = [meaning(cell) for cell in spread(fields)]
        labelled = meaning(names[table.date_column]) == "ticker"
        several = any(kinds.count(kind) > 1 for kind in CLOSES)
        if known(fields) < max(map(known, header)) or not (several or labelled):
            continue
        assets: dict[str, Fields] = {}
        for column, name, kind in zip(table.others, spread(names), kinds, strict=True):
            if kind in FIELDS and (fields[column] or names[column]):
                if not name or kind in assets.get(name, ()):
                    break
                assets.setdefault(name, {})[kind] = column
        else:
            # "Price" over "Open, Close" is a heading; over "SPY, IEF" it is their field.
            if assets and all(set(CLOSES) & set(found) for found in assets.values()):
                if "close" in map(meaning, assets) or (
                    "" in kinds and set(kinds) <= {"", "last"}  # a heading beside other headings
                ):
                    continue
                labels = list(fields)
                for column, label in zip(table.others, spread(fields), strict=True):
                    labels[column] = label
                return Layout(assets, labels)
    return None


def _one_level(
    table: PriceTable, labels: list[str], settings: ReadSettings, notes: list[Note]
) -> Layout:
    tickers = ticker_columns(table, labels, settings, notes)
    columns = [c for c in named_columns(table, labels) if c not in tickers]
    kinds = {c: meaning(labels[c]) for c in columns}
    codes = {c for c in columns if tickers and kinds[c] == "ticker" and is_whole(table, c)}
    numeric = [c for c in table.numeric if c in kinds and c not in codes]
    # DT and DAY are tickers too, and a part of a date is a whole number.
    kinds |= {c: "" for c in numeric if kinds[c] == "date" and not is_whole(table, c)}
    incomes = (c for c in numeric if fold(labels[c]) == "income" and is_mostly_same(table, c))
    kinds |= dict.fromkeys(incomes, "dividend")
    if len(columns) < 10 and set("ohlc") <= {labels[c].lower() for c in columns}:
        kinds |= {c: _LETTERS.get(labels[c].lower(), kinds[c]) for c in columns}
    fields = {
        kinds[c]: c
        for c in sorted(columns, key=lambda c: (rank(labels[c]), c), reverse=True)
        if kinds[c] in FIELDS
    }
    unknown = [c for c in numeric if kinds[c] not in (*FIELDS, *BESIDE, "date")]
    chosen = chosen_column(table, labels, "close_column", settings, notes)
    if chosen is not None and chosen != fields.get("adj"):
        fields = {k: c for k, c in fields.items() if k not in CLOSES and c != chosen}
        return Layout({"": {**fields, "close": chosen}}, labels, tickers)
    closes = [fields[kind] for kind in CLOSES if kind in fields]
    returns = sorted((c for c in numeric if kinds[c] == "return"), key=lambda c: rank(labels[c]))
    wants_returns = settings.values != "prices" and (tickers or closes)
    if returns and (wants_returns or not (unknown or closes)):
        return Layout({"": {"close": returns[0]}}, labels, tickers)

    def one_asset(fields: Fields) -> Layout:
        beside = [c for c in numeric if c not in fields.values()]
        return Layout({"": fields}, labels, tickers, beside)

    same_word = [c for c in numeric if closes and _word(labels[c]) == _word(labels[closes[0]])]
    # NAV, LAST or Value among other assets is an asset, and so is each of Close (A), Close (B).
    like_tickers = all(re.fullmatch("[A-Z]{1,4}|(?i:value)", labels[c]) for c in closes)
    wide = bool(unknown and like_tickers)
    is_bar = tickers or "close" in fields or set(fields) >= _RANGE
    if closes and unknown and is_nav(labels[closes[-1]]) and not is_bar:
        nav = closes[-1]
        decimal = settings.decimal or table.decimal([nav, *unknown])
        own = [c for c in unknown if describes_fund(table, labels[c], c, nav, decimal)]
        wide = own != unknown
        if wide and len(same_word) == 1:
            # The fund keeps its reinvested NAV and its payouts. DIV and LOW may be tickers.
            fund = {k: c for k, c in fields.items() if c == nav or not _is_ticker(labels[c])}
            rest = [c for c in columns if c == nav or c not in fund.values()]
            layout = _wide(table, labels, rest, notes, own)
            layout.assets[labels[nav]] = layout.assets.get(labels[nav], {}) | fund
            return layout
    wide = wide or len(same_word) == len(numeric) > 1
    if closes and (tickers or set(fields) >= _RANGE or not wide):
        adjusted = [c for c in unknown if split_label(labels[c])[1] == "adj"]
        if len(adjusted) == 1 and "adj" not in fields:
            fields["adj"] = adjusted[0]  # "Split Adjusted Close"
            unknown.remove(adjusted[0])
        if len(same_word) > 1:
            message = (
                f"{table.where} has several closes, {some(labels[c] for c in same_word)}, "
                f"and the first is read. For another, {option('close_column', 'NAME')}."
            )
            notes.append(Note.warning(message, Kind.FILE))
        _check_distinct(table, [labels[c] for c in columns if kinds[c] in CLOSES])
        unread = [c for c in numeric if kinds[c] in PAYOUTS and c not in fields.values()]
        if not tickers and not _RANGE & set(fields):
            unread += unknown
        if unread:
            message = (
                f"{table.where} has a close column, so {some(labels[c] for c in unread)} is not "
                "read as an asset or a dividend."
            )
            notes.append(Note.warning(message, Kind.FILE))
        return one_asset(fields)
    if tickers and len(unknown) == 1 and not _RANGE & set(fields):
        return one_asset({**fields, "close": unknown[0]})
    assets = _compound(table, labels, numeric, fields, notes)
    if assets:
        if tickers and len(assets) == 1:
            return one_asset(assets.popitem()[1])
        return Layout(assets, labels)
    bar = _bar_by_behaviour(table, labels, columns, fields, unknown, tickers, settings, notes)
    return one_asset(fields | bar) if bar else _wide(table, labels, columns, notes)


def _bar_by_behaviour(
    table: PriceTable,
    labels: list[str],
    columns: list[int],
    fields: Fields,
    unknown: list[int],
    tickers: list[int],
    settings: ReadSettings,
    notes: list[Note],
) -> Fields:
    """The bar that the `unknown` columns form when no header means the close. Empty if wide."""
    known = {kind: fields[kind] for kind in _RANGE & set(fields)}
    bar: Fields = {}
    if settings.values == "prices" and 1 < len(unknown) + len(known) <= (60 if tickers else 15):
        bar = find_bar(latest_values(table, [*unknown, *known.values()], tickers, settings), known)
    banded = {"high", "low"} <= set(bar)
    if "close" in bar and (banded or tickers or "open" in known):
        message = (
            f"{table.where}: no header is known to mean the close, and "
            f"{labels[bar['close']]!r} behaves as one. For another, "
            f"{option('close_column', 'NAME')}."
        )
        notes.append(Note.warning(message, Kind.FILE))
        return bar
    coded = tickers and (table.stacked or tickers[0] in table.numeric)
    if coded or banded or (len(known) == 3 and len(unknown) < 5):
        raise InputError(
            f"{table.where} looks like the bars of {'each' if table.stacked else 'one'} asset, but "
            f"has no close. {_name_the_close(labels, columns)}"
        )
    if "close" in bar and "open" in bar and len(unknown) < 4:
        message = (
            f"{table.where}: {some([labels[bar['open']], labels[bar['close']]])} are read "
            f"as assets, but move like an open and its close. If so, "
            f"{option('close_column', 'NAME')}."
        )
        notes.append(Note.warning(message, Kind.FILE))
    return {}


def _name_the_close(labels: list[str], columns: list[int]) -> str:
    found = some((labels[column] for column in columns), 30)
    return f"Its columns are {found}. To name the close, {option('close_column', 'NAME')}."


def _word(label: str) -> tuple[str, int]:
    """The same for two headers that differ only in spelling or in their unit."""
    return meaning(label), rank(label)


def _compound(
    table: PriceTable, labels: list[str], numeric: list[int], bare: Fields, notes: list[Note]
) -> dict[str, Fields]:
    """Assets whose headers carry the field too, as in "SPY_Open, SPY_Close"."""
    assets: dict[str, Fields] = {}
    for column in numeric:
        name, field = split_label(labels[column])
        if field and not meaning(labels[column]) and meaning(name) != "not_asset":
            assets.setdefault(name, {})[field] = column
    assets = {name: fields for name, fields in assets.items() if set(fields) & set(CLOSES)}
    if len(assets) == 1 and len(_RANGE & set(bare)) > 1:
        return {name: bare | fields for name, fields in assets.items()}
    used = {column for fields in assets.values() for column in fields.values()}
    rest = [labels[c] for c in numeric if c not in used and meaning(labels[c]) not in BESIDE]
    if len(used) == len(assets) and (rest or any("last" in found for found in assets.values())):
        return {}  # "Gold Price" is a name
    _check_distinct(table, [labels[c] for c in numeric])
    if assets and rest:
        message = f"{table.where}: {some(rest)} is not read as an asset."
        notes.append(Note.warning(message, Kind.FILE))
    return assets


def _wide(
    table: PriceTable,
    labels: list[str],
    columns: list[int],
    notes: list[Note],
    no_assets: Collection[int] = (),
) -> Layout:
    """One column of closes for each asset."""

    def is_asset(column: int) -> bool:
        label = labels[column]
        name, field = split_label(label)
        if column not in table.numeric or column in no_assets:
            return False
        if field == "volume" and name in labels:
            return False
        is_sole_rate = len(table.numeric) == 1 and fold(label).endswith("rate")
        if is_sole_rate or meaning(label) == "cumulative":  # No close has claimed it.
            return True
        if meaning(label) not in ("volume", "date", *BESIDE):
            return not is_count(table, column)
        return _is_ticker(label) and not is_whole(table, column)

    payouts = {c: split_label(labels[c]) for c in columns if _is_payout(table, labels, c)}
    columns = [column for column in columns if column not in payouts]
    assets = list(filter(is_asset, columns))
    if not assets:
        raise InputError(f"{table.where} has no prices. {_name_the_close(labels, columns)}")
    _check_distinct(table, [labels[c] for c in assets])
    rest = [labels[c] for c in columns if c not in assets]
    if rest:
        message = f"{table.where}: left out {some(rest)}, which holds no prices."
        if no_assets:
            message = f"{table.where}: left out {some(rest)}. To keep one, name it in --assets."
        notes.append(Note.warning(message, Kind.FILE))
    found = {labels[column]: {"close": column} for column in assets}
    for column, (name, kind) in payouts.items():
        found.get(name, {})[kind] = column
    return Layout(found, labels)


def _is_ticker(label: str) -> bool:
    return len(label) <= 4 and label.isupper()


def _is_payout(table: PriceTable, labels: list[str], column: int) -> bool:
    """Whether a column such as "SPY Dividend" stands beside "SPY", and is the same on most days."""
    name, kind = split_label(labels[column])
    return kind in PAYOUTS and name in labels and is_mostly_same(table, column)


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
        values = latest_values(table, numeric, tickers, settings)
        fields = find_bar(values, {})
        if not {"high", "low", "close"} <= set(fields):  # too few moves, so go by the usual order
            fours = ([*values][at : at + 4] for at in range(len(values) - 3))
            four = next((f for f in fours if is_ohlc(*(values[c] for c in f))), [])
            fields = dict(zip(("open", "high", "low", "close"), four, strict=False))
        rest = [c for c in numeric if fields and c > max(fields.values())]
        for column in rest[:2]:  # an adjusted close is the close times a factor that seldom changes
            if column in values and not is_whole(table, column):
                factor = values[column] / values[fields["close"]]
                steady = np.median(np.abs(np.diff(np.log(factor)))) < 0.001
                if steady and factor.max() < 1.001:
                    fields["adj"] = column
        rest = [c for c in rest if c not in fields.values()]
        if len(rest) == 1:
            fields["volume"] = rest[0]
    if not fields:
        raise InputError(
            f"{table.where} has no header above line {table.rows[0] + 1} that names every column. "
            f"Add one, such as Date,SPY,IEF. {_name_the_close(labels, numeric)}"
        )
    message = (
        f"{table.where} has no header, so {labels[fields.get('adj', fields['close'])]} is "
        "read as the close."
    )
    notes.append(Note.warning(message, Kind.FILE))
    return Layout({"": fields}, labels, tickers)


def _check_distinct(table: PriceTable, labels: list[str]) -> None:
    twice = [label for label, times in Counter(labels).items() if times > 1]
    if twice:
        raise InputError(
            f"{table.where} has more than one column named {some(twice)}. Give each asset a name "
            "of its own."
        )
