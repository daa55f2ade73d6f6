"""The command line, run in this process."""

from typing import NamedTuple

from regimebt.runner.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def command(capsys, *words):
    try:
        main([str(word) for word in words])
        status = 0
    except SystemExit as stop:
        status = stop.code
    return Outcome(status, *capsys.readouterr())


def settings(values):
    """`values` as --set flags."""
    pairs = ((name, value) for name, value in values.items() if name != "preset")
    return [word for name, value in pairs for word in ("--set", f"{name}={value}")]
