"""A text, xlsx or Parquet file as grids of cells."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common import InputError
from ..settings import MAX_ASSETS, MAX_BYTES, MAX_CELLS, MAX_ROWS, check_limit
from .dates import is_date
from .numerals import Cell
from .text import decode, find_separator, split_rows
from .vocabulary import meaning, split_label

_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file. Save it as xlsx or CSV",
    b"\x1f\x8b": "is compressed. Unpack it",
    b"%PDF": "is a PDF document. Export the prices as CSV",
}


@dataclass(frozen=True, eq=False)
class Sheet:
    """`cells` is rows by columns, padded with "". `widths` are the rows' lengths before padding."""

    name: str
    where: str
    cells: NDArray[np.object_]
    widths: list[int]
    separator: str = ""


def read_sheets(
    path: Path,
    encoding: str | None,
    notes: list[str],
    separator_of: Callable[[str], str] = find_separator,
) -> list[Sheet]:
    """The grids in a file. Its first bytes say what kind it is, since extensions often lie."""
    where = str(path)
    try:
        check_limit(where, path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read {where}: {error.strerror}. Check the path.") from None
    check_limit(where, len(data), MAX_BYTES, "bytes")
    for magic, problem in _NOT_TABLES.items():
        if data.startswith(magic):
            raise InputError(f"{where} {problem}.")
    if not data.startswith((b"PK\x03\x04", b"PAR1")):
        return [_text(decode(data, encoding, where, notes), path, separator_of)]
    try:
        return [_parquet(data, path)] if data.startswith(b"PAR1") else _workbook(data, path)
    except InputError:
        raise
    except Exception as error:  # damage surfaces as almost any error of zip, XML or Arrow
        raise InputError(
            f"{where} cannot be read as xlsx or Parquet ({error}). If it is an archive, unpack "
            "it; otherwise save it again as xlsx or CSV."
        ) from error


def _text(text: str, path: Path, separator_of: Callable[[str], str]) -> Sheet:
    where = str(path)
    start = text[:200].lstrip().lower()
    if not start:
        raise InputError(f"{where} is empty. Export it again.")
    if start.startswith(("<!doctype", "<html", "<?xml", "<table", "{", "[{", "[[")):
        raise InputError(f"{where} is a web page, XML or JSON, not a table. Export it as CSV.")
    check_limit(where, max(text.count("\n"), text.count("\r")), MAX_ROWS, "rows")
    separator = separator_of(text)
    check_limit(where, text.count(separator), MAX_CELLS, "cells")
    return _sheet(path.stem, where, split_rows(text, separator, where), separator)


def _workbook(data: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    with zipfile.ZipFile(BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_limit(f"{path}, unpacked,", size, MAX_BYTES, "bytes")
    sheets = []
    with warnings.catch_warnings():  # about styles and extensions, which hold no prices
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        book = openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # some writers state a wrong size
            rows = ([_cell(value) for value in row] for row in page.iter_rows(values_only=True))
            sheets.append(_sheet(page.title, f"{path}, sheet {page.title!r}", rows))
    return sheets


def _parquet(data: bytes, path: Path) -> Sheet:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(BytesIO(data))
    check_limit(str(path), file.metadata.num_rows, MAX_ROWS, "rows")
    check_limit(str(path), file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS, "cells")
    return frame_sheet(file.read().to_pandas(), path.stem, str(path))


def frame_sheet(frame: pd.DataFrame, name: str, where: str) -> Sheet:
    """A frame with its index as the first columns, under one header row for each level."""
    index = frame.index.to_frame()
    header = [
        [_cell(name) for name in (*frame.index.names, *frame.columns.get_level_values(level))]
        for level in range(frame.columns.nlevels)
    ]
    columns = [map(_cell, values.tolist()) for part in (index, frame) for _, values in part.items()]
    return _sheet(name, where, [*header, *zip(*columns, strict=True)])


def _cell(value: object) -> Cell:
    if isinstance(value, float | Decimal):
        return "" if math.isnan(value) else float(value)
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value).strip()


def _is_asset_name(cell: Cell) -> bool:
    if not isinstance(cell, str) or not cell[:1].isalpha():
        return False
    return not (meaning(cell) or split_label(cell)[1] or is_date(cell))


def _sheet(name: str, where: str, source: Iterable[Sequence[Cell]], separator: str = "") -> Sheet:
    rows: list[Sequence[Cell]] = []
    width = 0
    for row in source:
        if len(row) > MAX_ASSETS and len(rows) < 3:  # a header: refuse before reading the rest
            check_limit(where, sum(map(_is_asset_name, set(row))), MAX_ASSETS, "assets")
        rows.append(row)
        width = max(width, len(row))
        check_limit(where, len(rows) * width, MAX_CELLS, "cells")
    cells = np.full((len(rows), width), "", dtype=object)
    for number, row in enumerate(rows):
        cells[number, : len(row)] = row
    return Sheet(name, where, cells, [len(row) for row in rows], separator)
