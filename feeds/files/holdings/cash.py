"""The cash of a position file, and the amounts that it states beside its table of positions."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ....common import InputError
from ....common.words import some
from ...parsing.numerals import CellValue, number
from .lines import Line
from .tables import HoldingsTable, Row
from .words import (
    MONEY,
    currencies,
    differ,
    is_cash_label,
    is_movement_label,
    mentions,
    money_currency,
    named_currencies,
    words,
)

_ASK = "Give the amount with --holdings-cash."


class Amount(NamedTuple):
    amount: float
    source: str  # in words
    currency: str = ""  # where the file names it


def statements(
    table: HoldingsTable, rows: Sequence[Row], decimal: str, is_label: Callable[[str], bool]
) -> Iterator[Amount]:
    """Amounts outside a list of positions: after a label of one kind, or under it."""
    titles = [*table.title, *table.header]
    is_of_cash = is_label is is_cash_label and mentions(titles, MONEY | {"balance"})
    for row in rows:
        cells = [part for cell in row.cells for part in _label_and_amount(cell, is_label)]
        values = [number(cell, decimal) for cell in cells]
        figures = {at: value for at, value in enumerate(values) if math.isfinite(value)}
        if not (table.counts_shares or any(table.header[row.width :])):
            moves = {at for at, label in enumerate(table.header) if is_movement_label(label)}
            figures = {at: figures[at] for at in sorted(figures.keys() - moves - row.dates)}
        labels = {at: text for at, text in enumerate(cells) if isinstance(text, str) and text}
        for at, label in labels.items():
            only_a_code = (
                is_of_cash
                and currencies([label])
                and not any(words(labels[other]) for other in labels.keys() - figures.keys())
            )
            after = {column: value for column, value in figures.items() if column > at}
            if after and (is_label(label) or only_a_code):
                chosen = [
                    c for c in (*table.columns("value"), *table.columns("amount")) if c in after
                ]
                for amount in {after[chosen[0]]} if chosen else set(after.values()):
                    heads = [table.header[at] for at in chosen[:1]]
                    yield _stated(amount, label, row, heads, table.header)
                break
        for at, label in enumerate(table.header):
            if at in figures and is_label(label) and not (table.assets or table.counts_shares):
                yield _stated(figures[at], label, row, [label], [])


def _label_and_amount(cell: CellValue, is_label: Callable[[str], bool]) -> list[CellValue]:
    """One cell may hold both, as in "Cash: 2,500"."""
    if isinstance(cell, str) and is_label(cell.partition(":")[0]) and cell.partition(":")[2]:
        return [part.strip() for part in cell.split(":", 1)]
    return [cell]


def _stated(amount: float, label: str, row: Row, above: list[str], header: list[str]) -> Amount:
    """The currency is that in the amount's own header, else in its row, else in the table's."""
    currency = max(map(money_currency, (above, row.texts, header)), key=len)
    return Amount(amount, f"{label.strip(': ')}, line {row.line}", currency)


def settle(rows: Sequence[Line], stated: Sequence[Amount], where: str) -> Amount:
    """The sum of the cash rows. Any cash that is stated elsewhere must agree with it."""
    if not rows and not stated:
        raise InputError(
            f"{where} has no row named cash. Add one, or give --holdings-cash, with 0 if there is "
            "none."
        )
    cash = _sum(rows, where) if rows else max(stated, key=lambda cash: bool(cash.amount))
    known = [0.0, cash.amount, *(row.value for row in rows)]
    for other in stated:
        foreign = other.amount and differ(other.currency, cash.currency)
        if foreign or all(abs(other.amount - amount) >= 1 for amount in known):
            raise InputError(
                f"{where} states cash of {cash.amount:,.2f} ({cash.source}) and of "
                f"{other.amount:,.2f} ({other.source}). {_ASK}"
            )
    if cash.currency:
        return cash
    alike = (other.currency for other in stated if abs(other.amount - cash.amount) < 1)
    return cash._replace(currency=max(alike, key=len, default=""))


def _states_currency(row: Line) -> bool:
    """Whether a row's amount is in a currency that the file may name, unlike a converted one."""
    converted = row.counted and row.shares != 1 and abs(row.value - row.shares) >= 1
    return bool(row.table.value_currency or (row.value and not converted))


def _currencies(row: Line) -> set[str]:
    """Those of a row of cash: by the header of the values, else by a code, a name or a sign."""
    if row.table.value_currency:
        return {row.table.value_currency}
    signed = {money_currency(row.row.texts)} - {""}
    return row.row.currencies or named_currencies(row.name) or signed


def may_be_owed(line: Line) -> InputError:
    """The refusal of what may be a debt, since orders that leave it out would spend a loan."""
    alias = f' Or add it to the cash with --alias "{line.name}=cash".' if line.value < 0 else ""
    return InputError(
        f"{line.where}: {line.name!r} of {line.value:,.2f} may be a debt. Give the cash that is "
        f"left after it with --holdings-cash.{alias}"
    )


def _sum(rows: Sequence[Line], where: str) -> Amount:
    table = rows[0].table
    stated = [_currencies(row) for row in rows if _states_currency(row)]
    codes = set().union(*stated)
    named = codes - {"$"}
    if len(named) == 1 and not all(found - {"$"} for found in stated):
        # Beside "Euro cash", plain "Cash" is in euros only if the positions are too.
        held = [row.texts for row in table.rows if any(map(table.names.find, row.texts))]
        usual = {money_currency(texts).replace("$", "USD") for texts in (table.header, *held)}
        if not named & usual:
            raise InputError(
                f"{where} has cash in {min(named)}, and more in no named currency. {_ASK}"
            )
        codes = named
    if not codes:
        codes = {money_currency([table.header[table.value or 0]])} - {""}
    if len(codes) > 1:
        raise InputError(f"{where} has cash in {some(sorted(codes))}, and no rate. {_ASK}")
    parts = [f"{row.name}, line {row.row.line}" for row in rows]
    if len(rows) > 1:
        parts = [f"{row.value:,.2f} as {part}" for row, part in zip(rows, parts, strict=True)]
    return Amount(math.fsum(row.value for row in rows), "; ".join(parts), min(codes, default=""))
