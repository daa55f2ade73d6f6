"""Which column under one row of headers holds which field of which asset."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property

from ...common import InputError
from ...common.notes import Kind, Note
from ...common.words import fold, some
from ..parsing.vocabulary import BESIDE, CLOSES, FIELDS, PAYOUTS, is_nav, meaning, rank, split_label
from ..settings import ReadSettings, option
from .columns import (
    Fields,
    chosen_column,
    describes_fund,
    find_bar,
    is_count,
    is_mostly_same,
    is_whole,
    latest_values,
    named_columns,
    ticker_columns,
)
from .table import PriceTable

_RANGE = {"open", "high", "low"}
_NAME_IT = option("close_column", "NAME")
_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}


@dataclass(frozen=True)
class Layout:
    """The columns of each asset. The asset "" is named by `tickers`, or after the file."""

    assets: dict[str, Fields]
    labels: list[str]
    tickers: list[int] = field(default_factory=list)  # see `ticker_columns`
    beside: list[int] = field(default_factory=list)  # columns that may show how to adjust the close


class _Header:
    """A row of labels, and what their words say about the columns."""

    def __init__(
        self, table: PriceTable, labels: list[str], settings: ReadSettings, notes: list[Note]
    ) -> None:
        self.table = table
        self.labels = labels
        self.settings = settings
        self.notes = notes
        self.tickers = ticker_columns(table, labels, settings, notes)
        self.columns = [c for c in named_columns(table, labels) if c not in self.tickers]
        self.numeric = sorted(c for c in {*table.numeric} & {*self.columns} if not self._is_code(c))
        self.kinds = {c: self._kind(c) for c in self.columns}
        if len(self.columns) < 10 and set("ohlc") <= {labels[c].lower() for c in self.columns}:
            self.kinds = {c: _LETTERS.get(labels[c].lower(), k) for c, k in self.kinds.items()}
        best_last = sorted(self.columns, key=lambda c: (rank(labels[c]), c), reverse=True)
        self.fields = {self.kinds[c]: c for c in best_last if self.kinds[c] in FIELDS}
        self.closes = [self.fields[kind] for kind in CLOSES if kind in self.fields]
        self.range = {kind: self.fields[kind] for kind in _RANGE & set(self.fields)}
        self.unknown = [c for c in self.numeric if self.kinds[c] not in (*FIELDS, *BESIDE, "date")]

    def _is_code(self, column: int) -> bool:
        is_named = bool(self.tickers) and meaning(self.labels[column]) == "ticker"
        return is_named and is_whole(self.table, column)

    def _kind(self, column: int) -> str:
        label = self.labels[column]
        # DT and DAY are tickers too, and a part of a date is a whole number.
        if meaning(label) == "date" and column in self.numeric:
            return "date" if is_whole(self.table, column) else ""
        is_income = fold(label) == "income" and column in self.numeric
        return "dividend" if is_income and is_mostly_same(self.table, column) else meaning(label)

    @cached_property
    def twins(self) -> list[int]:
        """The columns whose header is the best close's, but for its spelling or unit."""
        words = [(meaning(label), rank(label)) for label in self.labels]
        return [c for c in self.numeric if self.closes and words[c] == words[self.closes[0]]]

    @cached_property
    def about_fund(self) -> list[int] | None:
        """Beside a fund's NAV, the unknown columns that describe the fund. None without a NAV."""
        is_bar = self.tickers or "close" in self.fields or len(self.range) == len(_RANGE)
        if is_bar or not (self.closes and self.unknown and is_nav(self.labels[self.closes[-1]])):
            return None
        table, nav = self.table, self.closes[-1]
        decimal = self.settings.decimal or table.decimal([nav, *self.unknown])
        return [c for c in self.unknown if describes_fund(table, self.labels[c], c, nav, decimal)]

    def names(self, columns: Iterable[int]) -> list[str]:
        return [self.labels[column] for column in columns]

    def warn(self, remark: str) -> None:
        self.notes.append(Note.warning(self.table.where + remark, Kind.FILE))

    def one_asset(self, fields: Fields) -> Layout:
        beside = [c for c in self.numeric if c not in fields.values()]
        return Layout({"": fields}, self.labels, self.tickers, beside)


def one_row_layout(
    table: PriceTable, labels: list[str], settings: ReadSettings, notes: list[Note]
) -> Layout:
    """The first of these layouts that fits. With none, each column is an asset."""
    header = _Header(table, labels, settings, notes)
    for attempt in (
        _close_by_setting,
        _column_of_returns,
        _fund_among_assets,
        _close_by_its_word,
        _sole_column_of_tickers,
        _fields_in_headers,
        _bar_by_behaviour,
    ):
        if layout := attempt(header):
            return layout
    return _wide(header, header.columns)


def _close_by_setting(head: _Header) -> Layout | None:
    chosen = chosen_column(head.table, head.labels, "close_column", head.settings, head.notes)
    if chosen is None or chosen == head.fields.get("adj"):
        return None
    fields = {k: c for k, c in head.fields.items() if k not in CLOSES and c != chosen}
    return Layout({"": {**fields, "close": chosen}}, head.labels, head.tickers)


def _column_of_returns(head: _Header) -> Layout | None:
    """Returns stand for the close if they are asked for, or if nothing else could."""
    returns = [c for c in head.numeric if head.kinds[c] == "return"]
    are_wanted = head.settings.values != "prices" and (head.tickers or head.closes)
    if not returns or not (are_wanted or not (head.unknown or head.closes)):
        return None
    best = min(returns, key=lambda c: rank(head.labels[c]))
    return Layout({"": {"close": best}}, head.labels, head.tickers)


def _fund_among_assets(head: _Header) -> Layout | None:
    """A NAV among assets keeps its reinvested NAV and payouts. DIV and LOW may be tickers."""
    if head.about_fund in (None, head.unknown) or len(head.twins) != 1:
        return None
    nav = head.closes[-1]
    fund = {k: c for k, c in head.fields.items() if c == nav or not _is_ticker(head.labels[c])}
    rest = [c for c in head.columns if c == nav or c not in fund.values()]
    layout = _wide(head, rest, head.about_fund or ())
    layout.assets.setdefault(head.labels[nav], {}).update(fund)
    return layout


def _close_by_its_word(head: _Header) -> Layout | None:
    """One asset, or one for each ticker, with a header that means the close."""
    is_bar = head.tickers or len(head.range) == len(_RANGE)
    if not head.closes or (not is_bar and _closes_are_assets(head)):
        return None
    fields = dict(head.fields)
    adjusted = [c for c in head.unknown if split_label(head.labels[c])[1] == "adj"]
    if len(adjusted) == 1:
        fields.setdefault("adj", adjusted[0])  # "Split Adjusted Close"
    if len(head.twins) > 1:
        twins = some(head.names(head.twins))
        head.warn(f" has several closes, {twins}, and the first is read. For another, {_NAME_IT}.")
    check_distinct(head.table, head.names(c for c in head.columns if head.kinds[c] in CLOSES))
    doubtful = [c for c in head.numeric if head.kinds[c] in PAYOUTS]
    doubtful += [] if head.tickers or head.range else head.unknown
    if unread := some(head.names(c for c in doubtful if c not in fields.values())):
        head.warn(f" has a close column, so {unread} is not read as an asset or a dividend.")
    return head.one_asset(fields)


def _closes_are_assets(head: _Header) -> bool:
    """NAV, LAST or Value among other assets is an asset, and so is each of Close (A), Close (B)."""
    if len(head.twins) == len(head.numeric) > 1:
        return True
    if head.about_fund is not None:
        return head.about_fund != head.unknown
    like_tickers = all(re.fullmatch("[A-Z]{1,4}|(?i:value)", x) for x in head.names(head.closes))
    return bool(head.unknown) and like_tickers


def _sole_column_of_tickers(head: _Header) -> Layout | None:
    """Beside tickers, the only unknown column of numbers is the close."""
    if head.tickers and len(head.unknown) == 1 and not head.range:
        return head.one_asset({**head.fields, "close": head.unknown[0]})
    return None


def _fields_in_headers(head: _Header) -> Layout | None:
    """Assets whose headers carry the field too, as in "SPY_Open, SPY_Close"."""
    assets = _split_headers(head)
    if len(assets) == 1 and len(head.range) > 1:
        assets = {name: head.fields | fields for name, fields in assets.items()}
    else:
        used = {column for fields in assets.values() for column in fields.values()}
        unused = head.names(c for c in head.numeric if c not in used)
        rest = [label for label in unused if meaning(label) not in BESIDE]
        if len(used) == len(assets) and (rest or any("last" in found for found in assets.values())):
            return None  # "Gold Price" is a name
        check_distinct(head.table, head.names(head.numeric))
        if assets and rest:
            head.warn(f": {some(rest)} is not read as an asset.")
    if head.tickers and len(assets) == 1:
        return head.one_asset(*assets.values())
    return Layout(assets, head.labels) if assets else None


def _split_headers(head: _Header) -> dict[str, Fields]:
    assets: dict[str, Fields] = {}
    for column in head.numeric:
        name, field = split_label(head.labels[column])
        if field and not meaning(head.labels[column]) and meaning(name) != "not_asset":
            assets.setdefault(name, {})[field] = column
    return {name: fields for name, fields in assets.items() if set(fields) & set(CLOSES)}


def _bar_by_behaviour(head: _Header) -> Layout | None:
    """The bar that the unknown columns form when no header means the close."""
    table, tickers, known = head.table, head.tickers, head.range
    bar: Fields = {}
    columns = [*head.unknown, *known.values()]
    if head.settings.values == "prices" and 1 < len(columns) <= (60 if tickers else 15):
        bar = find_bar(latest_values(table, columns, tickers, head.settings), known)
    banded = {"high", "low"} <= set(bar)
    if "close" in bar and (banded or tickers or "open" in known):
        head.warn(
            f": no header is known to mean the close, and {head.labels[bar['close']]!r} behaves "
            f"as one. For another, {_NAME_IT}."
        )
        return head.one_asset(head.fields | bar)
    coded = tickers and (table.stacked or tickers[0] in table.numeric)
    if coded or banded or (len(known) == 3 and len(head.unknown) < 5):
        raise InputError(
            f"{table.where} looks like the bars of {'each' if table.stacked else 'one'} asset, but "
            f"has no close. {name_the_close(head.labels, head.columns)}"
        )
    if {"open", "close"} <= set(bar) and len(head.unknown) < 4:
        pair = some(head.names([bar["open"], bar["close"]]))
        head.warn(
            f": {pair} are read as assets, but move like an open and its close. If so, {_NAME_IT}."
        )
    return None


def _wide(head: _Header, columns: list[int], no_assets: Collection[int] = ()) -> Layout:
    """One column of closes for each asset."""
    table, labels = head.table, head.labels
    payouts = {c: split_label(labels[c]) for c in columns if _is_payout(table, labels, c)}
    columns = [column for column in columns if column not in payouts]
    assets = [c for c in columns if c not in no_assets and _is_asset(table, labels, c)]
    if not assets:
        raise InputError(f"{table.where} has no prices. {name_the_close(labels, columns)}")
    check_distinct(table, head.names(assets))
    if rest := some(head.names(c for c in columns if c not in assets)):
        why = ". To keep one, name it in --assets" if no_assets else ", which holds no prices"
        head.warn(f": left out {rest}{why}.")
    found = {labels[column]: {"close": column} for column in assets}
    for column, (name, kind) in payouts.items():
        found.get(name, {})[kind] = column
    return Layout(found, labels)


def _is_asset(table: PriceTable, labels: list[str], column: int) -> bool:
    label = labels[column]
    name, field = split_label(label)
    if column not in table.numeric or (field == "volume" and name in labels):
        return False
    is_sole_rate = len(table.numeric) == 1 and fold(label).endswith("rate")
    if is_sole_rate or meaning(label) == "cumulative":  # No close has claimed it.
        return True
    if meaning(label) not in ("volume", "date", *BESIDE):
        return not is_count(table, column)
    return _is_ticker(label) and not is_whole(table, column)


def _is_ticker(label: str) -> bool:
    return len(label) <= 4 and label.isupper()


def _is_payout(table: PriceTable, labels: list[str], column: int) -> bool:
    """Whether a column such as "SPY Dividend" stands beside "SPY", and is the same on most days."""
    name, kind = split_label(labels[column])
    return kind in PAYOUTS and name in labels and is_mostly_same(table, column)


def name_the_close(labels: list[str], columns: list[int]) -> str:
    found = some((labels[column] for column in columns), 30)
    return f"Its columns are {found}. To name the close, {_NAME_IT}."


def check_distinct(table: PriceTable, labels: list[str]) -> None:
    twice = [label for label, times in Counter(labels).items() if times > 1]
    if twice:
        raise InputError(
            f"{table.where} has more than one column named {some(twice)}. Give each asset a name "
            "of its own."
        )
