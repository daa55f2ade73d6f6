"""The edges of a table: where its dates are, notes beside it, and lines that stop short."""

import math
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...common import InputError
from ...common.notes import Kind, Note
from ...common.words import count, fold, some
from ..parsing.dates import is_date, is_written_date
from ..parsing.numerals import is_missing, is_number, volume
from ..parsing.vocabulary import DATE_PARTS, meaning, rank
from .sheets import Rows, Sheet

_HEAD = 200  # rows searched for the column of dates
_YEAR = re.compile(r"(?:19|20)\d\d")
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d")
_UNNAMED = 1000  # ranks after every word for a date


class NoTableError(InputError):
    """The sheet holds no table of dated rows."""


def find_dates(sheet: Sheet) -> tuple[list[int], pa.Array]:
    """The columns that hold the date, and its text on every row.

    Among the columns that are mostly dates, that is the best named, or else the first.
    """
    every = np.arange(len(sheet.widths))
    top = every[: _HEAD if sheet.width < 100 else _HEAD // 5]
    head = [sheet.column(column, top).to_pylist() for column in range(sheet.width)]
    found = [fit for column, texts in enumerate(head) if (fit := _fit(column, texts))[0]]
    most = max((dates for dates, _ in found), default=0)
    best = min((order for dates, order in found if dates > most / 2), default=None)
    parts, dated = _date_parts(head)
    if dated > 2 * most or (dated and best and best[:2] == (_UNNAMED, True)):
        cells = [sheet.column(column, every) for column in parts]
        return parts, pc.utf8_trim(pc.binary_join_element_wise(*cells, "/"), "/")
    if most <= 1 and sum(not numeric for _, (_, numeric, _) in found) > 2:
        raise NoTableError(f"{sheet.where} has its dates across a row. Put them down a column.")
    if best is None:
        raise NoTableError(
            f"{sheet.where} has no rows with a date. Prices need a column of full dates such as "
            "2024-01-31, with one row for each day (monthly rows will not do). Its widest line "
            f"has {some(sheet.row(int(sheet.widths.argmax())), 30)}."
        )
    return [best[-1]], sheet.column(best[-1], every)


def _fit(column: int, texts: list[str]) -> tuple[int, tuple[int, bool, int]]:
    """How many dates a column has, and its place among rivals: by name, by form, from the left."""
    names = [rank(t) for t in texts if t[:1] not in "-0123456789" and meaning(t) == "date"]
    written = sum(bool(_COMPACT.fullmatch(t)) or is_written_date(t) for t in texts)
    # A bare number is a date only where a date is expected.
    dates = sum(map(is_date, texts)) if names or column == 0 else written
    return dates, (min(names, default=_UNNAMED), not written, column)


def _date_parts(head: list[list[str]]) -> tuple[list[int], int]:
    """Three columns that make a date together, and on how many rows they do."""
    choices = []
    for column, texts in enumerate(head[:50]):
        if sum(bool(_YEAR.fullmatch(text)) for text in texts) > len(texts) / 2:
            words = [{fold(text) for text in texts[:20]} for texts in head[:50]]
            named = [
                [at for at, found in enumerate(words) if found & set(map(fold, names.split()))]
                for names in DATE_PARTS
            ]
            if all(named):
                choices.append([columns[0] for columns in named])
            for first in (column, column - 2):  # The year comes first or last.
                if 0 <= first < len(head) - 2:
                    choices.append([first, first + 1, first + 2])

    def dated(columns: list[int]) -> int:
        rows = zip(*(head[column] for column in columns), strict=True)
        return sum(all(map(str.isalnum, row)) and is_written_date("/".join(row)) for row in rows)

    best = max(choices, key=dated, default=[])
    return best, dated(best)


def notes_beside(sheet: Sheet, rows: Rows, date_column: int, notes: list[Note]) -> list[int]:
    """Columns with a few cells only, which an empty column or the lack of a header sets apart."""
    if not len(rows):
        return []
    above = [sheet.row(row) for row in range(max(rows[0] - 3, 0), rows[0])]
    few = min(len(rows) // 2, 50)
    even = not sheet.separator or np.ptp(sheet.widths[rows]) == 0  # so no line has spilled over
    found = []
    for side in range(date_column + 1, sheet.width), range(date_column - 1, -1, -1):
        apart = False
        for column in side:
            named = any(row[column] for row in above)
            if named and not apart:
                continue
            filled = pc.not_equal(sheet.column(column, rows), "").true_count
            is_remark = filled <= few and (apart or (even and filled and above))
            if is_remark and (filled or named):
                found.append(column)
            apart = apart or not (filled or named)
    if found:
        message = (
            f"{sheet.where}: left out {count(len(found), 'column')} of notes beside the "
            f"table, first column {min(found) + 1}."
        )
        notes.append(Note.warning(message, Kind.FILE))
    return found


def check_short_lines(sheet: Sheet, rows: Rows, named: int, notes: list[Note]) -> None:
    """Refuse a line that lacks cells, unless they can only be its last ones.

    A cell that is lost earlier moves the line's last value to the left. So that value must be
    close to the one in its column on a full line nearby, and far from those to the right of it.
    """
    widths = sheet.widths[rows]
    usual = max(int(np.bincount(widths).argmax()), named)
    for edge in np.flatnonzero(np.diff(widths)):
        short, full = rows[edge : edge + 2][np.argsort(widths[edge : edge + 2])]
        cells = sheet.row(short)
        beside = sheet.row(full)
        last = max(at for at, cell in enumerate(cells) if cell)
        lacking = abs(widths[edge] - widths[edge + 1])
        later = [at for at in range(last + 1, last + lacking + 1) if at < usual or beside[at]]
        rival = min((_distance(cells[last], beside[at]) for at in later), default=math.inf)
        own = _distance(cells[last], beside[last])
        if later and rival <= max(3 * own, 0.1) and not is_written_date(cells[last]):
            raise InputError(
                f"{sheet.where}, line {short + 1} has {count(lacking, 'cell')} fewer than line "
                f"{full + 1}, so values may be in the wrong columns. Add a separator for each "
                "empty cell, and quote numbers that contain one."
            )
    short_rows = rows[widths < min(usual, widths.max())]
    if len(short_rows):
        message = (
            f"{sheet.where}: the last cells are missing from {count(len(short_rows), 'line')}, "
            f"first line {short_rows[0] + 1}."
        )
        notes.append(Note(message, Kind.FILE))


def _distance(one: str, other: str) -> float:
    """How unlike two cells are. For numbers, that is the size of the log of their ratio."""
    if is_missing(other):
        return 0 if one == other else 1
    if not (is_number(one) or is_number(other)):
        return 0 if one == other else 0.2
    for decimal in ".,":
        a, b = (volume(cell.rstrip("% "), decimal) for cell in (one, other))
        if math.isfinite(a) and math.isfinite(b):
            return abs(math.log((abs(a) + 1e-9) / (abs(b) + 1e-9)))
    return math.inf
