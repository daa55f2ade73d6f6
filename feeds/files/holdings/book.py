"""From a position file to the shares and the cash that it holds."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ....common import InputError
from ....common.notes import Kind, Note
from ....common.words import count, fold, some
from ...parsing.numerals import CellValue, as_text, decimal_mark, is_number
from ...settings import ReadSettings
from ..sheets import read_sheets
from .cash import Amount, may_be_owed, settle, statements
from .checks import (
    check_count,
    check_values,
    check_worth,
    failed_total,
    is_stated_total,
    with_subtotals,
)
from .lines import Line, read_lines, with_amount
from .lots import positions, without_repeated_lots, without_repeated_tables
from .naming import NamedColumns
from .tables import HoldingsTable, find_separator, find_tables, named_tables, position_tables
from .words import (
    MONEY,
    Names,
    base_currency,
    is_cash_label,
    is_worth_label,
    mentions,
    money_currency,
)

PRICE_GAP = 0.15  # between a share's value in the file and its last close; more than days explain


@dataclass(frozen=True)
class Book:
    shares: dict[str, float]  # traded or not
    cash: Amount
    prices: dict[str, float]  # of one share, where the file states a value or a price
    currencies: dict[str, str]  # of our last closes, where the file shows it
    uncounted: tuple[str, ...]  # what has a value, but no shares
    checked: str  # what the reading was checked against, in words; "" for nothing
    notes: tuple[Note, ...]


def read_holdings(
    path: Path,
    closes: Mapping[str, float],
    settings: ReadSettings,
    *,
    cash: float | None = None,
    aliases: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> Book:
    """The positions in a file, under the names of `closes`, which are the assets' last prices.

    `cash` stands for whatever cash the file has. `aliases` maps other names to those of assets.
    `columns` names those of the asset and its shares; see `NamedColumns`.
    """
    if cash is not None and not math.isfinite(cash):
        raise InputError(f"--holdings-cash must be an amount of money, not {cash}.")
    notes: list[Note] = []
    names = Names(closes, aliases or {})
    named = NamedColumns(columns or {})
    separator_of = partial(find_separator, names=names, named=named)
    sheets = read_sheets(path, settings.encoding, notes, separator_of)
    tables = [table for sheet in sheets for table in find_tables(sheet, names, named)]
    held = named_tables(tables, named, str(path)) if columns else position_tables(tables, str(path))
    decimal = settings.decimal or _decimal(held, tables)

    read = {table: read_lines(table, decimal, cash_is_given=cash is not None) for table in held}
    values = check_values([line for lines in read.values() for line in lines], decimal)
    once = {table: without_repeated_lots(with_subtotals(lines)) for table, lines in read.items()}
    lines = _with_cash_totals(without_repeated_tables(once), decimal)
    # Cash and the account's worth may be stated on any row that is no position.
    beside = {table: table.rows for table in tables if not table.lists_deals}
    for table in read:
        beside[table] = [line.row for line in read[table] if line.kind == "heading"]
    stated: list[Amount] = []
    worth: list[Amount] = []
    for table, rows in beside.items():
        stated += statements(table, rows, decimal, is_cash_label)
        worth += statements(table, rows, decimal, is_worth_label)
    debts = [line for line in lines if line.may_be_debt]
    if debts and cash is None:
        raise may_be_owed(debts[0])
    money = _cash(lines, stated, cash, closes, path, notes)
    if cash is None and not money.currency:
        texts = (list(map(as_text, cells)) for sheet in sheets for cells in sheet.cells)
        money = money._replace(currency=max(map(base_currency, texts), key=len))
    every_line = [line for found in read.values() for line in found]
    remarks = [row for rows in beside.values() for row in rows]
    remarks += [line.row for line in lines if line.kind == "total"]
    counts = check_count(remarks, [lines, every_line, *read.values()], str(path))
    totals = _check_totals(lines, [money.amount, *(other.amount for other in stated)], notes)
    totals += check_worth(lines, money.amount, worth, str(path))
    notes += _left_out(tables, read, once, lines, path)
    passed = {"value": values, "total": totals, "count": counts}
    return Book(
        shares=positions(lines),
        cash=money,
        prices=_stated_prices(lines),
        currencies=_currencies_of_closes(lines, closes),
        uncounted=tuple(
            line.name or f"line {line.row.line}"
            for line in lines
            if line.kind == "other" and line not in debts
        ),
        checked=" and ".join(count(times, noun) for noun, times in passed.items() if times),
        notes=tuple(notes),
    )


def _stated_prices(lines: Sequence[Line]) -> dict[str, float]:
    """The price of one share of each position, from its value or else from its stated price."""
    return {
        line.name: line.value / line.shares if math.isfinite(line.value) else line.price
        for line in lines
        if line.kind == "position" and line.counted and (abs(line.value) > 0 or line.price > 0)
    }


def _currencies_of_closes(lines: Sequence[Line], closes: Mapping[str, float]) -> dict[str, str]:
    """For each asset, the currency of whichever is nearer to our close: its price or its value."""
    found = {}
    for line in lines:
        if line.kind != "position" or line.name not in closes or not line.counted:
            continue
        at = line.table.value
        of_value = "" if at is None else money_currency([line.table.header[at], line.row.texts[at]])
        per_share = line.value / line.shares
        quotes = [(line.price, line.currency), (per_share, of_value)]
        if math.isclose(line.price, per_share, rel_tol=0.005) or not line.price > 0:
            quotes = [(per_share, max(of_value, line.currency, key=len))]
        gaps = [(abs(price / closes[line.name] - 1), code) for price, code in quotes if price > 0]
        gap, code = min(gaps, default=(0.0, line.currency))
        if gap < PRICE_GAP and code:
            found[line.name] = code
    return found


def _decimal(held: Sequence[HoldingsTable], tables: Sequence[HoldingsTable]) -> str:
    """The decimal mark. Money has no third decimal, so cash of 2,500 settles what 1,200 is."""

    def under(table: HoldingsTable, *columns: int | None) -> list[CellValue]:
        return [row.cells[at] for row in table.rows for at in columns if at is not None]

    money = [cell for table in held for cell in under(table, table.value)]
    for table in tables:
        for row in table.rows:
            about_money = mentions([*row.labels, *table.header], MONEY)
            if about_money and not any(map(table.names.find, row.texts)):
                money += [c.rpartition(":")[2].strip() for c in row.cells if isinstance(c, str)]
    used = [*money, *(cell for table in held for cell in under(table, table.shares, table.price))]
    sheet = held[0].sheet
    try:
        return decimal_mark(used, sheet.cells.ravel(), sheet.separator, sheet.where)
    except InputError:
        written = [cell for cell in used if isinstance(cell, str) and is_number(cell)]
        grouped = (re.findall(r"\d([.,])\d{3}\b", cell) for cell in written if cell in money)
        marks = {mark for found in grouped for mark in found}
        padded = all(re.search(r"[.,]", cell) for cell in written)  # as 10.000 may be
        if len(marks) != 1 or (padded and sheet.separator not in marks):
            raise
        return "," if marks == {"."} else "."


def _with_cash_totals(lines: list[Line], decimal: str) -> list[Line]:
    """With no other row of cash, "Total cash" is the cash."""
    if any(line.kind == "cash" for line in lines):
        return lines
    first = next(
        (line for line in lines if line.kind == "total" and is_cash_label(line.name)), None
    )
    return [with_amount(line, decimal) if line is first else line for line in lines]


def _cash(
    lines: Sequence[Line],
    stated: Sequence[Amount],
    given: float | None,
    closes: Mapping[str, float],
    path: Path,
    notes: list[Note],
) -> Amount:
    rows = [line for line in lines if line.kind == "cash"]
    if given is not None:
        found = [f"{row.value:,.2f}" for row in rows] or [f"{cash.amount:,.2f}" for cash in stated]
        if found:
            message = f"--holdings-cash replaces the file's cash of {', '.join(found)}."
            notes.append(Note.warning(message, Kind.HOLDINGS))
        return Amount(given, "--holdings-cash")
    namesake = next(
        (name for name in positions(lines) if fold(name) == "cash" and name in closes), None
    )
    if namesake is None or rows or stated:
        return settle(rows, stated, str(path))
    if closes[namesake] != 1:
        raise InputError(
            f"The prices have an asset called {namesake!r}, so that row of {path} may be its "
            "shares or your money. For shares, add a row named 'cash balance' or give "
            "--holdings-cash; for money, rename the row to 'cash balance'."
        )
    return Amount(0.0, f"the row {namesake!r} is the asset of that name, whose price is 1")


def _check_totals(lines: Sequence[Line], cash: Sequence[float], notes: list[Note]) -> int:
    total = failed_total(lines, cash)
    if total is None:
        return sum(map(is_stated_total, lines))
    if len(total.table.currencies) > 1 and not total.table.value_currency:
        message = f"{total.where}: a total over several currencies cannot be checked."
        notes.append(Note.warning(message, Kind.HOLDINGS))
        return 0
    counted = (line.value for line in lines if line.kind in ("position", "cash", "other"))
    raise InputError(
        f"{total.where} states a total of {total.value:,.2f}, and the lines add up to "
        f"{sum(filter(math.isfinite, counted)):,.2f}. Look for a line that is missing or there "
        "twice; if none is, delete the total."
    )


def _left_out(
    tables: Sequence[HoldingsTable],
    read: Mapping[HoldingsTable, list[Line]],
    once: Mapping[HoldingsTable, list[Line]],
    lines: Sequence[Line],
    path: Path,
) -> list[Note]:
    """Notes on the lines that name an asset and were added up, or not counted."""
    notes = []
    used = {line.table for line in lines}
    names = [line.name for line in lines if line.kind == "position"]
    twice = [name for name in dict.fromkeys(names) if names.count(name) > 1]
    if twice:
        message = f"On more than one line of {path}, and added up: {some(twice)}."
        notes.append(Note(message, Kind.HOLDINGS))
    repeats = sum(len(read[table]) - len(once[table]) for table in used)
    if repeats:
        message = (
            f"{path} repeats shares in {count(repeats, 'line')} of lots or sums; they count once."
        )
        notes.append(Note(message, Kind.HOLDINGS))
    unread = [
        f"line {table.rows[0].line}" if table.sheet.separator else f"sheet {table.sheet.name!r}"
        for table in tables
        if table not in used and table.assets
    ]
    if unread:
        message = f"Other tables of {path} are not counted: {', '.join(unread)}."
        notes.append(Note(message, Kind.HOLDINGS))
    return notes
