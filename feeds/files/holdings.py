"""A holdings file: one row per asset with its shares, and a row for cash."""

import math
from dataclasses import dataclass
from pathlib import Path

from ...common import InputError
from ..settings import ReadSettings
from .numerals import as_text, decimal_mark, number
from .sheets import Sheet, read_sheets
from .vocabulary import fold, meaning

_SHARES = ("shares", "quantity", "qty", "units", "position", "size")
_SHAPE = "It needs the columns asset and shares, and a row named cash."


@dataclass(frozen=True)
class Book:
    shares: dict[str, float]
    cash: float
    notes: tuple[str, ...]


def read_holdings(
    path: Path, assets: list[str], settings: ReadSettings, given_cash: float | None = None
) -> Book:
    """Names that match one of `assets` in all but case take its spelling. Lots are added up."""
    notes: list[str] = []
    for sheet in read_sheets(path, settings.encoding, notes, separator_of=_separator):
        if rows := _rows(sheet):
            break
    else:
        raise InputError(f"{path} lists no holdings under a header that we know. {_SHAPE}")
    cells = [cell for _, _, cell in rows]
    decimal = settings.decimal or decimal_mark(
        cells, sheet.cells.ravel(), sheet.separator, sheet.where
    )
    spelling = {asset.casefold(): asset for asset in assets}
    shares: dict[str, float] = {}
    cash = []
    for line, name, cell in rows:
        amount = number(cell, decimal)
        if not name or not math.isfinite(amount):
            raise InputError(
                f"{sheet.where}, line {line}: expected an asset and a number, not {name!r} and "
                f"{as_text(cell)!r}. Correct or delete the line."
            )
        if name.casefold() == "cash" and name not in assets:
            cash.append(amount)
            continue
        asset = name if name in assets else spelling.get(name.casefold(), name)
        if asset in shares:
            notes.append(f"{asset} is on more than one line of {path}; they are added up.")
        shares[asset] = shares.get(asset, 0.0) + amount
    if given_cash is not None:
        cash = [given_cash]
    if not cash:
        raise InputError(f"{path} has no row named cash. Add one, with 0 if there is none.")
    if len(cash) > 1:
        notes.append(f"Cash is on more than one line of {path}; they are added up.")
    return Book(shares, sum(cash), tuple(notes))


def _header(cells: list[str]) -> tuple[int, int] | None:
    """The columns of the names and of the shares, if this row is the header."""
    names = [at for at, cell in enumerate(cells) if meaning(cell) == "ticker"]
    names.sort(key=lambda at: fold(cells[at]) not in ("asset", "ticker", "symbol"))
    folded = [fold(cell) for cell in cells]
    counts = [folded.index(word) for word in _SHARES if word in folded]
    return (names[0], counts[0]) if names and counts else None


def _separator(text: str) -> str:
    lines = text.splitlines()[:200]
    return next((m for m in "\t;|, " if any(_header(line.split(m)) for line in lines)), ",")


def _rows(sheet: Sheet) -> list[tuple[int, str, str | float]]:
    """(line, name, shares) for each filled row under the header."""
    for top, cells in enumerate(sheet.cells):
        if columns := _header([as_text(cell) for cell in cells]):
            width = max(at for at, cell in enumerate(cells) if cell != "") + 1
            rows = []
            for line, row in enumerate(sheet.cells[top + 1 :], start=top + 2):
                if any(cell != "" for cell in row[width:]):
                    raise InputError(
                        f"{sheet.where}, line {line} has more cells than the header. Put quotes "
                        "around a number that holds a comma."
                    )
                if any(row[column] != "" for column in columns):
                    rows.append((line, as_text(row[columns[0]]), row[columns[1]]))
            return rows
    return []
