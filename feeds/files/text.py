"""Delimited text to rows of cells, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...common import InputError
from ...common.notes import Kind, Note, Severity
from ..parsing.dates import is_date, is_written_date
from ..parsing.vocabulary import meaning
from ..settings import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "gb18030", "cp950", "cp932", "cp949")
_SEPARATORS = "\t;|, "  # the later ones also occur inside cells
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"
_BLOCK = 2**20  # characters that are split at a time


def decode(data: bytes, encoding: str | None, where: str, notes: list[Note]) -> str:
    """The text of a file. A byte-order mark outranks `encoding`, which outranks a guess."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    head = data[:1024]
    if not encoding and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding and 0 in head:
        raise InputError(f"{where} is not a text, xlsx or Parquet file. Save it as CSV.")
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise InputError(
                f"{where} is not valid {encoding} text. Save it as UTF-8, or "
                f"{option('encoding', 'NAME')} to its code page."
            ) from None
        text = _decode_legacy(data, where, notes)
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode_legacy(data: bytes, where: str, notes: list[Note]) -> str:
    sample = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), 50))

    def known_words(encoding: str) -> int:
        words = re.split(r"[\t\n;|,]", sample.decode(encoding, "replace"))
        return sum(not w.isascii() and "\ufffd" not in w and bool(meaning(w)) for w in words)

    # A price file has too few letters for statistics, so headers that we know are asked first.
    encoding = max(_CODE_PAGES, key=known_words)
    certain = known_words(encoding) > 0
    if not certain and re.search(rb"[\x80-\xff]{3}", sample):  # not just the odd accent or £
        from charset_normalizer import from_bytes

        guess = from_bytes(sample).best()
        encoding = guess.encoding if guess else encoding
    message = (
        f"{where} is not UTF-8 and is read as {encoding}. If names "
        f"look wrong, {option('encoding', 'NAME')}."
    )
    notes.append(Note(message, Kind.FILE, Severity.INFO if certain else Severity.WARNING))
    return data.decode(encoding, "replace")


def find_separator(text: str) -> str:
    """The first separator that leaves a date in a cell of its own on most of the lines."""
    lines = text[: 2**20].splitlines()[:200]

    def dated_lines(separator: str) -> int:
        rows = (line.split(separator) for line in lines)
        return sum(len(row) > 1 and _has_date(row, separator) for row in rows)

    found = {separator: dated_lines(separator) for separator in _SEPARATORS}
    if not any(found.values()):  # the date may be spread over several cells
        found = {mark: sum(line.count(mark) > 2 for line in lines) for mark in _SEPARATORS}
    return next(mark for mark in found if found[mark] >= 0.6 * max(found.values()))


def _has_date(cells: list[str], separator: str) -> bool:
    line = separator.join(cells[:50])[:50_000]
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return any(is_date(cell.strip()) for cell in [*row, cells[-1].strip('" ')])


def split_rows(
    text: str, separator: str, where: str
) -> Iterator[tuple[pa.Array, NDArray[np.intp]]]:
    """For each block of lines: all their trimmed cells, and how many each line has."""
    start = line = 0
    quoted = '"' in text
    while start < len(text):
        stop = text.find("\n", start + _BLOCK) + 1 or len(text)
        quotes = text.count('"', start, stop) if quoted else 0
        for _ in range(100):  # do not stop inside a quoted cell
            if quotes % 2:
                more = text.find("\n", stop) + 1 or len(text)
                quotes += text.count('"', stop, more)
                stop = more
        block = text[start:stop]
        cells, widths = _cut(block, separator)
        # Cutting at every separator is right as long as quotes only ever enclose a whole cell.
        whole = pc.match_substring_regex(cells, '^".*"$').true_count if quotes else 0
        if quotes != 2 * whole or separator == " ":
            rows = list(_quoted_rows(block, separator, where, line))
            cells = pa.array([cell.strip() for row in rows for cell in row], pa.string())
            widths = np.array(list(map(len, rows)))
        elif quotes:
            cells = pc.utf8_trim_whitespace(pc.utf8_trim(cells, '"'))
        yield cells, widths
        start = stop
        line += len(widths)


def _cut(text: str, separator: str) -> tuple[pa.Array, NDArray[np.intp]]:
    """`text` cut at every separator and line end. Unlike Arrow's reader, it takes ragged lines."""
    data = (text.removesuffix("\n") + "\n").encode()
    octets = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((octets == ord(separator)) | (octets == ord("\n")))
    offsets = np.append(0, ends - np.arange(len(ends))).astype(np.int32)
    content = data.translate(None, f"{separator}\n".encode())
    cells = pa.StringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(content))
    if not content.isascii() or b" " in content or b"\t" in content:
        cells = pc.utf8_trim_whitespace(cells)
    return cells, np.diff(np.flatnonzero(octets[ends] == ord("\n")), prepend=-1)


def _quoted_rows(text: str, separator: str, where: str, before: int) -> Iterator[list[str]]:
    """One row for each line of `text`, which has `before` lines above it."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            yield row
            line += 1
            if reader.line_num > line:  # a quoted cell ran over several lines
                swallowed = (part for cell in row for part in cell.split("\n")[1:])
                if any(is_written_date(c) for part in swallowed for c in part.split(separator)):
                    raise InputError(
                        f"{where}, line {before + line}: a quote is not closed. Close it."
                    )
                yield from ([] for _ in range(reader.line_num - line))
                line = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{where}, line {before + line + 1} cannot be split into cells ({error}). Look for a "
            "quote that is not closed."
        ) from None
