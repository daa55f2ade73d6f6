"""From a position file to what it holds: shares, values or weights, and cash."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np

from ....common import InputError
from ....common.notes import Note
from ...parsing.numerals import number
from ...settings import ReadSettings
from ..sheets import read_sheets
from .allocation import read_allocation
from .naming import FLAG, NamedColumns
from .shares import read_shares
from .statement import Statement
from .tables import HoldingsTable, find_separator, find_tables, naming_advice
from .words import Names, is_weight_label, words


def read_holdings(
    path: Path,
    closes: Mapping[str, float],
    settings: ReadSettings,
    *,
    cash: float | None = None,
    aliases: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    quoted: Mapping[str, str] | None = None,
) -> Statement:
    """The positions in a file, under the names of `closes`, which are the assets' last prices.

    `cash` stands for whatever cash the file has. `aliases` maps other names to those of assets.
    `columns` names those of the asset and its size; see `NamedColumns`. With `quoted`, the
    currencies of `closes` as far as they are known, cash is read by currency.
    """
    if cash is not None and not math.isfinite(cash):
        raise InputError(f"--holdings-cash must be an amount of money, not {cash}.")
    notes: list[Note] = []
    names = Names(closes, aliases or {})
    named = NamedColumns(columns or {})
    separator_of = partial(find_separator, names=names, named=named)
    sheets = read_sheets(path, settings.encoding, notes, separator_of)
    tables = [table for sheet in sheets for table in find_tables(sheet, names, named)]
    if columns:
        held = _named_tables(tables, named, str(path))
        if named.size != "shares":
            return read_allocation(path, tables, settings.decimal, cash, notes)
    elif _lists_shares(tables):
        held = _position_tables(tables, str(path))
    else:
        return read_allocation(path, tables, settings.decimal, cash, notes)
    return read_shares(path, tables, held, settings.decimal, cash, quoted, notes)


def _named_tables(
    tables: Sequence[HoldingsTable], named: NamedColumns, where: str
) -> list[HoldingsTable]:
    """The tables with the columns that the user named."""
    if not any(table.fixed for table in tables):
        _fix_by_numbers(tables, named)
    fitting = [table for table in tables if table.fixed]
    if not fitting:
        given = ",".join(f"{name}={text}" for name, text in named.given.items())
        raise InputError(
            f"No table of assets in {where} fits {FLAG} {given}. {naming_advice(tables)}"
        )
    for table in fitting:
        label = table.header[table.fixed["shares"][0]] if named.size == "shares" else ""
        if is_weight_label(label) and "anteil" not in words(label):  # which is a share too
            raise InputError(f"{label!r} holds weights, not shares. In {FLAG}, write weight=.")
    return _without_dated([table for table in fitting if not table.lists_deals] or fitting)


def _fix_by_numbers(tables: Sequence[HoldingsTable], named: NamedColumns) -> None:
    """Columns that are named by number fit any table that has assets there."""
    for table in tables:
        header = table.header or [""] * table.sheet.width
        found = named.find(header)
        names = (row.texts[found["name"][0]] for row in table.rows)
        if found and (len(tables) == 1 or any(map(table.names.find, names))):
            table.header = [label or f"column {at + 1}" for at, label in enumerate(header)]
            table.fixed = found


def _lists_shares(tables: Sequence[HoldingsTable]) -> bool:
    """Whether any table counts shares. Where no header says so, columns are fixed by figures."""
    if not any(table.counts_shares and not table.lists_deals for table in tables):
        for table in tables:
            table.fixed = _inferred_columns(table)
    return any(table.counts_shares for table in tables)


def _position_tables(tables: Sequence[HoldingsTable], where: str) -> list[HoldingsTable]:
    """Of the tables that count shares, those that list positions."""
    counting = [table for table in tables if table.counts_shares]
    held = [table for table in counting if not table.lists_deals]
    if not held:
        raise InputError(
            f"{where} lists trades or orders, not holdings. Export your positions. If these are "
            f"your positions: {naming_advice(counting)}"
        )
    counted = set().union(*(table.assets for table in held))
    for table in tables:
        is_valued = table.price is not None and table.value is not None
        if is_valued and not (table.dated or table.lists_deals) and table.assets - counted:
            raise InputError(
                f"{table.at(table.rows[0].line)}: this table values {min(table.assets - counted)}, "
                f"and has no column of shares that we know. {naming_advice([table])}"
            )
    return _without_dated(held)


def _without_dated(held: list[HoldingsTable]) -> list[HoldingsTable]:
    """Beside an undated table, a dated one lists lots or trades."""
    undated = [table for table in held if not table.dated and table.assets]
    for table in [table for table in held if table.dated and undated]:
        if any(other.header == table.header for other in undated):
            continue
        if table.assets and not any(table.assets & other.assets for other in undated):
            raise InputError(
                f"{table.at(table.rows[0].line)}: this table has dates, and assets that the other "
                "lacks. If it lists trades, delete it; if positions, delete its dates."
            )
        if not table.columns("value") or any(other.value is not None for other in undated):
            held.remove(table)
    return held


def _inferred_columns(table: HoldingsTable) -> dict[str, list[int]]:
    """The columns of shares, price and value, where shares x a price near ours is the value."""
    name = table.name
    if name is None:
        return {}
    assets = [(row, table.names.find(row.texts[name])) for row in table.rows]
    held = [(row, table.names.closes[asset]) for row, asset in assets if asset]
    fits: set[tuple[int, ...]] = set()
    if len(held) < 2:
        return {}
    for mark in ".,":
        figures = np.array([[number(cell, mark) for cell in row.cells] for row, _ in held])
        columns = {at: c for at, c in enumerate(figures.T) if np.isfinite(c).all() and c.any()}
        ours = [close for _, close in held]
        for price in [at for at in columns if np.allclose(columns[at], ours, rtol=0.1)]:
            fits |= {
                (shares, price, value)
                for shares, value in permutations(columns.keys() - {price}, 2)
                if np.allclose(columns[shares] * columns[price], columns[value], rtol=1e-3)
            }
    if len(fits) != 1:
        return {}
    return {kind: [at] for kind, at in zip(("shares", "price", "value"), *fits, strict=True)}
