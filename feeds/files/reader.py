"""Price files and folders to a market."""

import os
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Unpack

import pandas as pd
import pyarrow as pa

from ...common import InputError
from ...common.calendar import WEEKLY_STEP
from ...common.notes import Kind, Note
from ...common.words import some
from ..align import build_market, check_names
from ..history import AssetHistory, Choices, last_day
from ..market import Market
from ..settings import MAX_ASSETS, ReadSettings, check_limit
from .extract import extract
from .headers import find_layout
from .margins import NoTableError
from .sheets import Sheet, read_sheets
from .table import PriceTable, find_table

_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq")
_CLUTTER = (".", "~", "readme", "license", "licence", "thumbs.db", "desktop.ini", "__macosx")


def read_market(
    paths: Sequence[str | Path],
    settings: ReadSettings | None = None,
    *,
    end: pd.Timestamp | None = None,
    **choices: Unpack[Choices],
) -> Market:
    """The market in files and folders, up to and including `end`. See `build_market`."""
    if not isinstance(paths, Sequence) or not all(isinstance(p, str | os.PathLike) for p in paths):
        raise InputError(f"Prices are read from paths, not from a {type(paths).__name__}.")
    source = ", ".join(map(str, paths))
    settings = settings or ReadSettings()
    end = last_day(end)
    notes: list[Note] = []
    assets = choices.get("assets")
    check_names(assets)
    pool = pa.default_memory_pool()
    # Arrow's own allocator reserves a gigabyte of addresses at once, which a capped process lacks.
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        return build_market(
            read_histories(paths, settings, end, notes, assets),
            source,
            settings,
            end,
            notes,
            **choices,
        )
    except MemoryError:
        pass  # Leaving the handler frees what was read.
    finally:
        pa.set_memory_pool(pool)
    raise InputError(
        f"There is not enough memory to read {source}. Free some, or keep only the assets and "
        "years that you need in the file."
    )


def read_histories(
    paths: Sequence[str | Path],
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[Note],
    wanted: Collection[str] | None = None,
    read: Callable[[Path, str | None, list[Note]], list[Sheet]] = read_sheets,
) -> list[AssetHistory]:
    """Every series in files and folders, before any rule for market faults."""
    if not paths or "" in paths:
        raise InputError("No price file was given. Name a file or a folder.")
    histories: list[AssetHistory] = []
    source = ", ".join(map(str, paths))
    for given in dict.fromkeys(Path(os.path.expanduser(path)) for path in paths):  # noqa: PTH111
        files = _files_in(given, notes)
        check_limit(str(given), len(files), MAX_ASSETS, "files")
        for file in files:
            try:
                sheets = [s for s in read(file, settings.encoding, notes) if s.width]
                histories += _read_file(file, sheets, settings, end, notes, wanted or ())
            except NoTableError:
                if file == given or file.suffix.lower() != ".txt":
                    raise
                notes.append(Note.warning(f"Skipped {file}, which has no dated rows.", Kind.FILE))
            check_limit(source, len(histories), MAX_ASSETS, "assets")
    if not histories:
        raise InputError(f"{source} holds no CSV, TSV, xlsx or Parquet prices. Check the path.")
    return _told_apart(histories, notes)


def _told_apart(histories: list[AssetHistory], notes: list[Note]) -> list[AssetHistory]:
    """Where files use one ticker for assets that move differently, name each after its file."""
    first: dict[str, AssetHistory] = {}
    shared = set()
    for history in filter(attrgetter("alias"), histories):
        other = first.setdefault(history.name, history)
        if other is not history:
            one, two = (h.bars["close"].groupby(level=0).last() for h in (history, other))
            if (one / two).dropna().pct_change().abs().median() > 1e-4:
                shared.add(history.name)
    if shared:
        message = f"Different assets have the ticker {some(shared)}, so their files name them."
        notes.append(Note(message, Kind.FILE))
    return [replace(h, name=h.alias) if h.alias and h.name in shared else h for h in histories]


def _files_in(path: Path, notes: list[Note]) -> list[Path]:
    try:
        if not path.is_dir():
            return [path]
        entries = sorted(e for e in path.iterdir() if not e.name.lower().startswith(_CLUTTER))
        files = [e for e in entries if e.suffix.lower() in _SUFFIXES and not e.is_dir()]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    skipped = sorted(set(entries) - set(files))
    if skipped:
        message = (
            f"{path}: skipped {some(entry.name for entry in skipped)}. Only the CSV, TSV, "
            "xlsx and Parquet files directly in a folder are read."
        )
        notes.append(Note.warning(message, Kind.FILE))
    return files


def _read_file(
    path: Path,
    sheets: list[Sheet],
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[Note],
    wanted: Collection[str],
) -> list[AssetHistory]:
    """The histories in a file. Of a workbook, the sheets that are no daily table are skipped."""
    tables = []
    errors = [NoTableError(f"{path} is empty. Export it again.")]
    sheet_notes: dict[str, list[Note]] = {sheet.name: [] for sheet in sheets}
    for sheet in sheets:
        try:
            tables.append(find_table(sheet, settings, sheet_notes[sheet.name]))
        except NoTableError as error:
            errors.append(error)
    if not tables:
        raise errors[-1]
    if len(sheets) > 1:
        tables = list(filter(_is_daily, tables)) or tables
    for sheet in sheets:
        if any(table.sheet is sheet for table in tables):
            notes += sheet_notes[sheet.name]
        else:
            message = f"Skipped {sheet.where}, which has no daily rows."
            notes.append(Note.warning(message, Kind.FILE))
    histories = []
    for table in tables:
        name = table.sheet.name if len(tables) > 1 else path.stem
        layout = find_layout(table, settings, wanted, notes)
        histories += extract(table, layout, name, settings, end, notes)
    return histories


def _is_daily(table: PriceTable) -> bool:
    days = table.times.normalize().unique().sort_values()
    return len(days) > 2 and (days[1:] - days[:-1]).days.to_series().median() < WEEKLY_STEP
