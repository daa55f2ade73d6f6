import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from commands import command
from markets import prices

from regimebt.runner.commands import sweep as cells


@pytest.fixture
def sweep(tmp_path, monkeypatch, capsys):
    """Runs `sweep` in a folder of its own that holds prices.csv; by default on one core."""
    monkeypatch.chdir(tmp_path)
    prices().to_csv("prices.csv")

    def run(*words, out="out", where=("--jobs", 1), source=("--prices", "prices.csv"), page=False):
        flags = [*source, "--out", out, *where, *([] if page else ["--no-report"])]
        done, file = command(capsys, "sweep", *flags, *words), Path(out) / "sweep.json"
        summary = json.loads(file.read_text()) if file.exists() else None
        text = " ".join(done.out.split())
        return SimpleNamespace(status=done.status, out=text, err=done.err, summary=summary)

    return run


@pytest.fixture
def backtests(monkeypatch):
    """The strategy and settings of each backtest made in this process."""
    made, real = [], cells.backtest

    def counting(job, *rest, **more):
        made.append((job.name, job.values))
        return real(job, *rest, **more)

    monkeypatch.setattr(cells, "backtest", counting)
    return made
