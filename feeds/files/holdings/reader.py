"""From a position file to what it holds: shares, values or weights, and cash."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from ....common import InputError
from ....common.notes import Note
from ...settings import ReadSettings
from ..sheets import read_sheets
from .allocation import read_allocation
from .naming import NamedColumns
from .record import Holdings
from .shares import read_shares
from .tables import find_separator, find_tables, lists_shares, named_tables, position_tables
from .words import Names


def read_holdings(
    path: Path,
    closes: Mapping[str, float],
    settings: ReadSettings,
    *,
    cash: float | None = None,
    aliases: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    quoted: Mapping[str, str] | None = None,
) -> Holdings:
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
        held = named_tables(tables, named, str(path))
        if named.size != "shares":
            return read_allocation(path, held, settings.decimal, cash, notes)
    elif lists_shares(tables):
        held = position_tables(tables, str(path))
    else:
        return read_allocation(path, tables, settings.decimal, cash, notes)
    return read_shares(path, tables, held, settings.decimal, cash, quoted, notes)
