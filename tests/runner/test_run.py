"""`run`: its contract, its flags and its config file."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cerebros import cerebro_on, run
from commands import command, settings
from markets import QUICK_HMM, QUICK_KNN, prices

from regimebt.runner.config import Config
from regimebt.strategies import WassersteinHMMStrategy

CLOSES = prices(150).round(4)
DAYS = CLOSES.index
QUICK = [*settings(QUICK_HMM), "--set", "neighbors=20", "--set", "chains=2"]


@pytest.fixture
def backtest(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CLOSES.to_csv("prices.csv")
    return lambda *words: command(capsys, "--no-report", *words)


def summary(folder="results"):
    return json.loads(Path(folder, "summary.json").read_text())


def daily(name, folder="results"):
    return pd.read_csv(Path(folder, name, "daily.csv"), index_col="date", parse_dates=True)


def test_all_six_cover_the_window_and_a_seed_gives_the_same_files(backtest):
    window = ("--prices", "prices.csv", "--start", DAYS[110].date(), "--end", DAYS[140].date())
    for out in ("a", "b"):
        assert backtest(*window, *QUICK, "--out", out).status == 0
    assert list(summary("a")["strategies"]) == ["hmm", "knn", "equal", "spx", "robust", "control"]
    for name, figures in summary("a")["strategies"].items():
        assert (figures["days"], figures["rejected_orders"]) == (31, 0)
        assert list(daily(name, "a").index) == list(DAYS[110:141])
    for path in filter(Path.is_file, Path("a").rglob("*")):
        assert path.read_bytes() == Path("b", *path.parts[1:]).read_bytes()


def test_the_command_line_is_the_same_backtest_as_a_users_cerebro(backtest):
    backtest(
        "--prices",
        "prices.csv",
        "--start",
        DAYS[110].date(),
        "--strategies",
        "hmm",
        "--seed",
        3,
        *settings(QUICK_HMM),
    )
    cerebro = cerebro_on(CLOSES, commission=5e-4, coc=True)
    own = run(cerebro, WassersteinHMMStrategy, start=DAYS[109], seed=3, **QUICK_HMM).result
    np.testing.assert_allclose(daily("hmm")["return"], own.returns, atol=1e-9)


def test_the_simulated_market_says_so_and_shows_the_way_to_real_prices(backtest):
    outcome = backtest("--strategies", "equal", "--end", "2010-06-01")
    assert "SIMULATED" in outcome.out
    assert "--yahoo" in outcome.out
    assert summary()["simulated"] is True


def test_flags_beat_set_which_beats_the_file(backtest):
    Path("conf").mkdir()
    Path("conf/a.toml").write_text(
        'format = 1\nprices = "../prices.csv"\nstrategies = ["control", "equal"]\n'
        "commission_bps = 1\nrebalance_every = 2\nstart = 2010-06-01\n"
        "[control]\nrebalance_every = 3\nrisk_aversion = 7\n[control.bounds]\nSPX = [0.5, 0.6]\n"
    )
    sets = ("--set", "control.risk_aversion=9", "--set", "commission_bps=2")
    assert backtest("--config", "conf/a.toml", *sets, "--commission-bps", 3).status == 0
    control, equal = summary()["settings"]["strategies"].values()
    assert (control["risk_aversion"], control["commission_bps"]) == (9, 3)
    assert (control["rebalance_every"], equal["rebalance_every"]) == (3, 2)
    assert daily("control")["w_SPX"].min() > 0.49


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--strategies hmn", "Did you mean 'hmm'"),
        ("--set max_wieght=0.5", "Did you mean 'max_weight'"),
        ("--set max_weight", "NAME=VALUE"),
        ("--set preset=robust", "--strategies robust"),
        ("--set max_weight=0.1", "Raise max_weight"),
        ("--set max_weight=half", "must be a number"),
        ("--strategies equal --set neighbors=5", "is a setting of knn"),
        ("--start 05/06/2010", "YYYY-MM-DD"),
        ("--start 2010-06-01 --end 2010-05-01", "is after --end"),
        ("--strategies control --start 2010-01-20", "The earliest --start is 2010-03-30"),
        ("--strategies equal --start 2031-01-01", "earlier --start"),
        ("--strategies hmm", "hmm needs 384 days"),
        ("--strategies equal --fill next-open", "needs opening prices"),
        ("--fill next-close --set slippage_bps=5", "does not slip"),
        ("--fill never", "close, next-open, next-close"),
        ("--commission-bps -1", "commission_bps must be"),
        ("--yahoo", "not both"),
        ("--config none.toml", "Cannot read"),
        ("--config prices.csv", "not valid"),
        ("--strategies equal --cash-prices prices.csv", "one fund"),
        ("--out prices.csv", "not a folder"),
    ],
)
def test_bad_input_gets_one_line_and_status_two(words, message, backtest):
    outcome = backtest("--prices", "prices.csv", *words.split())
    assert outcome.status == 2
    assert message in outcome.err
    assert outcome.err.count("\n") == 1
    assert not Path("results").exists()


def test_a_config_from_a_later_release_is_refused(backtest):
    Path("a.toml").write_text("format = 2\n")
    assert "Upgrade" in backtest("--config", "a.toml").err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("version", ["1", '"1"', "1.0"])
def test_a_config_is_read_as_people_save_it(backtest, version, encoding):
    Path("a.toml").write_text(f"format = {version}\nseed = 3\n", encoding)
    assert Config.gather(Path("a.toml"), (), {}).seed == 3


def test_assets_are_chosen_and_an_untraded_column_can_give_the_regimes(backtest):
    words = ("--prices", "prices.csv", "--assets", "GOLD,BOND", "--strategies", "knn")
    sets = (*settings({**QUICK_KNN, "regime_assets": "SPX"}), "--set", "max_weight=1")
    assert backtest(*words, *sets).status == 0
    assert list(daily("knn").filter(like="w_")) == ["w_GOLD", "w_BOND"]
    assert backtest(*words, *sets, "--set", "regime_assets=GOLD", "--out", "own").status == 0
    assert not daily("knn").equals(daily("knn", "own"))


def test_trading_a_volatility_index_gets_a_warning(backtest):
    CLOSES.rename(columns={"GOLD": "VIX"}).to_csv("prices.csv")
    words = ("--prices", "prices.csv", "--strategies", "equal")
    assert "nobody can buy" in backtest(*words).out
    assert "nobody can buy" not in backtest(*words, "--assets", "SPX,BOND").out


def test_help_loads_nothing_heavy():
    script = Path(__file__).parents[2] / "run_bt.py"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", script, "--help"], capture_output=True, text=True
    )
    assert "--prices" in done.stdout
    assert "numpy" not in done.stderr


def test_the_command_line_beats_a_strategys_own_table_in_the_file(backtest):
    Path("a.toml").write_text(
        "[control]\ncommission_bps = 50\nmax_weight = 0.5\nbounds.SPX = [0.1, 0.2]\n"
    )
    sets = (
        "--set",
        "control.risk_aversion=3",
        "--set",
        "risk_aversion=4",
        "--set",
        "max_weight=0.7",
    )
    flags = ("--prices", "prices.csv", "--strategies", "control", "--commission-bps", 1)
    backtest("--config", "a.toml", *flags, *sets, "--set", "bounds.GOLD=[0,0.3]")
    found = summary()["settings"]["strategies"]["control"]
    assert (found["commission_bps"], found["max_weight"], found["risk_aversion"]) == (1, 0.7, 3)
    assert found["bounds"] == {"SPX": [0.1, 0.2], "GOLD": [0, 0.3]}


@pytest.mark.parametrize(
    "words, written",
    [
        (["run", "--strategies", "equal"], "results/summary.json"),
        (["regimes", "--json"], "regime/regimes.json"),
    ],
)
def test_the_files_are_written_though_nobody_reads_the_output(words, written, tmp_path):
    script = Path(__file__).parents[2] / "run_bt.py"
    prices(400).to_csv(tmp_path / "prices.csv")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as closed:
        done = subprocess.run(
            [sys.executable, script, *words, "--prices", "prices.csv", "--no-report"],
            stdout=closed,
            stderr=subprocess.PIPE,
            cwd=tmp_path,
        )
    assert (done.returncode, done.stderr) == (0, b"")
    assert json.loads((tmp_path / written).read_text())["format"]
