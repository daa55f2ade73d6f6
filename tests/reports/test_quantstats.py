"""quantstats' page, against plain pandas. Its faults are mended, and it cannot harm a run."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from commands import command

from regimebt.common import RegimeWarning
from regimebt.common.result import RunInfo
from regimebt.reports.output import write_run

HOSTILE = "</title><img src=x onerror=alert(1)>$x_{$ {{v}} <!--ours:top-->"
IN_A_POOL = """
import multiprocessing, sys, matplotlib
from regimebt.feeds import simulate_prices
from regimebt.runner import compare

def work(folder):
    before = repr(matplotlib.rcParams)
    compare(simulate_prices(80)[0], ["equal"], jobs=1).write(folder)
    return "quantstats" in sys.modules, repr(matplotlib.rcParams) == before

if __name__ == "__main__":
    with multiprocessing.get_context("fork").Pool(1) as pool:
        print(pool.map(work, ["out"]))
"""


def rows(page):
    found = re.findall("<tr>(.*?)</tr>", page.partition('id="right"')[2], re.DOTALL)
    cells = [re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row) for row in found]
    return {row[0]: row[1:] for row in cells}


@pytest.fixture(scope="module")
def run(make, tmp_path_factory, quantstats_pages):
    """Three and a half years under a policy, with a varying cash rate and a crash at the end."""
    market = make.market(900, seed=3).shift(40, freq="B")
    market.iloc[-5] = -0.45
    policy = {"SPX": 0.6, "BOND": 0.4}
    results = {
        HOSTILE: replace(make.model(market), policy=policy),
        "flat": replace(make.ledger(market, np.zeros(3)), policy=policy),
    }
    cash = pd.Series(np.linspace(0, 4e-4, len(market)), market.index)
    info = RunInfo(
        simulated=True, cash_returns=cash, rivals={"mix": make.ledger(market, [0.6, 0.4, 0])}
    )
    out = tmp_path_factory.mktemp("run")
    with quantstats_pages(), pytest.warns(RegimeWarning, match="for flat .*never vary"):
        summary = write_run(results, info, out, jobs=1)
    figures = summary["strategies"][HOSTILE]
    page = (out / figures["folder"] / "quantstats.html").read_text("utf-8")
    return page, figures, results[HOSTILE].returns, info, out


def test_the_page_is_labelled_escaped_offline_and_linked(run):
    page, figures, _, _, out = run
    assert "SIMULATED prices" in page
    assert page.count("&lt;/title&gt;&lt;img src=x onerror=alert(1)&gt;$x_{$ {{v}}") == 2
    assert not re.search("<img|<script[^>]|<link[^>]*http|onload|<!--ours", page)
    assert page.count("<svg") == 13
    assert f'href="{figures["folder"]}/quantstats.html"' in (out / "report.html").read_text("utf-8")
    ours = (out / figures["folder"] / "tearsheet.html").read_text("utf-8")
    assert 'href="quantstats.html"' in ours
    assert "Benchmark: Policy mix." in ours and "Benchmark: Policy mix." in page
    assert f"<td>{figures['evidence']['policy']['tracking_error']['value']:.2%}</td>" in ours


def test_a_page_that_fails_is_not_linked_and_all_else_is_written(run):
    *_, out = run
    assert not (out / "flat/quantstats.html").exists()
    assert "quantstats.html" not in (out / "flat/tearsheet.html").read_text("utf-8")
    assert "flat/quantstats.html" not in (out / "report.html").read_text("utf-8")


def test_the_figures_are_true(run):
    page, figures, returns, info, _ = run
    excess = returns - info.cash_returns
    benchmark = info.rivals["mix"].returns
    active = returns - benchmark
    beta, alpha = np.polyfit(benchmark - info.cash_returns, excess, 1)
    three_years = returns[returns.index > returns.index[-1] - pd.DateOffset(years=3)]

    def annual(path):
        return (1 + path).prod() ** (252 / len(path)) - 1

    expected = {
        "Sharpe": figures["excess_sharpe"],
        "CAGR": 100 * annual(returns),
        "Expected Yearly": 100 * annual(returns),
        "3Y (ann.)": 100 * annual(three_years),
        "Max Drawdown": 100 * figures["max_drawdown"],
        "Information Ratio": active.mean() / active.std() * 252**0.5,
        "Alpha": 100 * 252 * alpha,
        "Treynor Ratio": 100 * annual(excess) / beta,
        "Recovery Factor": returns.sum() / -figures["max_drawdown"],
        "Daily Value-at-Risk (95%, Gaussian)": 100 * (returns.mean() - 1.645 * returns.std()),
    }
    table = rows(page)
    shown = {name: float(table[name][1].strip("%")) for name in expected}
    assert shown == pytest.approx(expected, abs=0.0051)
    assert table["5Y (ann.)"] == table["10Y (ann.)"] == ["-", "-"]
    assert table["Information Ratio"][0] == "-"
    assert table["2022"][1] == f"{(1 + returns['2022']).prod() - 1:.2%}"


def test_an_open_drawdown_has_not_recovered_and_months_outside_the_run_are_blank(run):
    page, _, returns, *_ = run
    assert rows(page)["Max DD Period End"] == ["not yet", "not yet"]
    assert "not yet" in page.partition("Worst drawdowns")[2].split("</tr>")[1]
    heat_map = page.partition('id="monthly_heatmap"')[2].partition("</svg>")[0]
    shown = [float(text) for text in re.findall(r">(-?\d+\.\d\d)</text>", heat_map)]
    months = 100 * ((1 + returns).resample("ME").prod() - 1)
    assert shown == pytest.approx(list(months), abs=0.0051)


@pytest.mark.parametrize(("days", "has_beta"), [(30, False), (140, True)])
def test_beta_is_drawn_only_for_a_full_window(make, tmp_path, quantstats_pages, days, has_beta):
    market = make.market(days, seed=3)
    mine = replace(make.model(market), policy={"SPX": 0.6, "BOND": 0.4})
    info = RunInfo(rivals={"mix": make.ledger(market, [0.6, 0.4, 0])})
    with quantstats_pages():
        write_run({"mine": mine}, info, tmp_path, jobs=1)
    page = (tmp_path / "mine/quantstats.html").read_text("utf-8")
    assert ("Rolling Beta" in page) == has_beta
    assert "{{" not in page


def test_a_pools_worker_draws_it_and_keeps_its_global_state(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", IN_A_POOL], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.strip() == "[(False, True)]", done.stderr
    assert "quantstats" in (tmp_path / "out/equal/quantstats.html").read_text("utf-8")


def test_no_quantstats_skips_the_page_without_a_word(tmp_path, capsys, quantstats_pages):
    with quantstats_pages():
        done = command(
            capsys,
            "--strategies",
            "equal",
            "--start",
            "2017-06-01",
            "--no-quantstats",
            "--out",
            tmp_path,
        )
    assert (done.status, done.err) == (0, "")
    assert (tmp_path / "equal/tearsheet.html").exists()
    assert not list(tmp_path.rglob("quantstats.html"))
