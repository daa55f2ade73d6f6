"""A row of a table of positions as it is read: its name, its figures and their currency."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from ...parsing.numerals import MINOR_UNITS
from ...parsing.vocabulary import meaning
from .tables import HoldingsTable, Row
from .words import (
    DEBT,
    currencies,
    is_blank,
    is_money_name,
    money_currency,
    says,
)


@dataclass(frozen=True, eq=False)
class Line:
    """A row as it is read. A figure that the row does not state is NaN.

    A heading has no figures to speak of. An "other" has a value without shares, as accrued
    interest has.
    """

    table: HoldingsTable
    row: Row
    name: str
    shares: float
    price: float
    value: float  # of cash, its amount
    kind: Literal["position", "cash", "total", "heading", "other"] = "position"
    level: Literal["summary", "lot", ""] = ""
    label: str = ""  # the file's own name for it, where an alias gave it `name`

    @property
    def where(self) -> str:
        return self.table.at(self.row.line)

    @property
    def account(self) -> tuple[str, ...]:
        return tuple(self.row.texts[at] for at in self.table.columns("account"))

    @property
    def counted(self) -> bool:
        return math.isfinite(self.shares) and self.shares != 0

    @property
    def is_unvalued(self) -> bool:
        return math.isnan(self.price) and math.isnan(self.value)

    @property
    def at_par(self) -> bool:
        return self.price == 1 or self.value == self.shares

    @property
    def is_currency(self) -> bool:
        return is_money_name(self.name)

    @property
    def may_be_debt(self) -> bool:
        return self.kind == "other" and (self.value < 0 or says(self.name, DEBT))

    @property
    def minor_unit(self) -> str:
        return minor_unit(self.table, self.row, self.name)

    @property
    def currency(self) -> str:
        """That of its price: beside the figure, in a cell of its own, or in the header."""
        if self.minor_unit:
            return MINOR_UNITS[self.minor_unit][0]
        at = self.table.price
        texts = self.row.texts
        codes = [text for text in texts[at or 0 :] + texts if currencies([text]) == {text}]
        codes = [code for code in codes if code != self.name]
        marks = [] if at is None else [texts[at], self.table.header[at]]
        # A code says more than "$", and the first code after the price is the price's.
        found = max(money_currency(marks), money_currency(codes[:1]), key=len)
        return found if len(found) == 3 else row_currency(self.table, self.row) or found

    @property
    def whole_price(self) -> float:
        """The price in pounds where it is stated in pence, by a code or as the value shows."""
        if minor := self.minor_unit:
            return self.price / MINOR_UNITS[minor][1]
        in_pence = math.isclose(self.price * self.shares, 100 * self.value, rel_tol=0.02)
        return self.price / 100 if in_pence else self.price

    @property
    def quote(self) -> tuple[float, str]:
        """What the file says that one share is worth, and in which currency, if it says."""
        if not (self.counted and abs(self.value) > 0):
            return self.whole_price, self.currency
        at = self.table.value or 0
        stated = money_currency([self.table.header[at], self.row.texts[at]])
        per_share = self.value / self.shares
        at_its_price = math.isclose(self.whole_price, per_share, rel_tol=0.005)
        if at_its_price or not self.price > 0:
            return per_share, max(stated, self.currency, key=len)
        return per_share, stated

    @property
    def labels(self) -> list[str]:
        return [label for label in self.row.labels if label not in self.table.header[:1]]


def minor_unit(table: HoldingsTable, row: Row, name: str) -> str:
    """A code such as GBp in a cell other than the row's `name`, or beside its price."""
    at = table.price
    beside = "" if at is None else f"{row.texts[at]} {table.header[at]}"
    texts = [*row.texts, *re.findall(r"[A-Za-z]+", re.sub("(?i)pence", "GBX", beside))]
    return next((text for text in texts if text in MINOR_UNITS and text != name), "")


def row_currency(table: HoldingsTable, row: Row) -> str:
    """The whole currency that a row has under a header such as Currency, or ""."""
    cells = zip(table.header, row.texts, strict=False)
    codes = (text for label, text in cells if meaning(label) == "currency" and not is_blank(text))
    code = next((code for code in codes if re.fullmatch("[A-Za-z]{3}", code)), "")
    return MINOR_UNITS[code][0] if code in MINOR_UNITS else code.upper()


def row_name(table: HoldingsTable, row: Row) -> tuple[str, str]:
    """What a row is called, and its name in the file if the first comes from an alias."""
    columns = (table.name or 0, *table.columns("text"), *table.columns("name"))
    titles = [row.texts[at] for at in columns]
    for title in titles:
        if name := table.names.alias(title):
            return name, title
    return next((t for t in titles if table.names.find(t) or not is_blank(t)), ""), ""
