"""Finding the table in a sheet: its column of dates, its header rows and its dated rows."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common import InputError
from ...common.words import count
from ..history import WARNING
from ..settings import MAX_ASSETS, ReadSettings, check_limit
from .dates import is_date, is_written_date, parse_dates
from .numerals import as_text, decimal_mark, is_number
from .sheets import Sheet
from .vocabulary import meaning, rank

_HEAD = 200  # rows searched for the column of dates
_SAMPLE = 50  # filled cells that tell what a column holds


class NoTableError(InputError):
    """The sheet holds no dated rows at all."""


@dataclass(frozen=True, eq=False)
class Table:
    """Dated rows. `header` is the rows above them that say something about other columns."""

    where: str
    header: list[list[str]]
    cells: NDArray[np.object_]
    lines: list[int]
    date_column: int
    times: pd.DatetimeIndex
    separator: str

    def sample(self, column: int) -> list[str]:
        """Some of the distinct values in a column."""
        distinct = pd.unique(self.cells[:, column])[:_SAMPLE]
        return [as_text(cell) for cell in distinct if cell != ""]

    @cached_property
    def others(self) -> list[int]:
        """Every column but the dates."""
        return [column for column in range(self.cells.shape[1]) if column != self.date_column]

    @cached_property
    def numeric(self) -> list[int]:
        """The columns with numbers in them."""
        return [column for column in self.others if any(map(is_number, self.sample(column)))]

    @cached_property
    def stacked(self) -> bool:
        """Whether dates repeat as they do when assets are stacked in rows."""
        return bool(self.times.duplicated().mean() > 0.2)

    def decimal(self, columns: list[int]) -> str:
        """The decimal mark, given the columns that hold prices."""
        prices = (cell for column in columns for cell in self.cells[:, column])
        others = (cell for column in self.others for cell in self.cells[:, column])
        return decimal_mark(prices, others, self.separator, self.where)


def find_table(sheet: Sheet, settings: ReadSettings, notes: list[str]) -> Table:
    """The table in `sheet`, without titles, blank rows and footers."""
    cells, where = sheet.cells, sheet.where
    check_limit(where, cells.shape[1], 10 * MAX_ASSETS, "columns")
    column = _date_column(sheet)
    texts = [as_text(cell) for cell in cells[:, column]]
    dated = list(map(cache(is_date), texts))

    def has_numbers(row: int) -> bool:
        return any(is_number(cell) for at, cell in enumerate(cells[row]) if at != column)

    first = next((row for row, yes in enumerate(dated) if yes and has_numbers(row)), None)
    if first is None:
        raise InputError(f"{where} has dates but no prices beside them. Export it again.")
    while first and (dated[first - 1] or not any(cells[first - 1])):
        first -= 1
    rows = [row for row in range(first, len(dated)) if dated[row]]
    above = [[as_text(cell) for cell in row] for row in cells[:first]]

    def not_a_date(row: int) -> InputError:
        return InputError(
            f"{where}, line {row + 1}: {texts[row]!r} is not a date. Correct it to a form such as "
            "2024-01-31, or delete the line."
        )

    if above and meaning(texts[first - 1]) != "date":
        filled = [cell for at, cell in enumerate(above[-1]) if cell and at != column]
        if filled and all(map(is_number, filled)) and not all(map(str.isdigit, filled)):
            raise not_a_date(first - 1)
    skipped = [row for row in range(first, len(dated)) if not dated[row] and any(cells[row])]
    for row in skipped:
        if [as_text(cell) for cell in cells[row]] in above:  # the header again
            continue
        if meaning(texts[row]) == "date" and row < rows[-1]:
            raise InputError(
                f"{where}, line {row + 1} starts a second table with other columns. Give each "
                "table a file of its own."
            )
        if has_numbers(row) and (row < rows[-1] or texts[row][:1].isdigit()):
            raise not_a_date(row)
    if skipped:
        level = WARNING if any(map(has_numbers, skipped)) else ""
        notes.append(
            f"{level}{where}: skipped {count(len(skipped), 'line')} without a date, first line "
            f"{skipped[0] + 1} ({texts[skipped[0]][:40]!r})."
        )
    if sheet.separator:
        _check_widths(sheet, rows, notes)
        # R leaves out the header of the row names, and the separator after it.
        short = first == 1 and 1 < sheet.widths[0] == cells.shape[1] - 1 and cells[1, -1]
        if short and column == 0 and texts[0] and meaning(texts[0]) != "date":
            above[0] = ["", *above[0][:-1]]
    lines = [row + 1 for row in rows]
    times = parse_dates([texts[row] for row in rows], lines, settings, where, notes)
    header = [row for row in above if any(row[:column] + row[column + 1 :])]
    return Table(where, header, cells[rows], lines, column, times, sheet.separator)


def _date_column(sheet: Sheet) -> int:
    """Among the columns that are mostly dates, the best named, or else the first."""
    head = [[as_text(cell) for cell in row] for row in sheet.cells[:_HEAD]]
    found = []
    for column, texts in enumerate(zip(*head, strict=True)):
        names = [rank(t) for t in texts if not t[:1].isdigit() and meaning(t) == "date"]
        written = sum(map(is_written_date, texts))
        # A bare number is a date only where a date is expected.
        dates = sum(map(is_date, texts)) if names or column == 0 else written
        if dates:
            found.append((dates, (min(names, default=1000), not written, column)))
    most = max((dates for dates, _ in found), default=0)
    if most <= 1 and sum(not numeric for _, (_, numeric, _) in found) > 2:
        raise InputError(f"{sheet.where} has its dates across a row. Put them down a column.")
    if not found:
        raise NoTableError(
            f"{sheet.where} has no rows with a date. Prices need a column of full dates such as "
            "2024-01-31, with one row for each day (monthly rows will not do)."
        )
    return min(order for dates, order in found if dates > most / 2)[-1]


def _check_widths(sheet: Sheet, rows: list[int], notes: list[str]) -> None:
    """A separator too many or too few moves prices into another column."""
    widths = np.array(sheet.widths)[rows]
    usual = np.bincount(widths).argmax()
    short = np.flatnonzero(widths < usual)
    if len(short):
        notes.append(
            f"{WARNING}{sheet.where}: cells are missing from {count(len(short), 'line')}, first "
            f"line {rows[short[0]] + 1}. They are taken to be the last ones of the line."
        )
