"""Shared forecasts, stored cells and failures."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from commands import settings
from markets import QUICK_HMM, QUICK_KNN, QUICK_ROBUST, prices

from regimebt.common import InputError
from regimebt.evidence.statistics import headline
from regimebt.regimes.knn import NearestNeighbors
from regimebt.runner.backtest import backtest
from regimebt.runner.commands import sweep as cells
from regimebt.runner.config import Config
from regimebt.runner.inputs import load_market
from regimebt.runner.plan import plan_backtests
from regimebt.sweeps import store, work

KNN = ("--strategies", "knn", *settings(QUICK_KNN), "--start", "2010-07-01")
PAIR = (*KNN, "--grid", "risk_aversion=1,50")


def stored(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).glob("cells/*.json")}


def write_cash(rate):
    days = prices().index
    pd.Series([100 * (1 + rate) ** n for n in range(len(days))], days, name="BIL").to_csv(
        "cash.csv"
    )


@pytest.mark.parametrize(
    ("strategy", "fixed", "axis"),
    [
        ("hmm", {**QUICK_HMM, "max_iterations": 1}, "rebalance_every=1,7"),
        ("robust", QUICK_ROBUST, "volatility_target=default,0.02"),
        ("knn", {**QUICK_KNN, "mean_trigger": 0.003}, "fill=close,next-close"),
        ("knn", {**QUICK_KNN, "mean_trigger": 0.003}, "rebalance_every=1,7"),
        ("control", {"whole_shares": True}, "commission_bps=0,40"),
        ("spx", {}, "asset=SPX,GOLD"),
    ],
)
def test_a_cell_equals_its_separate_run_exactly(sweep, strategy, fixed, axis):
    write_cash(1e-4)
    flags = ["--strategies", strategy, "--start", "2010-07-01", "--cash-prices", "cash.csv"]
    cells = sweep(*flags, *settings(fixed), "--grid", axis).summary["cells"]
    assert cells[0]["figures"] != cells[1]["figures"]
    for cell in cells:
        point = {name: value for name, value in cell["point"].items() if value != "default"}
        given = {"prices": "prices.csv", "cash_prices": "cash.csv", "start": "2010-07-01"}
        config = Config.gather(None, settings(fixed | point)[1::2], given).choosing([strategy])
        market = load_market(config)
        inputs = plan_backtests(config, market).inputs
        alone = backtest(config.job(strategy), inputs)
        kept = json.loads((Path("out") / cell["file"]).read_text())
        assert kept["outcome"]["returns"] == alone.returns.tolist()
        assert cell["figures"] == headline(alone, inputs.cash_returns) | {"notes": []}


def test_each_forecast_is_made_once_and_its_fallbacks_reach_every_cell(sweep, monkeypatch):
    real, calls = NearestNeighbors.forecast, []

    def forecast(self):
        calls.append(self.settings.neighbors)
        self.fallbacks["failed_fit"] += 1
        return real(self)

    monkeypatch.setattr(NearestNeighbors, "forecast", forecast)
    done = sweep(*PAIR, "--grid", "commission_bps=0,9", "--grid", "neighbors=5,10,15")
    closes = done.summary["cells"][0]["figures"]["days"] + 1
    assert sorted(calls) == [5] * closes + [10] * closes + [15] * closes
    assert f"Fallback failed fit: {12 * closes} times in 12 cells" in done.out


def test_all_cells_cover_the_window_of_the_hungriest(sweep):
    cells = sweep(*KNN[:-2], "--grid", "neighbors=5,50").summary["cells"]
    alone = sweep(*KNN[:-2], "--grid", "neighbors=5,6").summary["cells"]
    assert [cell["figures"]["days"] for cell in cells] == [alone[0]["figures"]["days"] - 88] * 2


def test_a_wider_grid_runs_only_its_new_cells(sweep, backtests):
    first = sweep(*PAIR)
    backtests.clear()
    assert sweep(*PAIR).summary == first.summary
    wider = sweep(*KNN, "--grid", "risk_aversion=50,9,1")
    assert [values["risk_aversion"] for _, values in backtests] == [9]
    assert "Already stored: 2 of 3" in wider.out


@pytest.mark.parametrize("change", ["price", "cash", "start", "end", "setting", "code"])
def test_a_change_never_reuses_a_cell(sweep, backtests, monkeypatch, change):
    write_cash(1e-4)
    words = [*PAIR, "--cash-prices", "cash.csv"]
    sweep(*words)
    backtests.clear()
    if change == "price":
        frame = prices()
        frame.iloc[3, 1] *= 1 + 1e-9  # in the history, long before the window
        frame.to_csv("prices.csv")
    elif change == "cash":
        write_cash(2e-4)
    elif change == "code":
        monkeypatch.setattr(store, "code_version", lambda: "another")
    flags = {"start": "--start=2010-07-02", "end": "--end=2010-08-02", "setting": "--set=capital=9"}
    assert sweep(*words, *([flags[change]] if change in flags else [])).status == 0
    assert [name for name, _ in backtests].count("knn") == 2


def test_the_code_version_follows_the_source(tmp_path, monkeypatch):
    (tmp_path / "regimes/hmm").mkdir(parents=True)
    monkeypatch.setattr(store, "__file__", str(tmp_path / "sweeps" / "store.py"))
    versions = set()
    for source in ("RIDGE = 1", "RIDGE = 2"):
        (tmp_path / "regimes/hmm/em.py").write_text(source)
        versions.add(store.code_version.__wrapped__())
    assert len(versions) == 2


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(InputError, match="same versions everywhere"):
        work.attempt("another", print)


def test_damaged_cells_are_run_again_and_counted(sweep):
    words = [*KNN, "--grid", "risk_aversion=1,2,3,4"]
    first, sound = sweep(*words), stored()
    cut, edited, swapped, other = (Path("out") / cell["file"] for cell in first.summary["cells"])
    cut.write_bytes(cut.read_bytes()[:99])
    edited.write_text(edited.read_text().replace('"returns": [', '"returns": [0.5, '))
    swapped.write_bytes(other.read_bytes())
    again = sweep(*words)
    assert "Damaged stored cells, run again: 3" in again.out
    assert (again.summary, stored()) == (first.summary, sound)


def test_a_failing_cell_is_recorded_and_tried_again_next_time(sweep, monkeypatch):
    real = cells.backtest

    def failing(job, *rest, **more):
        if job.values.get("risk_aversion") == 1:
            raise MemoryError("no room")
        return real(job, *rest, **more)

    with monkeypatch.context() as patch:
        patch.setattr(cells, "backtest", failing)
        done = sweep(*PAIR, page=True)
    assert (done.status, done.summary["finished"], done.summary["best"]) == (0, 1, 2)
    assert pd.read_csv("out/cells.csv").error[0] == "MemoryError: no room"
    for shown in (done.out, Path("out/sweep.html").read_text()):
        assert "1 cell failed, first risk_aversion=1: MemoryError: no room" in shown
    assert sweep(*PAIR).summary["finished"] == 2


def test_a_failing_forecast_fails_its_cells_and_no_cell_left_is_an_error(sweep, monkeypatch):
    monkeypatch.setattr(NearestNeighbors, "forecast", lambda self: 1 / 0)
    done = sweep(*PAIR, page=True)
    assert (done.status, done.summary["finished"]) == (1, 0)
    assert "2 cells failed, first risk_aversion=1: ZeroDivisionError" in done.out


def test_an_impossible_combination_fails_alone(sweep):
    done = sweep(*KNN, "--grid", "neighbors=5,30", "--grid", "lookback=20,60")
    assert [cell["error"] is None for cell in done.summary["cells"]] == [True, True, False, True]
    assert "cannot hold 30 neighbors" in done.out


@pytest.mark.skipif(os.name != "posix", reason="workers watch their parent on POSIX only")
def test_after_a_kill_on_two_cores_the_same_command_does_the_rest(sweep, backtests):
    words = [*KNN, "--grid", "neighbors=5,6,7,8,9,10,11,12", "--grid", "risk_aversion=1,9,50"]
    start = [sys.executable, "-c", "from regimebt.runner.cli import main; main()", "sweep"]
    flags = ["--prices", "prices.csv", "--out", "out", "--jobs", "2"]
    with subprocess.Popen([*start, *flags, *words], stdout=subprocess.PIPE) as process:
        while len(stored()) < 4 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
        process.communicate(timeout=120)  # the pipe closes only when its workers have ended too
    survivors = len(stored())
    resumed = sweep(*words)
    assert 4 <= survivors < 25 == survivors + len(backtests)  # 24 cells and equal weight
    assert resumed.summary == sweep(*words, out="fresh").summary
    assert stored() == stored("fresh")
