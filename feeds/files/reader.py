"""Price files and folders to a market."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...common import InputError, RegimeWarning
from ...common.errors import unknown
from ..align import build_market
from ..history import WARNING, History, last_day, some
from ..market import Market
from ..settings import MAX_ASSETS, ReadSettings, check_limit
from .extract import extract
from .sheets import frame_sheet, read_sheets
from .table import NoTableError, find_table

_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq")
_CLUTTER = (".", "~", "readme", "license", "licence", "thumbs.db", "desktop.ini", "__macosx")


def read_prices(
    paths: str | Path | Sequence[str | Path],
    *,
    assets: Sequence[str] | None = None,
    universe: str = "fixed",
    **settings: Any,
) -> pd.DataFrame:
    """Adjusted closes from a file, a folder or several of them: ascending dates by assets.

    `assets` chooses and orders the columns. With `universe="changing"` each keeps its own span,
    and is NaN where it has no close. The other keywords are the fields of `ReadSettings`. Input
    that cannot be read safely raises `InputError`; a dropped day or a doubtful price is reported
    as a `RegimeWarning`.
    """
    for name in settings:
        if name not in ReadSettings.names():
            raise unknown("setting", name, ReadSettings.names())
    if universe not in ("fixed", "changing"):
        raise InputError(f"universe must be one of fixed, changing, not {universe!r}.")
    market = read_market(
        [paths] if isinstance(paths, str | os.PathLike) else paths,
        ReadSettings(**settings),
        assets=assets,
        changing=universe == "changing",
    )
    for note in market.notes:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), RegimeWarning, stacklevel=2)
    return market.close


def frame_market(
    frame: pd.DataFrame,
    settings: ReadSettings | None = None,
    *,
    end: pd.Timestamp | None = None,
    assets: Sequence[str] | None = None,
    signals: Sequence[str] = (),
    changing: bool = False,
) -> Market:
    """The market that `read_market` would find in `frame` if it were saved as a file."""
    settings, end = settings or ReadSettings(), last_day(end)
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError("prices must be a DataFrame of closes, with dates down and assets across.")
    notes: list[str] = []
    table = find_table(frame_sheet(frame, "prices", "the DataFrame"), settings, notes)
    histories = extract(table, "prices", settings, end, notes, _wanted(assets, signals))
    market = build_market(
        histories,
        "a DataFrame",
        settings,
        end,
        notes,
        assets=assets,
        signals=signals,
        changing=changing,
    )
    return replace(market, simulated=bool(frame.attrs.get("simulated")))


def _wanted(assets: Sequence[str] | None, signals: Sequence[str]) -> set[str] | None:
    return None if assets is None else {*assets, *signals}


def read_market(
    paths: Sequence[str | Path],
    settings: ReadSettings | None = None,
    *,
    end: pd.Timestamp | None = None,
    assets: Sequence[str] | None = None,
    signals: Sequence[str] = (),
    changing: bool = False,
) -> Market:
    """The market in files and folders, up to and including `end`. See `build_market`."""
    settings, end = settings or ReadSettings(), last_day(end)
    notes: list[str] = []
    histories = read_histories(paths, settings, end, notes, _wanted(assets, signals))
    source = ", ".join(map(str, paths))
    return build_market(
        histories, source, settings, end, notes, assets=assets, signals=signals, changing=changing
    )


def read_histories(
    paths: Sequence[str | Path],
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[str],
    names: set[str] | None = None,
) -> list[History]:
    """Every series in files and folders, before any rule for market faults."""
    if not isinstance(paths, Sequence) or not all(isinstance(p, str | os.PathLike) for p in paths):
        raise InputError(f"Prices are read from paths, not from a {type(paths).__name__}.")
    if not paths or "" in paths:
        raise InputError("No price file was given. Name a file or a folder.")
    histories: list[History] = []
    source = ", ".join(map(str, paths))
    for given in dict.fromkeys(Path(os.path.expanduser(path)) for path in paths):  # noqa: PTH111
        files = _files_in(given, notes)
        check_limit(str(given), len(files), MAX_ASSETS, "files")
        for file in files:
            try:
                histories += _read_file(file, settings, end, notes, names)
            except NoTableError:
                if file == given or file.suffix.lower() != ".txt":
                    raise
                notes.append(f"{WARNING}Skipped {file}, which has no dated rows.")
            check_limit(source, len(histories), MAX_ASSETS, "assets")
    if not histories:
        raise InputError(f"{source} holds no CSV, TSV, xlsx or Parquet prices. Check the path.")
    return histories


def _files_in(path: Path, notes: list[str]) -> list[Path]:
    try:
        if not path.is_dir():
            return [path]
        entries = sorted(e for e in path.iterdir() if not e.name.lower().startswith(_CLUTTER))
        files = [e for e in entries if e.suffix.lower() in _SUFFIXES and not e.is_dir()]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if skipped := sorted(set(entries) - set(files)):
        notes.append(
            f"{WARNING}{path}: skipped {some(entry.name for entry in skipped)}. Only the CSV, TSV, "
            "xlsx and Parquet files directly in a folder are read."
        )
    return files


def _read_file(
    path: Path,
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[str],
    names: set[str] | None,
) -> list[History]:
    sheets = read_sheets(path, settings.encoding, notes)
    tables = {}
    for sheet in sheets:
        try:
            tables[sheet.name] = find_table(sheet, settings, notes)
        except NoTableError:
            if sheet is sheets[-1] and not tables:
                raise
            if sheet.cells.size:
                notes.append(f"{WARNING}Skipped {sheet.where}, which has no dated rows.")
    return [
        history
        for name, table in tables.items()
        for history in extract(
            table, name if len(tables) > 1 else path.stem, settings, end, notes, names
        )
    ]
