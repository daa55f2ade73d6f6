"""The decimal mark of a position file, whose few figures often leave it open."""

import re
from collections.abc import Sequence

from ....common import InputError
from ...parsing.numerals import CellValue, decimal_mark, is_number
from .tables import HoldingsTable
from .words import MONEY, mentions


def find_decimal(held: Sequence[HoldingsTable], tables: Sequence[HoldingsTable]) -> str:
    """Money has no third decimal, so cash of 2,500 settles what 1,200 is."""
    money = [cell for table in held for cell in _under(table, table.value)]
    money += [cell for table in tables for cell in _about_cash(table)]
    used = [*money, *(cell for table in held for cell in _under(table, table.shares, table.price))]
    sheet = held[0].sheet
    try:
        return decimal_mark(used, sheet.cells.ravel(), sheet.separator, sheet.where)
    except InputError:
        written = [cell for cell in used if isinstance(cell, str) and is_number(cell)]
        marks = set(re.findall(r"\d([.,])\d{3}\b", " ".join(c for c in written if c in money)))
        padded = all(re.search(r"[.,]", cell) for cell in written)  # as 10.000 may be
        if len(marks) != 1 or (padded and sheet.separator not in marks):
            raise
        return "," if marks == {"."} else "."


def _under(table: HoldingsTable, *columns: int | None) -> list[CellValue]:
    return [row.cells[at] for row in table.rows for at in columns if at is not None]


def _about_cash(table: HoldingsTable) -> list[str]:
    """The texts of the rows that speak of cash and of no asset, less a label such as "Cash:"."""
    rows = [row for row in table.rows if mentions([*row.labels, *table.header], MONEY)]
    cells = (
        cell for row in rows if not any(map(table.names.find, row.texts)) for cell in row.cells
    )
    return [cell.rpartition(":")[2].strip() for cell in cells if isinstance(cell, str)]
