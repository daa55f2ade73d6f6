"""Finding the table in a sheet: its column of dates, its header rows and its dated rows."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import filterfalse, islice

import numpy as np
import pandas as pd
import pyarrow as pa

from ...common import InputError
from ...common.arrays import Array, Mask
from ...common.notes import Kind, Note, Severity
from ...common.words import count
from ..parsing.dates import is_date, parse_dates
from ..parsing.numerals import CellValue, decimal_mark, is_missing, is_number, number, numbers
from ..parsing.vocabulary import meaning
from ..settings import MAX_ASSETS, ReadSettings, check_limit
from .margins import NoTableError, check_short_lines, find_dates, notes_beside
from .sheets import Rows, Sheet

_SAMPLE = 50  # distinct cells that tell what a column holds
_PERCENT = re.compile("%|per ?cent|pro[zc]ent|pour ?cent|porcent", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class PriceTable:
    """The dated rows of a sheet. Columns keep the sheet's numbers, and rows count from 0."""

    sheet: Sheet
    rows: Rows  # in the sheet
    header: list[list[str]]  # the rows above that say something about other columns
    date_column: int
    others: list[int]  # the rest of the table's columns
    times: pd.DatetimeIndex
    _samples: dict[int, list[str]] = field(default_factory=dict)

    @property
    def where(self) -> str:
        return self.sheet.where

    def line(self, row: int) -> str:
        return f"{self.where}, line {self.rows[row] + 1}"

    def texts(self, column: int, rows: Rows | slice = slice(None)) -> pa.Array:
        return self.sheet.column(column, self.rows[rows])

    def codes(self, column: int) -> tuple[Rows, list[str]]:
        """Each row's index into the column's distinct texts, and those texts."""
        return _encoded(self.texts(column))

    def numbers(
        self,
        column: int,
        decimal: str,
        parse: Callable[[str, str], float] = number,
        rows: Rows | slice = slice(None),
    ) -> Array:
        places = self.sheet.places(self.rows[rows], column)
        texts = self.sheet.texts.take(places)
        values = numbers(texts, decimal, parse)
        if decimal != "." and self.sheet.typed is not None:
            values = np.where(self.sheet.typed[places], numbers(texts, ".", parse), values)
        return values

    def sample(self, column: int) -> list[str]:
        """Some of the distinct values in a column."""
        if column not in self._samples:
            for rows in slice(2 * _SAMPLE), slice(None, None, len(self.rows) // 20_000 + 1):
                distinct = self.texts(column, rows).unique()[:_SAMPLE].to_pylist()
                if len(distinct) == _SAMPLE:
                    break
            self._samples[column] = [text for text in distinct if text]
        return self._samples[column]

    @cached_property
    def numeric(self) -> list[int]:
        """The columns with numbers in them, and not just a figure among remarks."""

        def has_numbers(sample: list[str]) -> bool:
            found = list(map(is_number, islice(filterfalse(is_missing, sample), 12)))
            return 3 * sum(found) >= max(len(found), 1)

        return [column for column in self.others if has_numbers(self.sample(column))]

    @cached_property
    def stacked(self) -> bool:
        """Whether dates repeat as they do when assets are stacked in rows."""
        return self.times.nunique() < 0.8 * len(self.times)

    def decimal(self, columns: list[int]) -> str:
        """The decimal mark, given the columns that hold prices."""
        sheet = self.sheet

        def cells(columns: list[int]) -> Iterator[CellValue]:
            for column in columns:
                places = sheet.places(self.rows, column)
                if sheet.typed is not None:
                    places = places[~sheet.typed[places]]
                for start in range(0, len(places), 5_000):
                    yield from sheet.texts.take(places[start : start + 5_000]).to_pylist()

        small = all(any(_PERCENT.search(row[c]) for row in self.header) for c in columns)
        others = cells(self.others)
        return decimal_mark(cells(columns), others, sheet.separator, self.where, small=small)


def find_table(sheet: Sheet, settings: ReadSettings, notes: list[Note]) -> PriceTable:
    """The table in `sheet`, without titles, blank rows, footers and notes beside it."""
    check_limit(sheet.where, sheet.width, 10 * MAX_ASSETS, "columns")
    columns, written = find_dates(sheet)
    codes, texts = _encoded(written)
    dated = np.array(list(map(is_date, texts)))[codes]
    try:
        beside = {*columns, *notes_beside(sheet, np.flatnonzero(dated), columns[0], notes)}
        others = [column for column in range(sheet.width) if column not in beside]
        above, rows = _Lines(sheet, others, dated, lambda row: texts[codes[row]]).split(notes)
        if sheet.separator:
            _check_widths(sheet, above, rows, columns, notes)
        found, distinct = pd.factorize(codes[rows])
        lines = rows[np.flatnonzero(np.diff(np.maximum.accumulate(found), prepend=-1))] + 1
        dates = [texts[code] for code in distinct]
        times = parse_dates(dates, lines.tolist(), settings, sheet.where, notes)
    except InputError as error:
        if dated.sum() < 5 or dated.mean() < 0.3:  # some other page with a date or two on it
            raise NoTableError(str(error)) from None
        raise
    header = [row for row in above if any(row[column] for column in others)]
    return PriceTable(sheet, rows, header, columns[-1], others, times[found])


def _encoded(texts: pa.Array) -> tuple[Rows, list[str]]:
    encoded = texts.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()


@dataclass(frozen=True, eq=False)
class _Lines:
    """The rows of a sheet whose dates have been found."""

    sheet: Sheet
    others: list[int]  # the table's columns other than the dates
    dated: Mask
    date: Callable[[int], str]  # what a row has in the place of its date

    def split(self, notes: list[Note]) -> tuple[list[list[str]], Rows]:
        """The rows above the table, and its dated rows."""
        rows = np.flatnonzero(self.dated)
        first = self._first(rows)
        above = [self.sheet.row(row) for row in range(first)]
        undated: list[int] = np.flatnonzero(~self.dated).tolist()
        skipped = [row for row in undated if row > first and not self._is_blank(row)]
        for row in skipped:
            if self.sheet.row(row) not in above:  # unlike the header again
                self._check_remark(row, is_inside=row < rows[-1])
        if skipped:
            severity = Severity.WARNING if any(map(self._has_numbers, skipped)) else Severity.INFO
            message = (
                f"{self.sheet.where}: skipped {count(len(skipped), 'line')} without a date, first "
                f"line {skipped[0] + 1} ({self.date(skipped[0])[:40]!r})."
            )
            notes.append(Note(message, Kind.FILE, severity))
        return above, rows[rows >= first]

    def _first(self, rows: Rows) -> int:
        """The row at which the header ends."""
        first = next(filter(self._has_numbers, map(int, rows)), None)
        if first is None:
            where = self.sheet.where
            raise NoTableError(f"{where} has dates but no prices beside them. Export it again.")
        while first and (self.dated[first - 1] or self._is_blank(first - 1)):
            first -= 1
        if first and meaning(self.date(first - 1)) != "date":
            cells = self._filled(first - 1)
            if cells and all(map(is_number, cells)) and not all(map(str.isdigit, cells)):
                raise self._not_a_date(first - 1)
        return first

    def _check_remark(self, row: int, *, is_inside: bool) -> None:
        """Refuse an undated row that is more than a remark."""
        date = self.date(row)
        if meaning(date) == "date" and is_inside:
            raise InputError(
                f"{self.sheet.where}, line {row + 1} starts a second table with other columns. "
                "Give each table a file of its own."
            )
        is_year = re.fullmatch(r"\d{4}", date)  # Years may follow a table of months.
        if self._has_numbers(row) and (is_inside or (date[:1].isdigit() and not is_year)):
            raise self._not_a_date(row)

    def _filled(self, row: int) -> list[str]:
        cells = self.sheet.row(row)
        return [cells[column] for column in self.others if cells[column]]

    def _is_blank(self, row: int) -> bool:
        return not (self.date(row) or self._filled(row))

    def _has_numbers(self, row: int) -> bool:
        return any(map(is_number, self._filled(row)))

    def _not_a_date(self, row: int) -> InputError:
        return InputError(
            f"{self.sheet.where}, line {row + 1}: {self.date(row)!r} is not a date. Correct it to "
            "a form such as 2024-01-31, or delete the line."
        )


def _check_widths(
    sheet: Sheet, above: list[list[str]], rows: Rows, date_columns: list[int], notes: list[Note]
) -> None:
    """Refuse short lines, and move R's short header, which has no cell over the row names."""
    short = len(above) == 1 and 1 < sheet.widths[0] == sheet.width - 1 and sheet.row(1)[-1]
    if short and date_columns == [0] and above[0][0] and meaning(above[0][0]) != "date":
        above[0] = ["", *above[0][:-1]]
    named = [at + 1 for row in above[-3:] for at, cell in enumerate(row) if cell]
    check_short_lines(sheet, rows, max(named, default=0), notes)
