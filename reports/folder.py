"""The one writer: it replaces a command's earlier files with its new ones, all or nothing.

A manifest lists what we wrote, with checksums. Only a file that still matches it is ever deleted.
"""

import hashlib
import json
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..common import InputError, RegimeWarning
from .staging import clear_leftovers, swap

MANIFEST = "files.json"
SUMMARY = "summary.json"
REPORT = "report.html"
TABLES = "tables"  # the folder of the CSV tables
FORMAT = 1

# The file by which a folder is known as a command's.
MAIN_FILES = {
    "run": SUMMARY,
    "sweep": "sweep.json",
    "regimes": "regimes.json",
    "orders": "orders.json",
    "risk": "risk.json",
    "analyze": "analysis.json",
}
_FIX = "Choose another output folder."
_WINDOWS_DEVICES = {"con", "prn", "aux", "nul"}
_WINDOWS_DEVICES |= {f"{port}{number}" for port in ("com", "lpt") for number in range(10)}


def json_text(content: Any) -> str:
    """`content` as every stored JSON file has it."""
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def folders(names: Iterable[str]) -> dict[str, str]:
    """A harmless folder for each name, distinct even where the file system ignores case."""
    taken = {TABLES, *_WINDOWS_DEVICES}
    chosen = {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:60] or "strategy"
        folder = stem
        count = 1
        while folder.lower() in taken:
            count += 1
            folder = f"{stem}_{count}"
        taken.add(folder.lower())
        chosen[name] = folder
    return chosen


def check_output_folder(out: Path, command: str) -> None:
    """Refuse, before any work is done, a folder that `command` cannot or should not write to."""
    try:
        nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"Cannot write to {out}: {nearest} is not a folder. {_FIX}")
        with tempfile.TemporaryFile(dir=nearest):
            pass
        if nearest == out:
            with _locked(out):
                _refuse_others_results(out, command)
    except OSError as error:
        raise InputError(f"Cannot write to {out}: {error.strerror}. {_FIX}") from error


def publish(out: Path, files: Mapping[str, str]) -> None:
    """Make `files` (relative path to text) the result in `out`, or change nothing.

    One of them must be a command's main file. Two processes that publish at once take turns.
    """
    command = next(command for command, name in MAIN_FILES.items() if name in files)
    contents = {name: text.encode(errors="replace") for name, text in files.items()}
    listing = {name: _checksum(content) for name, content in contents.items()}
    contents[MANIFEST] = json.dumps({"format": FORMAT, "sha256": listing}, indent=2).encode()
    is_new = not os.path.lexists(out)
    try:
        out.mkdir(parents=True, exist_ok=True)
        with _locked(out) as is_alone:
            _refuse_others_results(out, command)
            _replace(out, contents, MAIN_FILES[command])
            if is_alone:
                clear_leftovers(out, set(MAIN_FILES.values()) - {MAIN_FILES[command]})
    except OSError as error:
        place = error.filename2 or error.filename or out
        raise InputError(f"Cannot write {place}: {error.strerror}. {_FIX}") from error
    finally:
        if is_new:
            _remove_if_empty([out])


def _refuse_others_results(out: Path, command: str) -> None:
    ours = _manifest(out)
    for other, name in MAIN_FILES.items():
        if other != command and name in ours:
            raise InputError(f"{out} holds the result of `{other}`, which would be lost. {_FIX}")
    if command == "run":
        for name in (SUMMARY, REPORT):
            if name not in ours and (out / name).exists():
                raise InputError(f"{out / name} was not written by a run of regime-bt. {_FIX}")


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Wait for other writers, and say whether that worked. The lock ends with its process."""
    if sys.platform == "win32":
        import msvcrt

        descriptor = os.open(folder / ".lock", os.O_CREAT | os.O_RDWR | os.O_TEMPORARY)
    else:
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
    is_held = True
    try:
        try:
            if sys.platform == "win32":
                msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)
            else:
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        except OSError as error:
            message = f"{folder} cannot be locked ({error.strerror}). Let one run write at a time."
            warnings.warn(message, RegimeWarning, stacklevel=2)
            is_held = False
        yield is_held
    finally:
        os.close(descriptor)


def _replace(out: Path, contents: Mapping[str, bytes], main_file: str) -> None:
    """The main file leaves first and arrives last, so where it is, its result is complete."""
    earlier = _manifest(out)

    def in_order(names: Iterable[str]) -> list[str]:
        return sorted(names, key=lambda name: (name == main_file, name != MANIFEST, name))

    present = in_order(name for name in {*earlier, MANIFEST} if (out / name).is_file())[::-1]
    leaving = [name for name in present if _is_ours(out, name, earlier)]
    edited = [name for name in present if name not in leaving]
    try:
        kept = swap(out, leaving, edited, {name: contents[name] for name in in_order(contents)})
    finally:
        _remove_if_empty({(out / name).parent for name in (*earlier, *contents)} - {out})
    for path, spare in kept:
        message = f"{path} was not as regime-bt wrote it, so it is kept as {spare.name}."
        warnings.warn(message, RegimeWarning, stacklevel=2)


def _is_ours(out: Path, name: str, listing: Mapping[str, str]) -> bool:
    return name == MANIFEST or _checksum((out / name).read_bytes()) == listing[name]


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _manifest(out: Path) -> dict[str, str]:
    """The files of the result now in `out`, with their checksums."""
    path = out / MANIFEST
    if not path.exists():
        return _orders_without_manifest(out)
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["format"]
        listing = dict(manifest["sha256"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged or was not written by regime-bt. {_FIX}") from None
    if version != FORMAT:
        raise InputError(f"{path} has format {version!r}, and this version reads {FORMAT}. {_FIX}")
    return {
        name: checksum
        for name, checksum in listing.items()
        if not Path(name).anchor and ".." not in Path(name).parts
    }


def _orders_without_manifest(out: Path) -> dict[str, str]:
    """Up to version 0.2.0, `orders` wrote its two files and no manifest."""
    try:
        is_ours = {"format", "orders", "prices_hash"} <= set(
            json.loads((out / MAIN_FILES["orders"]).read_bytes())
        )
    except (OSError, ValueError, TypeError):
        return {}
    if not is_ours:
        return {}
    paths = [out / MAIN_FILES["orders"], out / "orders.csv"]
    return {path.name: _checksum(path.read_bytes()) for path in paths if path.is_file()}


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
