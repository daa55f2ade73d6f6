"""The quantstats tearsheets."""

import multiprocessing
import re
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

from regimebt.common import RegimeWarning
from regimebt.common.result import RunInfo
from regimebt.common.workers import Workers
from regimebt.reports.output import write_run
from regimebt.reports.pages import tearsheets

HOSTILE = "</script><img src=x onerror=alert(1)><b>$x_{$ {{v}}"


@pytest.fixture(scope="module")
def written(make, tmp_path_factory):
    """Written from a pool's worker, beside a benchmark that trades seven days a week."""
    week = make.market(790, [HOSTILE, "GOLD"], freq="D")
    market = make.market(560, [HOSTILE, "GOLD"], seed=3)
    sunk = market.iloc[:80] / 10
    sunk.iloc[0] = -0.1
    results = {HOSTILE: make.model(market), "sunk": make.hold(sunk)}
    out = tmp_path_factory.mktemp("run")
    arguments = results, RunInfo(simulated=True), out
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        summary = pool.apply(write_run, arguments, {"benchmark": make.hold(week)})
    found = {
        name: ((out / figures["folder"] / "tearsheet.html").read_text("utf-8"), figures)
        for name, figures in summary["strategies"].items()
    }
    return found | {"benchmark": (1 + week[HOSTILE][: market.index[-1]]).prod() - 1}


def row(sheet, name):
    """The benchmark's figure, and the strategy's."""
    cells = re.search(rf"<td>{re.escape(name)}</td><td>([-\d.]+)%?</td><td>([-\d.]+)", sheet)
    return float(cells[1]), float(cells[2])


def test_a_tearsheet_is_labelled_escaped_and_offline(written):
    sheet, _ = written[HOSTILE]
    assert "<h1>SIMULATED: &lt;/script&gt;" in sheet
    assert "Benchmark: &lt;/script&gt;" in sheet
    assert not re.search("<img|<script[^>]* src|<link[^>]*http", sheet)
    assert sheet.count("<svg") >= 10


@pytest.mark.parametrize("name", [HOSTILE, "sunk"], ids=["ordinary", "never back at its start"])
@pytest.mark.parametrize(
    ("title", "field", "scale"),
    [
        ("Sharpe", "sharpe", 1),
        ("Sortino", "sortino", 1),
        ("Max Drawdown", "max_drawdown", 100),
        ("Cumulative Return", "total_return", 100),
        ("CAGR", "annual_return", 100),
        ("Volatility (ann.)", "volatility", 100),
    ],
)
def test_quantstats_agrees_with_our_figures(written, name, title, field, scale):
    sheet, figures = written[name]
    assert row(sheet, title)[1] == pytest.approx(figures[field] * scale, abs=0.0051)


def test_a_seven_day_benchmark_keeps_its_weekends(written):
    shown = row(written[HOSTILE][0], "Cumulative Return")[0]
    assert shown == pytest.approx(100 * written["benchmark"], abs=0.0051)


def test_the_yearly_bars_carry_their_own_years(written):
    bars = written[HOSTILE][0].partition('id="eoy_returns"')[2].partition("</svg>")[0]
    assert re.findall(r">(20\d\d)</text>", bars) == ["2021", "2022", "2023"]


def test_drawdowns_run_from_their_first_day_under_water_to_their_last():
    depths = pd.Series([-0.1, -0.2, 0, 0, -0.3, -0.1], pd.bdate_range("2024-01-01", periods=6))
    assert tearsheets._drawdown_details(depths).to_numpy().tolist() == [
        ["2024-01-01", "2024-01-02", "2024-01-02", 2, -20.0],
        ["2024-01-05", "2024-01-05", "2024-01-08", 4, -30.0],
    ]


def test_a_tearsheet_that_fails_is_reported_and_the_run_goes_on(make, tmp_path, capfd):
    result = make.equal(make.market(30))
    with Workers(1) as workers:
        begun = tearsheets.Tearsheets(workers)
        begun.add({"equal": replace(result, returns=result.returns.astype(str))}, None)
        with pytest.warns(RegimeWarning, match="Equal weight has no tearsheet"):
            write_run({"equal": result}, RunInfo(), tmp_path, tearsheets=begun)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "has no tearsheet: quantstats failed" in page
    assert "equal/tearsheet.html" not in page
    assert not list(tmp_path.rglob("tearsheet.html"))
    assert capfd.readouterr() == ("", "")


WITHOUT_EACH_NAME = """
import matplotlib.figure, matplotlib.pyplot as plt, quantstats
from regimebt.reports.pages.tearsheets import _quantstats

patch = _quantstats.__wrapped__
for owner, name in [
    (quantstats.stats, "drawdown_details"),
    (plt, "savefig"),
    (matplotlib.figure.Figure, "tight_layout"),
]:
    delattr(owner, name)
    patch()
    assert not hasattr(owner, name), name
    setattr(owner, name, "theirs")
    patch()
    assert getattr(owner, name) != "theirs", name
for option in ("svg.hashsalt", "svg.fonttype"):
    del plt.rcParams.validate[option]
    dict.__delitem__(plt.rcParams, option)
    patch()
    assert option not in plt.rcParams
"""


def test_a_library_that_lacks_a_name_that_we_patch_is_left_unpatched():
    done = subprocess.run([sys.executable, "-c", WITHOUT_EACH_NAME], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
