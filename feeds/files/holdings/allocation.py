"""A table without shares, which gives each holding as a weight or as a sum of money."""

import math
from collections.abc import Sequence
from pathlib import Path

from ....common import InputError
from ....common.notes import Kind, Note
from ....common.words import some
from ...parsing.numerals import CellValue, as_text, decimal_mark, is_number, number
from .cash import replaced_cash, settle, statements
from .decimals import find_decimal
from .lines import minor_unit, row_currency, row_name
from .naming import FLAG
from .statement import Amount, Position, Statement, Unit
from .tables import HoldingsTable, Row, naming_advice
from .words import (
    CASH,
    CLASSES,
    TOTAL,
    is_blank,
    is_cash_label,
    is_money_name,
    is_weight_label,
    money_currency,
    named_currencies,
    says,
)

ROUNDING = 0.005  # of a total, for weights and values that are rounded line by line
MOST_AS_FRACTIONS = 3  # the gross of plain weights; up to `LEAST_AS_PERCENT` they may be either
LEAST_AS_PERCENT = 20
MOST_AS_PERCENT = 500


def read_allocation(
    path: Path,
    tables: Sequence[HoldingsTable],
    decimal: str | None,
    given_cash: float | None,
    notes: list[Note],
) -> Statement:
    table, column, unit = _find_column(tables, path)
    decimal = decimal or _decimal(table, column, unit, tables)
    sizes = _sizes(table, column, unit, decimal)
    held, cash, totals = _sorted_rows(table, column, sizes)
    if unread := {name for other in tables for name in other.assets} - table.assets:
        message = f"Named in {path} outside the table, and not counted: {some(sorted(unread))}."
        notes.append(Note.warning(message, Kind.HOLDINGS))
    checked = _check_totals(held, cash, totals, path)
    if unit == "weights":
        held = [position._replace(currency="") for position in held]
        cash = _rest_as_cash(held, cash, given_cash, path)
    elif given_cash is not None:
        notes += replaced_cash([balance.amount for balance in cash])
        cash = [Amount(given_cash, "--holdings-cash")]
    elif not cash:
        beside = {other: [row for row in other.rows if row not in sizes] for other in tables}
        stated_cash = statements(beside, decimal, is_cash_label)
        cash = [settle([], stated_cash, str(path))] if stated_cash else []
    return Statement(
        unit=unit,
        positions=tuple(held),
        balances=tuple(cash or [Amount(0.0, "the file has no row for it")]),
        currencies=_currencies(table),
        checked=checked,
        notes=tuple(notes),
    )


def _sorted_rows(
    table: HoldingsTable, column: int, sizes: dict[Row, float]
) -> tuple[list[Position], list[Amount], list[float]]:
    """The positions, the cash and the totals."""
    held, cash, totals = [], [], []
    for row, size in sizes.items():
        name, label = row_name(table, row)
        asset = table.names.find(name)
        stated = money_currency([table.header[column], row.texts[column]])
        own = row_currency(table, row)
        if not asset and (not name or says(name, TOTAL, CLASSES)):
            totals.append(size)
        elif not asset and (says(name, CASH) or is_money_name(name)):
            own = money_currency([name]) or min(named_currencies(name), default=own)
            source = f"{label or name}, line {row.line}"
            cash.append(Amount(size, source, max(stated, own, key=len), own))
        else:
            held.append(Position(asset or name, size, math.nan, max(stated, own, key=len), label))
    return held, cash, totals


def _find_column(tables: Sequence[HoldingsTable], path: Path) -> tuple[HoldingsTable, int, Unit]:
    """The one table of assets, and its one column of values or else of weights."""
    named = [table for table in tables if table.fixed]
    listing = named or [table for table in tables if table.assets and table.name is not None]
    if len(listing) > 1:
        raise InputError(
            f"{listing[1].at(listing[1].rows[0].line)} starts a second table of assets, and "
            f"neither has a column of shares that we know. Keep one. {naming_advice(listing)}"
        )
    for table in listing or [table for table in tables if table.name is not None]:
        if found := _size_column(table):
            return table, *found
    raise InputError(
        f"{path} has no single header that we know for the columns asset and shares, weight or "
        f"value. {naming_advice(tables)}"
    )


def _size_column(table: HoldingsTable) -> tuple[int, Unit] | None:
    if table.fixed:
        weights = table.fixed.get("weight")
        return (weights[0], "weights") if weights else (table.fixed["value"][0], "values")
    if table.lists_deals or _has_several_dates(table):
        return None
    labelled = [at for at, label in enumerate(table.header) if is_weight_label(label)]
    choices: dict[Unit, list[int]] = {"values": table.columns("value"), "weights": labelled}
    for unit, columns in choices.items():
        filled = [at for at in columns if any(is_number(row.cells[at]) for row in table.rows)]
        if len(filled) == 1:
            return filled[0], unit
    return None


def _has_several_dates(table: HoldingsTable) -> bool:
    """Whether an asset is listed on several days, as in a history of weights."""
    names = [row_name(table, row)[0] for row in table.rows if row.dates]
    return len(set(names)) < len(names)


def _decimal(table: HoldingsTable, column: int, unit: Unit, tables: Sequence[HoldingsTable]) -> str:
    if unit == "values":
        return find_decimal([table], tables)
    cells = (_without_percent(row.cells[column]) for row in table.rows)
    sheet = table.sheet
    return decimal_mark(cells, sheet.cells.ravel(), sheet.separator, sheet.where, small=True)


def _without_percent(cell: CellValue) -> CellValue:
    return cell.rstrip("% ") if isinstance(cell, str) else cell


def _sizes(table: HoldingsTable, column: int, unit: Unit, decimal: str) -> dict[Row, float]:
    """The figure of each row that has one, with weights as fractions."""
    sizes = {}
    for row in table.rows:
        cell = row.cells[column]
        size = number(_without_percent(cell) if unit == "weights" else cell, decimal)
        table.check_fits(row)
        name = row_name(table, row)[0]
        if math.isfinite(size):
            sizes[row] = size
        elif table.names.find(name) or (name and not is_blank(row.texts[column])):
            raise InputError(
                f"{table.at(row.line)}: expected a number for {name!r} under "
                f"{table.header[column]!r}, not {row.texts[column]!r}. Write 0 for none."
            )
    if unit == "values":
        return sizes
    whole = _whole(table, column, sizes)
    return {row: size / whole for row, size in sizes.items()}


def _whole(table: HoldingsTable, column: int, sizes: dict[Row, float]) -> float:
    """What stands for all of the equity, 1 or 100: by percent signs, or by the weights' sum."""
    signed = {as_text(row.cells[column]).endswith("%") for row, size in sizes.items() if size}
    if signed == {True}:
        return 100
    names = {row: row_name(table, row)[0] for row in sizes}
    parts = [sizes[row] for row, name in names.items() if name and not says(name, TOTAL, CLASSES)]
    gross = sum(map(abs, parts))
    says_percent = any(mark in table.header[column].casefold() for mark in ("%", "perc", "pct"))
    if True not in signed:
        if math.isclose(sum(parts), 1, abs_tol=ROUNDING) and gross < LEAST_AS_PERCENT:
            return 1
        if gross <= MOST_AS_FRACTIONS and not says_percent:
            return 1
        if (MOST_AS_FRACTIONS if says_percent else LEAST_AS_PERCENT) <= gross <= MOST_AS_PERCENT:
            return 100
    raise InputError(
        f"{table.sheet.where}: the weights under {table.header[column]!r} add up to {gross:g}, "
        "which does not tell fractions from percent. Write each with a percent sign, as 60%. If "
        f"they are sums of money, name the column as value= in {FLAG}."
    )


def _check_totals(
    held: Sequence[Position], cash: Sequence[Amount], totals: Sequence[float], path: Path
) -> str:
    """Refuse a total that is not the sum, with or without the cash. Returns what was checked."""
    if not totals or len({position.currency for position in held}) > 1:
        return ""
    invested = sum(position.size for position in held)
    sums = invested, invested + sum(balance.amount for balance in cash)
    if not any(math.isclose(totals[-1], found, rel_tol=ROUNDING) for found in sums):
        raise InputError(
            f"{path} states a total of {totals[-1]:,.10g}, and the lines add up to "
            f"{sums[1]:,.10g}. Look for a line that is missing or there twice; if none is, delete "
            "the total."
        )
    return "total"


def _rest_as_cash(
    held: Sequence[Position], cash: Sequence[Amount], given: float | None, path: Path
) -> list[Amount]:
    """Weights of cash, which make the whole 1."""
    if given:
        raise InputError(f"{path} holds weights, and their rest is the cash. Drop --holdings-cash.")
    stated = [balance._replace(currency="") for balance in cash]
    total = sum(position.size for position in held) + sum(balance.amount for balance in cash)
    if any(not balance.held_in for balance in cash) and abs(total - 1) > ROUNDING:
        raise InputError(
            f"With {some(balance.source for balance in cash)}, the weights in {path} add up to "
            f"{total:.1%}. Correct them, or delete the row of cash, which is then the rest."
        )
    return [*stated, Amount(1 - total, "the rest")] if abs(total - 1) > 1e-9 else stated


def _currencies(table: HoldingsTable) -> dict[str, str]:
    """Each asset's currency, where a column states it."""
    found = {}
    for row in table.rows:
        name, label = row_name(table, row)
        asset = table.names.own(label or name)
        if asset and (code := row_currency(table, row)):
            found[asset] = minor_unit(table, row, name) or code
    return found
