"""What the command concludes, and the files that say so."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command, settings
from markets import QUICK_HMM, from_returns, prices

from regimebt.sweeps.verdict import chance

HOLD_EACH = ("--strategies", "spx", "--grid", "asset=A0,A1,A2,A3,A4,A5")


def market(drift, shared=0.0):
    """Six assets whose simple returns have the mean `drift`."""
    rng = np.random.default_rng(0)
    shocks = shared * rng.standard_normal((400, 1)) + (1 - shared) * rng.standard_normal((400, 6))
    from_returns(np.log1p(drift + 0.01 * shocks)).to_csv("prices.csv")


def test_on_pure_noise_the_best_cell_is_not_significant(sweep):
    market(0.0)
    done = sweep(*HOLD_EACH)
    assert done.summary["spread"]["sharpe"]["max"] > 0
    assert not done.summary["deflated"]["significant"]
    assert "The best of 6 cells cannot be told from luck." in done.out


def test_a_planted_edge_is_significant(sweep):
    market(np.array([0, 0, 0.005, 0, 0, 0]))
    done = sweep(*HOLD_EACH, page=True)
    assert done.summary["best"] == 3
    assert done.summary["overfitting"]["probability"] < 0.01
    assert set(done.summary["walk_forward"]["choices"].values()) == {3}
    assert done.summary["deflated"]["significant"]
    assert "Choosing without hindsight" in Path("out/sweep.html").read_text()


def test_a_rising_market_is_not_called_an_edge(sweep):
    market(0.003, shared=0.8)
    assert (
        "beats a zero return, but its edge over equal weight is unproven" in sweep(*HOLD_EACH).out
    )


def test_spread_and_effects_agree_with_the_table(sweep):
    grid = ["--grid", "commission_bps=0,50", "--grid", "rebalance_every=1,5,20"]
    done = sweep("--strategies", "equal", *grid)
    table = pd.read_csv("out/cells.csv")
    for name in ("sharpe", "max_drawdown", "turnover_mean"):
        expected = np.percentile(table[name], [0, 25, 50, 75, 100])
        assert list(done.summary["spread"][name].values()) == pytest.approx(expected)
    effect = done.summary["effects"]["commission_bps"]
    assert effect["values"]["50"]["sharpe"] == pytest.approx(table.sharpe[3:].mean())
    assert effect["explained"] == pytest.approx(table.sharpe.corr(table.commission_bps) ** 2)
    assert "varies commission_bps, which you cannot choose freely" in done.out


def test_seeds_alone_show_the_lottery_and_simulated_prices_are_labelled(sweep):
    done = sweep("--seeds", 3, "--end", "2010-08-02", *settings(QUICK_HMM), source=(), page=True)
    assert done.summary["grid"] == {"seed": ["0", "1", "2"]}
    assert list(done.summary["settings"]["strategies"]) == ["hmm"]
    assert "lottery ticket" in done.out and "SIMULATED" in done.out
    assert "<title>SIMULATED" in Path("out/sweep.html").read_text()
    assert done.summary["simulated"] and pd.read_csv("out/cells.csv").simulated.all()


def test_a_short_window_is_not_judged(sweep):
    done = sweep("--strategies", "equal,spx", "--end", "2010-01-06", page=True)
    assert (done.status, done.summary["deflated"], done.summary["overfitting"]) == (0, None, None)
    assert "cannot be judged on fewer than 60 days" in done.out


def test_asset_names_stay_text(sweep):
    names = ["=1+1", "<img src=x>", "[bold]B"]
    prices().set_axis(names, axis=1).to_csv("prices.csv")
    done = sweep("--strategies", "spx", "--grid", f"asset={','.join(names)}", page=True)
    page = Path("out/sweep.html").read_text()
    assert done.summary["finished"] == 3
    assert pd.read_csv("out/cells.csv").asset[0] == "'=1+1"
    assert "<img src=x>" not in page and "&lt;img src=x&gt;" in page
    assert "asset=[bold]B" in done.out


def test_other_files_in_the_folder_are_safe(sweep, capsys):
    Path("out/cells").mkdir(parents=True)
    Path("out/cells/mine.json").write_text("mine")
    assert sweep("--strategies", "equal,spx").status == 0
    assert Path("out/cells/mine.json").read_text() == "mine"
    command(capsys, "--prices", "prices.csv", "--strategies", "spx", "--out", "run", "--no-report")
    refused = sweep("--strategies", "equal,spx", out="run")
    assert refused.status == 2 and "result of `run`" in refused.err
    assert Path("run/summary.json").exists()


def test_a_chance_is_never_rounded_up():
    assert [chance(value) for value in (0.94999, 1.0, None)] == ["94.9%", "99.9%", "n/a"]
