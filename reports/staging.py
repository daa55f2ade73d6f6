"""Swapping a folder's files by way of a staging folder, so that no step holds the only copy."""

import filecmp
import itertools
import os
import shutil
import tempfile
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..common import InputError, RegimeWarning

PREFIX = ".writing-"
EARLIER = "earlier"  # in a staging folder: the files that have left, under their own names

Move = tuple[Path, Path]


def swap(
    out: Path, leaving: Sequence[str], edited: Sequence[str], arriving: Mapping[str, bytes]
) -> list[Move]:
    """Delete the files `leaving` and write those `arriving`, each in its order, or do neither.

    The `edited` files and any other in the way are renamed. Returns those renamings.
    """
    stage = Path(tempfile.mkdtemp(prefix=PREFIX, dir=out))
    moves: list[Move] = []
    kept: list[Move] = []

    def move(source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        moves.append((source, target))
        source.replace(target)

    try:
        drafts = {name: stage / f"new{number}" for number, name in enumerate(arriving)}
        for name, draft in drafts.items():
            draft.write_bytes(arriving[name])
        for name in leaving:
            move(out / name, stage / EARLIER / name)
        # Only now can we tell what is in the way: where case is ignored, `Mine` is also `mine`.
        for path in (out / name for name in (*edited, *arriving)):
            if path.is_file():
                kept.append((path, _spare_name(path)))
                move(*kept[-1])
        for name, draft in drafts.items():
            move(draft, out / name)
    except BaseException as error:
        _undo(moves, stage, error)
        shutil.rmtree(stage, ignore_errors=True)
        raise
    shutil.rmtree(stage, ignore_errors=True)
    return kept


def _undo(moves: list[Move], stage: Path, cause: BaseException) -> None:
    """It stops at its first failure, so that the main file returns only to a whole result."""
    while moves:
        source, target = moves[-1]
        try:
            if not os.path.lexists(source):
                target.replace(source)
        except OSError as error:
            renamed = [
                f" {old.name} is now {new}."
                for old, new in moves
                if stage not in (*old.parents, *new.parents)
            ]
            raise InputError(
                f"Cannot write to {stage.parent} ({cause}), nor put back what was there "
                f"({error.strerror}). Nothing is lost: the earlier result's missing files are in "
                f"{stage / EARLIER}.{''.join(renamed)} Close any program that holds the folder, "
                "then copy them back, or run again to replace them."
            ) from error
        moves.pop()


def _spare_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.kept{count}") for count in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def clear_leftovers(out: Path, others_main_files: Collection[str]) -> None:
    """Delete the staging folders of runs that died, now that a newer result is complete.

    One stays, with a warning, if it has another command's result or files that we cannot place.
    """
    with suppress(OSError):
        for stage in out.glob(f"{PREFIX}*/"):
            unplaced = [
                path
                for path in stage.iterdir()
                if path.name != EARLIER and not path.name.startswith("new")
            ]
            of_others = any((stage / EARLIER / name).exists() for name in others_main_files)
            if of_others or not _have_copies(unplaced, out):
                message = f"{stage} may hold the only copy of a result. Look, then delete it."
                warnings.warn(message, RegimeWarning, stacklevel=2)
            else:
                shutil.rmtree(stage, ignore_errors=True)


def _have_copies(paths: list[Path], out: Path) -> bool:
    """Whether `out` has each file's content. Up to version 0.3.0, staged files had only numbers."""
    if not paths:
        return True
    files = [path for path in (*out.glob("*"), *out.glob("[!.]*/*")) if path.is_file()]
    return all(
        path.is_file() and any(filecmp.cmp(path, other, shallow=False) for other in files)
        for path in paths
    )
