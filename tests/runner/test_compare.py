"""`compare`, strategies side by side, and the example notebook."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from commands import command, settings
from markets import QUICK_KNN, prices

from regimebt.common import InputError
from regimebt.regimes import LongRun, VolatilityBlend
from regimebt.runner import compare

ROOT = Path(__file__).parents[2]
CLOSES = prices(400).round(4)
CASH = pd.Series(100 * 1.0001 ** pd.RangeIndex(400).to_numpy(), CLOSES.index, name="BILL")
START = CLOSES.index[100]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CLOSES.to_csv("prices.csv")
    CASH.to_csv("cash.csv")


def test_it_gives_the_command_lines_files_whatever_the_jobs(capsys):
    words = ["--prices", "prices.csv", "--cash-prices", "cash.csv", "--start", START.date()]
    words += ["--strategies", "knn,control,equal", "--set", "control.risk_aversion=9", "--jobs", 2]
    assert command(capsys, *words, *settings(QUICK_KNN), "--no-report").status == 0
    expected = json.loads(Path("results/summary.json").read_text())["strategies"]
    options = {"start": START, "control": {"risk_aversion": 9}, "jobs": 1, **QUICK_KNN}
    for given, cash in ((CLOSES, CASH), ("prices.csv", "cash.csv")):
        found = compare(given, ["knn", "control", "equal"], cash_prices=cash, **options)
        assert found.summary["strategies"] == expected
    assert list(found.table.index) == list(found.results) == list(expected)
    for column in ("sharpe", "excess_sharpe", "max_drawdown", "days", "turnover_mean"):
        assert found.table[column].tolist() == [row[column] for row in expected.values()]
    found.write("python")
    assert Path("python/report.html").exists()
    for path in Path("results").rglob("*.csv"):
        assert path.read_bytes() == Path("python", *path.parts[1:]).read_bytes()


def test_an_instance_is_the_strategy_that_it_describes():
    short, mine = CLOSES.iloc[:130], VolatilityBlend(LongRun())
    found = compare(short, [mine, mine, "control"], risk_aversion=20, trade_penalty=5e-5)
    assert list(found.results) == ["VolatilityBlend", "VolatilityBlend 2", "control"]
    assert found.table["sharpe"].nunique() == 1
    assert list(compare(short, {"My idea": LongRun()}).table.index) == ["My idea"]
    assert "SIMULATED" in repr(found) and "SIMULATED" in found._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strategies": ["robst"]}, "Did you mean 'robust'"),
        ({"strategies": [dict]}, "an instance of a Forecaster"),
        ({"max_wieght": 0.5}, "Did you mean 'max_weight'"),
        ({"prices": CLOSES.to_numpy()}, "a DataFrame of closes or a path"),
        ({"start": "soon"}, "YYYY-MM-DD"),
        ({"strategies": "equal", "jobs": 0}, "at least 1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        compare(**{"prices": CLOSES, **arguments})


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
def test_ctrl_c_leaves_no_worker_and_no_folder():
    Path("slow.py").write_text(
        "import time\nfrom regimebt.regimes import LongRun\n"
        "class Slow(LongRun):\n"
        "    def forecast(self):\n        open('begun', 'w').close()\n        time.sleep(600)\n"
    )
    words = ["--prices", "prices.csv", "--strategies", "slow.py:Slow,control", "--jobs", "2"]
    process = subprocess.Popen(
        [sys.executable, ROOT / "run_bt.py", *words],
        start_new_session=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not Path("begun").exists():
            assert process.poll() is None
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=120)  # until every holder of the pipes has ended
    finally:
        process.kill()
    assert process.returncode != 0
    assert b"Traceback" not in errors
    assert not Path("results").exists()


def test_the_example_notebook_runs_in_a_kernel():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "examples/compare.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    pages = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert any("<svg" in page and "SIMULATED" in page for page in pages)
    assert any("Backtesting: 100%" in output.get("text", "") for output in outputs)


def test_a_tracking_error_out_of_reach_is_refused_before_any_backtest(monkeypatch):
    monkeypatch.setattr("regimebt.runner.side_by_side.backtest", None)
    limits = {"policy": {"SPX": 1.0}, "tracking_error": 0.001}
    with pytest.raises(InputError, match=r"tracking_error=0\.001 and max_weight=0\.6"):
        compare(CLOSES, ["equal", "control"], start=START, jobs=1, **limits)


def test_buy_and_hold_covers_the_window_though_its_asset_lists_late_and_ends_early():
    closes = CLOSES.assign(SPX=CLOSES["SPX"].iloc[150:300])
    options = {
        "start": START,
        "universe": "changing",
        "seasoning": 2,
        "commission_bps": 0,
        "jobs": 1,
    }
    result = compare(closes, ["spx", "equal"], **options).results["spx"]
    seasoned = closes["SPX"].dropna().iloc[1:].reindex(closes.index)
    expected = seasoned.ffill().pct_change().fillna(0.0).loc[START:]
    assert (result.returns - expected).abs().max(skipna=False) < 1e-9
    assert result.weights["SPX"].iloc[[0, 100, -1]].round(6).tolist() == [0, 1, 0]
    assert result.fallbacks == {"delisted_asset": 1, "policy_asset_missing": 144}
    assert "SPX" in result.notes[0]


def test_a_baseline_is_what_the_command_and_the_function_measure_against(capsys):
    words = ["--prices", "prices.csv", "--strategies", "equal,spx", "--no-report", "--baseline"]
    assert command(capsys, *words, "spx").status == 0
    verdict = json.loads(Path("results/summary.json").read_text())["verdict"]
    assert (verdict["subject"], verdict["reference"]) == ("equal", "spx")
    assert compare("prices.csv", ["equal", "spx"], baseline="spx").summary["verdict"] == verdict
    with pytest.raises(InputError, match="one of the strategies"):
        compare(CLOSES, ["equal", "spx"], baseline="hmm")


def test_an_asset_that_listed_before_the_run_but_after_the_others_is_dated():
    closes = CLOSES.copy()
    closes.iloc[:20, 1] = float("nan")
    found = compare(closes, "equal", start=closes.index[350], universe="changing")
    assert found.summary["late_assets"] == {closes.columns[1]: str(closes.index[20].date())}


def test_pages_name_the_price_file_without_its_folder(capsys, tmp_path):
    words = ["--prices", tmp_path / "prices.csv", "--strategies", "equal", "--jobs", 1]
    assert command(capsys, *words).status == 0
    assert command(capsys, "sweep", *words, "--grid", "rebalance_every=5,20").status == 0
    for page in ("results/report.html", "sweep/sweep.html"):
        text = Path(page).read_text("utf-8")
        assert "Prices: prices.csv" in text and str(tmp_path) not in text


@pytest.mark.parametrize("order", [("mine", "control"), ("control", "mine")])
def test_an_error_comes_through_whichever_process_meets_it(order):
    class Refusing(LongRun):
        def forecast(self):
            raise InputError("this one refuses.")

    named = {"mine": Refusing(), "control": "control"}
    with pytest.raises(InputError, match="this one refuses"):
        compare(CLOSES, [named[name] for name in order], start=START, jobs=2)
