"""A text, xlsx or Parquet file as grids of cells."""

import math
import warnings
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ...common import InputError
from ...common.arrays import Mask
from ...common.notes import Note
from ..parsing.numerals import CellValue, as_text
from ..settings import MAX_BYTES, MAX_CELLS, MAX_ROWS, check_limit
from .text import decode, find_separator, split_rows

Rows = NDArray[np.intp]

_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file. Save it as xlsx or CSV",
    b"\x1f\x8b": "is compressed. Unpack it",
    b"%PDF": "is a PDF document. Export the prices as CSV",
}


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows of cells in one Arrow array, which takes a fifth of the memory of Python strings."""

    name: str
    where: str
    texts: pa.Array  # row after row, and at the end one "" that pads the short rows
    widths: Rows
    separator: str = ""
    typed: Mask | None = None  # which of `texts` the file itself holds as floats

    @cached_property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    @cached_property
    def _starts(self) -> Rows:
        return np.cumsum(self.widths) - self.widths

    def places(self, rows: Rows, columns: int | Rows) -> Rows:
        """Where in `texts` the cells of `rows` and `columns` are, broadcast together."""
        places = self._starts[rows] + columns
        places[self.widths[rows] <= columns] = len(self.texts) - 1
        return places

    def column(self, column: int, rows: Rows) -> pa.Array:
        return self.texts.take(self.places(rows, column))

    def row(self, row: int) -> list[str]:
        texts: list[str] = self.texts.slice(self._starts[row], self.widths[row]).to_pylist()
        return texts + [""] * (self.width - len(texts))

    @cached_property
    def cells(self) -> NDArray[np.object_]:
        """The whole of a small sheet, rows by columns, each a `CellValue` and padded with ""."""
        shape = len(self.widths), self.width
        rows, columns = np.indices(shape).reshape(2, -1)
        places = self.places(rows, columns)
        cells: NDArray[np.object_] = self.texts.take(places).to_numpy(False, writable=True)
        if self.typed is not None:
            cells[self.typed[places]] = cells[self.typed[places]].astype(float)
        return cells.reshape(shape)


def read_sheets(
    path: Path,
    encoding: str | None,
    notes: list[Note],
    separator_of: Callable[[str], str] = find_separator,
) -> list[Sheet]:
    """The grids in a file. Its first bytes say what kind it is, since extensions often lie."""
    where = str(path)
    try:
        size = path.stat().st_size
        check_limit(where, size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read(size + 1)
            while len(data) <= MAX_BYTES and (more := file.read(2**24)):  # a pipe has no size
                data += more
    except OSError as error:
        raise InputError(f"Cannot read {where}: {error.strerror}. Check the path.") from None
    check_limit(where, len(data), MAX_BYTES, "bytes")
    for magic, problem in _NOT_TABLES.items():
        if data.startswith(magic):
            raise InputError(f"{where} {problem}.")
    if not data.startswith((b"PK\x03\x04", b"PAR1")):
        text = decode(data, encoding, where, notes)
        del data
        return [_text(text, path, separator_of)]
    try:
        return [_parquet(data, path)] if data.startswith(b"PAR1") else _workbook(data, path)
    except (InputError, MemoryError):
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
    separator = separator_of(text)
    texts = []
    widths = []
    rows = widest = 0
    for cells, lengths in split_rows(text, separator, where):
        rows += len(lengths)
        widest = max(widest, lengths.max())
        check_limit(where, rows, MAX_ROWS, "rows")
        check_limit(where, rows * widest, MAX_CELLS, "cells")
        texts.append(cells)
        widths.append(lengths)
    joined = pa.concat_arrays([*texts, pa.array([""])])
    return Sheet(path.stem, where, joined, np.concatenate(widths), separator)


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
            where = f"{path}, sheet {page.title!r}"
            cells: list[CellValue] = []
            widths = []
            widest = 0
            for row in page.iter_rows(values_only=True):
                cells += map(_cell, row)
                widths.append(len(row))
                widest = max(widest, len(row))
                check_limit(where, len(widths) * widest, MAX_CELLS, "cells")
            texts, typed = _packed([*cells, ""])
            sheets.append(Sheet(page.title, where, texts, np.array(widths, np.intp), typed=typed))
    return sheets


def _parquet(data: bytes, path: Path) -> Sheet:
    import pyarrow.parquet

    # Arrow waits for ever on a thread that it had no memory to start, so it gets none.
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data), pre_buffer=False)
    check_limit(str(path), file.metadata.num_rows, MAX_ROWS, "rows")
    check_limit(str(path), file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS, "cells")
    frame = file.read(use_threads=False).to_pandas(use_threads=False, date_as_object=False)
    return _frame_sheet(frame, path.stem, str(path))


def _frame_sheet(frame: pd.DataFrame, name: str, where: str) -> Sheet:
    """A frame with its index as the first columns, under one header row for each level."""
    levels = frame.columns.nlevels
    index = pd.DataFrame() if isinstance(frame.index, pd.RangeIndex) else frame.index.to_frame()
    columns = [*index.items(), *frame.items()]
    names = frame.index.names[: index.shape[1]]
    header = ([*names, *frame.columns.get_level_values(level)] for level in range(levels))
    top = [as_text(_cell(label)) for row in header for label in row]
    texts, typed = zip(*(packed_column(column) for _, column in columns), strict=True)
    blocks = [pa.array(top, pa.string())]
    step = max(2**20 // len(columns), 1)
    for start in range(0, len(frame), step):  # from columns to rows, a part at a time
        block = pa.concat_arrays([column[start : start + step] for column in texts])
        blocks.append(block.take(np.arange(len(block)).reshape(len(columns), -1).T.ravel()))
    del texts
    floats = np.concatenate([np.zeros(len(top), bool), np.transpose(typed).ravel(), [False]])
    widths = np.full(levels + len(frame), len(columns))
    return Sheet(name, where, pa.concat_arrays([*blocks, pa.array([""])]), widths, typed=floats)


def packed_column(column: "pd.Series[float]") -> tuple[pa.Array, Mask]:
    """The texts of a column's cells, and which of them were floats."""
    if column.dtype.kind == "f":  # Arrow writes the shortest text that reads back as the same float
        floats = column.to_numpy(dtype=float, na_value=np.nan)
        empty = np.isnan(floats)
        return pa.array(floats, mask=empty).cast(pa.string()).fill_null(""), ~empty
    if column.dtype.kind in "iu" and not column.hasnans:
        return pa.array(column.to_numpy()).cast(pa.string()), np.zeros(len(column), bool)
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # lists in cells
        codes, distinct = pd.factorize(column.map(str))
    texts, typed = _packed([*map(_cell, distinct), ""])
    return texts.take(codes % len(texts)), typed[codes]


def _packed(cells: Sequence[CellValue]) -> tuple[pa.Array, Mask]:
    """The texts of `cells`, and which of them were floats."""
    typed = np.array([not isinstance(cell, str) for cell in cells], dtype=bool)
    return pa.array(list(map(as_text, cells)), pa.string()), typed


def _cell(value: object) -> CellValue:
    if isinstance(value, float | Decimal):
        return "" if math.isnan(value) else float(value)
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value).strip()
