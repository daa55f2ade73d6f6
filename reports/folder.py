"""Replacing the files of an earlier run with those of a new one, all or nothing.

A manifest lists what we wrote, with checksums. Only a file that still matches it is ever deleted.
"""

import hashlib
import itertools
import json
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ..common import InputError, RegimeWarning

MANIFEST, SUMMARY, REPORT = "files.json", "summary.json", "report.html"
FORMAT = 1
TABLES = "tables"  # the folder of the CSV tables
_MARKS = {"run": SUMMARY, "sweep": "sweep.json", "regimes": "regimes.json"}
_FIX = "Choose another output folder."
_DEVICES = {
    "con",
    "prn",
    "aux",
    "nul",
    *(f"{port}{n}" for port in ("com", "lpt") for n in range(10)),
}


def folders(names: Iterable[str]) -> dict[str, str]:
    """A harmless folder for each name, distinct even where the file system ignores case."""
    taken, chosen = {TABLES, *_DEVICES}, {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:60] or "strategy"
        folder, count = stem, 1
        while folder.lower() in taken:
            count += 1
            folder = f"{stem}_{count}"
        taken.add(folder.lower())
        chosen[name] = folder
    return chosen


def check_output_folder(out: Path, spare: Collection[str] = ("regimes",)) -> None:
    """Refuse, before any work is done, a folder that we cannot or should not write to.

    `spare` names the commands whose results this one must not replace.
    """
    try:
        nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"Cannot write to {out}: {nearest} is not a folder. {_FIX}")
        with tempfile.TemporaryFile(dir=nearest):
            pass
        ours = _manifest(out)
        for command in spare:
            if _MARKS[command] in ours:
                raise InputError(f"{out} holds a {command} result, which would be lost. {_FIX}")
        for name in (SUMMARY, REPORT):
            if name not in ours and (out / name).exists():
                raise InputError(f"{out / name} was not written by a run of regime-bt. {_FIX}")
    except OSError as error:
        raise InputError(f"Cannot write to {out}: {error.strerror}. {_FIX}") from error


def publish(out: Path, files: Mapping[str, str]) -> None:
    """Make `files` (relative path to text) the run in `out`, or change nothing."""
    contents = {name: text.encode(errors="replace") for name, text in files.items()}
    listing = {name: _checksum(content) for name, content in contents.items()}
    contents[MANIFEST] = json.dumps({"format": FORMAT, "sha256": listing}, indent=2).encode()
    new = not os.path.lexists(out)
    try:
        out.mkdir(parents=True, exist_ok=True)
        try:
            _replace(out, contents)
        except BaseException:
            if new:
                shutil.rmtree(out, ignore_errors=True)
            raise
    except OSError as error:
        place = error.filename2 or error.filename or out
        raise InputError(f"Cannot write {place}: {error.strerror}. {_FIX}") from error


def _replace(out: Path, contents: Mapping[str, bytes]) -> None:
    """The summary leaves first and arrives last: where there is one, its run is complete."""
    earlier = _manifest(out)
    order = sorted({*earlier, *contents}, key=lambda name: (name == SUMMARY, name != MANIFEST))
    stage = Path(tempfile.mkdtemp(prefix=".writing-", dir=out))
    leaving, arriving, kept = [], [], []
    try:
        for number, name in enumerate(order):
            path = out / name
            if name in contents:
                (stage / f"new{number}").write_bytes(contents[name])
                arriving.append((stage / f"new{number}", path))
            if not path.is_file():
                continue
            if name == MANIFEST or _checksum(path.read_bytes()) == earlier.get(name):
                leaving.append((path, stage / f"old{number}"))
            else:
                kept.append((path, _spare_name(path)))
        _move_all([*reversed(leaving), *kept, *arriving])
    finally:
        shutil.rmtree(stage, ignore_errors=True)
    for folder in {path.parent for path, _ in leaving} - {out}:
        with suppress(OSError):  # not empty
            folder.rmdir()
    for path, spare in kept:
        message = f"{path} was not as regime-bt wrote it, so it is kept as {spare.name}."
        warnings.warn(message, RegimeWarning, stacklevel=2)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        raise


def _manifest(out: Path) -> dict[str, str]:
    """The files of the run now in `out`, with their checksums."""
    path = out / MANIFEST
    if not path.exists():
        return {}
    try:
        manifest = json.loads(path.read_bytes())
        version, listing = manifest["format"], dict(manifest["sha256"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged or was not written by regime-bt. {_FIX}") from None
    if version != FORMAT:
        raise InputError(f"{path} has format {version!r}, and this version reads {FORMAT}. {_FIX}")
    return {
        name: checksum
        for name, checksum in listing.items()
        if not Path(name).anchor and ".." not in Path(name).parts
    }


def _spare_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.kept{count}") for count in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
