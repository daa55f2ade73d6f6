"""A user's forecaster on the command line."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cerebros import cerebro_on, run
from commands import command
from markets import prices

from regimebt.runner.user_code import UserCode
from regimebt.strategies import ForecastStrategy

CLOSES = prices(150).round(4)
SOURCE = """
import numpy as np
from regimebt.regimes import Forecast, Forecaster

class Recent(Forecaster):
    min_history = 70

    def forecast(self):
        rows = self.returns[-30:]
        return Forecast(rows.mean(axis=0), np.cov(rows.T))

class Fragile(Recent):
    def forecast(self):
        return 1 / 0

class Needy(Recent):
    def __init__(self, window):
        pass

class Lazy(Forecaster):
    pass

class Plain:
    pass
"""


@pytest.fixture
def regimebt(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    CLOSES.to_csv("prices.csv")
    Path("Mine.py").write_text(SOURCE)
    return lambda *words: command(capsys, *words, "--prices", "prices.csv")


@pytest.mark.parametrize("place", ["Mine.py", "Mine"])
def test_it_trades_as_in_a_cerebro_and_answers_to_the_control(regimebt, place):
    words = ("--strategies", f"{place}:Recent, equal", "--set", "Recent.risk_aversion=9")
    assert regimebt("--no-report", *words).status == 0
    found = json.loads(Path("results/summary.json").read_text())["strategies"]
    assert list(found) == ["Recent", "equal"]
    assert {"equal", "control"} <= found["Recent"]["evidence"]["versus"].keys()
    cerebro = cerebro_on(CLOSES, commission=5e-4, coc=True)
    mine = UserCode.named("Mine.py:Recent").make()
    own = run(cerebro, ForecastStrategy, forecaster=mine, risk_aversion=9, start=CLOSES.index[70])
    daily = pd.read_csv("results/Recent/daily.csv")
    np.testing.assert_allclose(daily["return"], own.result.returns, atol=1e-9)


def test_it_gives_orders(regimebt):
    Path("held.csv").write_text("asset,shares\ncash,10000\n")
    words = ("--strategies", "Mine.py:Recent", "--holdings", "held.csv", "--allow-stale")
    assert regimebt("orders", *words).status == 0
    assert pd.read_csv("orders/orders.csv")["value"].sum() == pytest.approx(10000, rel=1e-3)


def test_stored_cells_notice_a_change_in_its_file(regimebt):
    words = ("--strategies", "Mine.py:Recent", "--grid", "risk_aversion=1,50", "--jobs", 1)

    def sweep():
        out = regimebt("sweep", *words, "--no-report").out
        return "Already stored: 2" in out, pd.read_csv("sweep/cells.csv")["sharpe"].tolist()

    stored, first = sweep()
    assert not stored and sweep() == (True, first)
    Path("Mine.py").write_text(SOURCE.replace("-30:", "-60:"))
    stored, second = sweep()
    assert not stored and second != first


@pytest.mark.parametrize(
    ("line", "changed"),
    [
        ("import knobs_a", "knobs_a.py"),
        ("from knobs_b import DAYS", "knobs_b.py"),
        ("def later():\n    from knobs_c import DAYS", "knobs_c.py"),
        ("from kit.outer import DAYS", "kit/inner.py"),
        ("import importlib\nDAYS = importlib.import_module('knobs_d').DAYS", "knobs_d.py"),
        ("import sys\nsys.path.append('lib')\nfrom knobs_e import DAYS", "lib/knobs_e.py"),
    ],
)
def test_the_digest_covers_every_local_module_that_it_imports(regimebt, line, changed):
    Path("kit").mkdir()
    Path("lib").mkdir()
    Path("kit/outer.py").write_text("from .inner import DAYS")
    Path("Mine.py").write_text(f"{line}\n{SOURCE}")
    digests = []
    for file, days in ((changed, 1), (changed, 22), ("unrelated.py", 3)):
        Path(file).write_text(f"DAYS = {days}")
        digests.append(UserCode.named("Mine.py:Recent").digest)
    assert digests[0] != digests[1] == digests[2]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Mine.py:Recnt", "Did you mean 'Recent'"),
        ("Mine.py:Plain", "no class Plain that subclasses"),
        ("Mine.py:Fragile", "raised ZeroDivisionError at Mine.py, line 14"),
        ("Mine.py:Needy", "--set Needy.window=VALUE"),
        ("Mine.py:Lazy", "write forecast()"),
        ("Mine.py", "FILE.py:Class"),
        ("gone.py:Recent", "Cannot read gone.py"),
        ("no_such_module:Recent", "No module named 'no_such_module'"),
        ("broken.py:Recent", "SyntaxError"),
    ],
)
def test_a_class_that_is_missing_or_raises_gets_one_line(regimebt, name, message):
    Path("broken.py").write_text("class Recent(:\n")
    done = regimebt("--no-report", "--strategies", name)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err


def test_a_config_file_cannot_name_code(regimebt):
    Path("trap.py").write_text("open('sprung', 'w').close()\n" + SOURCE)
    Path("a.toml").write_text('strategies = ["trap.py:Recent"]\n')
    done = regimebt("--config", "a.toml")
    assert done.status == 2 and "Only the --strategies flag" in done.err
    assert not Path("sprung").exists()
