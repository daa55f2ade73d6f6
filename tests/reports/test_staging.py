"""Whichever file operations fail, and wherever a run is killed, the last result survives."""

import errno
import itertools
import os
import warnings
from pathlib import Path

import pytest

from regimebt.common import InputError, RegimeWarning
from regimebt.reports import staging
from regimebt.reports.folder import publish

OLD = {"summary.json": "old summary", "report.html": "old page", "a/daily.csv": "old a"}
NEW = {"summary.json": "new summary", "report.html": "new page", "b/daily.csv": "new b"}
OPERATIONS = [
    (Path, "replace"),
    (Path, "write_bytes"),
    (os, "mkdir"),
    (os, "unlink"),
    (os, "rmdir"),
]


class Killed(BaseException):
    pass


def texts(folder):
    return {
        str(path.relative_to(folder)): path.read_text()
        for path in folder.rglob("*")
        if path.is_file()
    }


def publish_failing(out, fails, error=OSError(errno.EACCES, "in use")):  # noqa: B008
    """Over OLD and a file of the user's. Returns the message, and the number of operations."""
    publish(out, OLD)
    (out / "b").mkdir()
    (out / "b/daily.csv").write_text("the user's")
    count = itertools.count()

    def failing(real):
        def operation(*args, **kwargs):
            if fails(next(count)):
                raise error
            return real(*args, **kwargs)

        return operation

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        for owner, name in OPERATIONS:
            patch.setattr(owner, name, failing(getattr(owner, name)))
        try:
            publish(out, NEW)
        except (InputError, Killed) as stop:
            return str(stop), next(count)
    return None, next(count)


def assert_recovers(out):
    with warnings.catch_warnings(action="ignore"):
        publish(out, NEW)
    assert not list(out.glob(".writing-*"))
    assert texts(out).items() >= NEW.items()
    assert "the user's" in texts(out).values()


def test_every_operation_and_every_pair_of_them_may_fail(tmp_path):
    _, operations = publish_failing(tmp_path / "count", lambda _: False)
    stranded = 0
    for first in range(operations):
        for second in range(first, 2 * operations):
            out = tmp_path / f"{first}-{second}"
            message, tried = publish_failing(out, {first, second}.__contains__)
            found = texts(out)
            assert "the user's" in found.values()
            if message is None:
                assert found.items() >= NEW.items()
            elif not found.items() >= OLD.items():
                stranded += 1
                assert first != second and "summary.json" not in found
                (stage,) = out.glob(".writing-*")
                assert str(stage / "earlier") in message
                assert (found | texts(stage / "earlier")).items() >= OLD.items()
            assert_recovers(out)
            if second >= tried:
                break
    assert stranded


def test_a_run_that_is_killed_at_any_step_is_cleared_away_by_the_next(tmp_path):
    _, operations = publish_failing(tmp_path / "count", lambda _: False)
    for step in range(operations):
        out = tmp_path / str(step)
        publish_failing(out, step.__le__, Killed())
        found = texts(out)
        assert found.items() >= NEW.items() or set(found.values()) >= set(OLD.values())
        assert_recovers(out)


def test_a_name_that_differs_only_in_case_where_case_is_ignored(tmp_path):
    publish(tmp_path, {"summary.json": "1", "Mine/daily.csv": "1"})
    if not (tmp_path / "mine").exists():
        (tmp_path / "mine").symlink_to("Mine")
    with warnings.catch_warnings(action="error"):
        publish(tmp_path, {"summary.json": "2", "mine/daily.csv": "2"})
    assert [path.read_text() for path in (tmp_path / "mine").iterdir()] == ["2"]


@pytest.mark.parametrize("name", ["old3", f"{staging.EARLIER}/risk.json"])
def test_a_leftover_that_may_hold_an_only_copy_stays_and_is_named(tmp_path, name):
    only = tmp_path / ".writing-x" / name
    only.parent.mkdir(parents=True)
    only.write_text("the only copy")
    copied = tmp_path / ".writing-y/old1"
    copied.parent.mkdir()
    copied.write_text(NEW["b/daily.csv"])
    with pytest.warns(RegimeWarning, match="writing-x may hold the only copy"):
        publish(tmp_path, NEW)
    assert only.exists() and not copied.parent.exists()
