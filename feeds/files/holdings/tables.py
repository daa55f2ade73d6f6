"""The tables in a position file, and what their columns hold."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ....common import InputError
from ...parsing.dates import is_written_date, month_number
from ...parsing.numerals import CellValue, as_text, is_number
from ..sheets import Sheet
from .naming import NamedColumns, how_to_name
from .words import (
    CASH,
    CLASSES,
    DEALT,
    DERIVATIVE,
    NOT_HELD,
    PRICE_NOW,
    PRICE_PAID,
    TOTAL,
    Names,
    currencies,
    is_blank,
    is_cash_label,
    is_worth_label,
    mentions,
    role,
    says,
    words,
)

_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
_TIME_OF_DAY = re.compile(r"[T ]\d\d?:\d\d.*")


@dataclass(frozen=True, eq=False)
class Row:
    line: int
    cells: list[CellValue]
    texts: list[str]
    width: int  # its cells in the file, the empty ones too

    @cached_property
    def labels(self) -> list[str]:
        """The cells that are neither empty nor numbers."""
        return [text for text in self.texts if text and not is_number(text)]

    @cached_property
    def currencies(self) -> set[str]:
        return currencies(self.texts)

    @cached_property
    def dates(self) -> frozenset[int]:
        days = (re.split("[,;]", text)[0] for text in self.texts)  # less a time of day
        return frozenset(
            at
            for at, (text, day) in enumerate(zip(self.texts, days, strict=True))
            if is_written_date(text) or is_written_date(day) or _PACKED_DATE.fullmatch(day)
            if not _names_a_contract(text)
        )


def _names_a_contract(text: str) -> bool:
    """Whether a date has a symbol or a right beside it, as in "SPY 15JAN27 95 P"."""
    letters = re.findall(r"[^\W\d_]+", _TIME_OF_DAY.sub("", text))
    symbols = [word for word in letters if word.isupper() and not month_number(word)]
    return bool(symbols) or mentions(letters, DERIVATIVE)


@dataclass(eq=False)
class HoldingsTable:
    """The rows under one header. Those above a sheet's first header form a table without one."""

    sheet: Sheet
    names: Names
    header: list[str]
    title: list[str] = field(default_factory=list)  # the labels of the row above the header
    rows: list[Row] = field(default_factory=list)
    fixed: dict[str, list[int]] = field(default_factory=dict)  # by the user, or by their figures

    def at(self, line: int) -> str:
        return f"{self.sheet.where}, line {line}"

    @property
    def width(self) -> int:
        return max(at for at, label in enumerate(self.header) if label) + 1

    def check_fits(self, row: Row) -> None:
        if any(row.texts[self.width :]):
            raise InputError(
                f"{self.at(row.line)} has more cells than the header. Put quotes around a number "
                "that holds a comma."
            )

    def columns(self, kind: str) -> list[int]:
        """The columns of a role, best first. A value in a named currency is the account's."""
        if kind in self.fixed:
            return self.fixed[kind]
        taken = {at for columns in self.fixed.values() for at in columns}
        ranked = sorted(
            (not currencies([label]), role(label)[1], at)
            for at, label in enumerate(self.header)
            if role(label)[0] == kind and at not in taken
        )
        return [at for *_, at in ranked]

    def _numeric(self, *kinds: str, besides: int | None = None) -> int | None:
        found = (at for kind in kinds for at in self.columns(kind) if at != besides)
        return next((at for at in found if at in self._with_numbers), None)

    @cached_property
    def _with_numbers(self) -> set[int]:
        return {at for row in self.rows for at, cell in enumerate(row.cells) if is_number(cell)}

    @property
    def shares(self) -> int | None:
        named = self.columns("shares")
        if named:
            numeric = self._numeric("shares")
            return named[0] if numeric is None else numeric
        return None if self._numeric("value") is None else self._numeric("amount")

    @property
    def value(self) -> int | None:
        kinds = ["value"] if "value" in self.fixed else ["value", "amount"]
        return self._numeric(*kinds, besides=self.shares)

    @property
    def price(self) -> int | None:
        return self._numeric("price")

    @cached_property
    def name(self) -> int | None:
        """The column that names most of the assets; among equals, the one with the best header."""
        if "name" in self.fixed:
            return self.fixed["name"][0]
        named = [*self.columns("name"), *self.columns("text")]
        others = [at for at, label in enumerate(self.header) if role(label)[0] in ("", "shares")]

        def assets(at: int) -> int:
            return len({self.names.find(row.texts[at]) for row in self.rows} - {None})

        candidates = named if any(map(assets, named)) else [*named, *filter(assets, others)]
        return max(candidates, key=assets, default=None)

    @cached_property
    def currencies(self) -> set[str]:
        """Those that the table names, other than as an asset."""
        named = currencies(self.header).union(*(row.currencies for row in self.rows))
        as_assets = {row.texts[self.name or 0] for row in self.rows} & self.names.assets
        return named - as_assets

    @property
    def value_currency(self) -> str:
        """The currency of all values, where their header names it."""
        return "" if self.value is None else min(currencies([self.header[self.value]]), default="")

    @cached_property
    def assets(self) -> set[str]:
        """The assets that any of its cells names."""
        return {name for row in self.rows for text in row.texts if (name := self.names.find(text))}

    @property
    def counts_shares(self) -> bool:
        return self.shares is not None and self.name is not None

    @cached_property
    def paid(self) -> int | None:
        """In a list of lots, the column of the price paid, which stands beside today's price."""
        labels = ["".join(words(label)) for label in self.header]
        found = (at for at, label in enumerate(labels) if label in PRICE_PAID)
        return next(found, None) if PRICE_NOW & set(labels) else None

    @cached_property
    def direction(self) -> int | None:
        """The column that says whether a row was bought or sold."""
        columns = (*self.columns("side"), *self.columns("deal"))
        return next((c for c in columns if mentions((r.texts[c] for r in self.rows), DEALT)), None)

    @property
    def lists_deals(self) -> bool:
        """Whether the rows are trades, payments or wishes, whatever else they look like."""
        deals = {at for at in (*self.columns("deal"), self.direction) if at is not None}
        if self.paid is not None:  # Lots may say how they came about, or leave that blank.
            deals = {at for at in deals - {self.direction} if any(r.texts[at] for r in self.rows)}
        titles = list(self.title)
        if not self.sheet.separator:
            titles.append(self.sheet.name)
        if self.rows and self.rows[0].texts[:1] == self.header[:1]:
            titles += self.header[:1]
        return bool(deals) or any(
            says(title, NOT_HELD, CLASSES | {"open", "recent", "trade"}) for title in titles
        )

    @property
    def dated(self) -> bool:
        as_of = set(self.columns("as_of"))
        return sum(bool(row.dates - as_of) for row in self.rows) > len(self.rows) / 2


def find_separator(text: str, names: Names, named: NamedColumns) -> str:
    """The separator that leaves a header, and most assets, in cells of their own."""
    lines = [line[:10_000] for line in text.splitlines()[:500]]

    def score(mark: str) -> tuple[bool, bool, int, int]:
        rows = (
            next(csv.reader([line], delimiter=mark, skipinitialspace=True), []) for line in lines
        )
        split = [[cell.strip() for cell in row] for row in rows if len(row) > 1]
        header = mark != " " and any(_heads_shares(row) for row in split)
        hits = sum(any(map(names.find, row)) or _heads_shares(row) for row in split)
        return any(map(named.head, split)), header, hits, 0 if mark == " " else len(split)

    return max("\t;|, ", key=score)


def find_tables(sheet: Sheet, names: Names, named: NamedColumns) -> list[HoldingsTable]:
    tables = [HoldingsTable(sheet, names, [])]
    above = Row(0, [], [], 0)
    for line, (cells, width) in enumerate(zip(sheet.cells, sheet.widths, strict=True), start=1):
        row = Row(line, list(cells), [as_text(cell) for cell in cells], width)
        if not any(row.texts):
            continue
        table = tables[-1]
        after_gap = line > above.line + 1
        if named.head(row.texts) or _is_header(row, table, names, after_gap=after_gap):
            is_title = len(above.labels) == sum(map(bool, above.texts)) == 1
            tables.append(HoldingsTable(sheet, names, row.texts, above.labels if is_title else []))
            if named.head(row.texts):
                tables[-1].fixed = named.find(row.texts)
        elif _leaves_section(row, table):
            tables.append(HoldingsTable(sheet, names, [], rows=[row]))
        else:
            table.rows.append(row)
        above = row
    return [table for table in tables if table.rows]


def _heads_shares(texts: list[str]) -> bool:
    roles = {role(text)[0] for text in texts}
    return bool(roles & {"shares", "amount"}) and len(roles) > 1 and not any(map(is_number, texts))


def _is_header(row: Row, table: HoldingsTable, names: Names, *, after_gap: bool) -> bool:
    """Whether a row of words is a header, and not a position that lacks its figures."""
    labels = [label for label in row.labels if any(map(str.isalpha, label))]
    if len(labels) < 2 or len(row.labels) < sum(map(bool, row.texts)) or row.dates:
        return False
    if _heads_shares(row.texts) and any(role(label)[0] in ("name", "text") for label in labels):
        return True
    if any(map(names.find, labels)):
        return False
    known = sum(bool(role(x)[0]) or is_cash_label(x) or is_worth_label(x) for x in labels)
    if not (table.columns("shares") or table.columns("amount")):
        return known > 0 or after_gap or not table.header
    if _leaves_section(row, table):
        return True
    return known > (0 if after_gap else 1) and not _is_entry(row, labels, table, after_gap)


def _is_entry(row: Row, labels: list[str], table: HoldingsTable, after_gap: bool) -> bool:
    """Whether a row of words belongs to `table`, as cash, a total or a line without shares."""
    blank = (at < row.width and is_blank(row.texts[at]) for at in table.columns("shares"))
    return says(labels[0], CASH | TOTAL) or (any(blank) and not after_gap)


def _leaves_section(row: Row, table: HoldingsTable) -> bool:
    """Whether a row leaves its section, in a statement whose lines start with their section."""
    tagged = bool(table.header and table.rows) and table.rows[0].texts[0] == table.header[0] != ""
    return tagged and row.texts[0] not in ("", table.header[0])


def naming_advice(tables: Sequence[HoldingsTable]) -> str:
    """How to name the columns of the table that is likeliest to list the positions."""
    if not tables:
        return "It has no rows under a header."
    table = max(tables, key=lambda table: (len(table.assets), sum(map(bool, table.header))))
    header = table.header or [""] * table.sheet.width
    return how_to_name(header, table.name)
