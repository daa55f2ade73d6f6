"""The tearsheets' tables and charts, against daily.csv, plain pandas and quantstats."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from regimebt.common.result import RunInfo
from regimebt.reports.output import write_run

HOSTILE = "</script><img src=x onerror=alert(1)><b>$x_{$ {{v}}"
CASH = 2e-4
ORACLE = """
import json, sys, pandas as pd, quantstats.stats as qs
returns = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True)["return"]
excess = returns - float(sys.argv[2])
print(json.dumps({
    "Cumulative Return": 100 * qs.comp(returns),
    "CAGR": 100 * qs.cagr(returns),
    "Sharpe": qs.sharpe(excess),
    "Sortino over cash": qs.sortino(excess),
    "Volatility (ann.)": 100 * qs.volatility(returns),
    "Max Drawdown": 100 * qs.max_drawdown(returns),
    "Skew": qs.skew(returns),
    "Excess kurtosis": qs.kurtosis(returns),
}))
"""


class Sheet:
    def __init__(self, folder):
        self.folder = folder
        self.text = (folder / "tearsheet.html").read_text("utf-8")
        self.returns = pd.read_csv(folder / "daily.csv", index_col=0, parse_dates=True)["return"]

    def part(self, name, end):
        return self.text.partition(f'id="{name}"')[2].partition(end)[0]

    def table(self, name):
        rows = re.findall("<tr>(.*?)</tr>", self.part(name, "</table>").partition("<tbody>")[2])
        cells = [re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row) for row in rows]
        return {row[0]: row[1:] for row in cells}

    def metric(self, name, column=-1):
        return value(self.table("metrics")[name][column])

    def axis(self, name, log=False):
        """From pixels to values, by the chart's own grid lines."""
        ticks = re.findall(r'y1="(\d+)".*?<text[^>]*>(.*?)<', self.part(name, "</div>"))
        pixels, values = np.array([(float(y), value(text)) for y, text in ticks]).T
        return np.poly1d(np.polyfit(pixels, np.log(values) if log else values, 1))

    def line(self, name, log=False):
        """The strategy's points in a chart, read back into dates and values."""
        chart = self.part(name, "</div>")
        outline = re.search(r'<path d="([^"]*)"[^>]*><title>Strategy<', chart)[1]
        x, y = np.array(re.findall(r"-?\d+", outline), float).reshape(-1, 2).cumsum(axis=0).T
        height = float(re.search(r'<svg y="0" width="100%" height="(\d+)"', chart)[1])
        return x / 1000, self.axis(name, log)(y / 1000 * height)


def value(text):
    return float(text.strip("%").replace(",", ""))


def write(out, results, benchmark=None, **shared):
    rivals = {} if benchmark is None else {"equal": benchmark}
    summary = write_run(results, RunInfo(rivals=rivals, **shared), out)
    return [Sheet(out / figures["folder"]) for figures in summary["strategies"].values()], summary


@pytest.fixture(scope="module")
def written(make, tmp_path_factory):
    """A run of 2.1 years with cash, beside a benchmark that trades seven days a week."""
    week = make.market(790, [HOSTILE, "GOLD"], freq="D")
    market = make.market(560, [HOSTILE, "GOLD"], seed=3)
    (sheet,), summary = write(
        tmp_path_factory.mktemp("run"),
        {HOSTILE: make.model(market)},
        make.hold(week),
        simulated=True,
        cash_returns=pd.Series(CASH, market.index),
    )
    closes = (1 + week[HOSTILE]).cumprod()[market.index]
    sheet.benchmark = closes / closes.shift(fill_value=1.0) - 1
    sheet.figures = summary["strategies"][HOSTILE]
    return sheet


def test_a_tearsheet_is_labelled_escaped_offline_and_links_back(written):
    assert "<h1>SIMULATED: &lt;/script&gt;" in written.text
    assert "<p>Benchmark: Equal weight.</p>" in written.text
    assert not re.search("<img|<script[^>]* src|<link[^>]*http", written.text)
    assert 'href="../report.html?strategy=%3C' in written.text


def test_quantstats_and_the_report_agree_with_the_key_figures(written):
    """quantstats runs in a process of its own, since importing it changes matplotlib."""
    command = [sys.executable, "-c", ORACLE, written.folder / "daily.csv", str(CASH)]
    theirs = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert {name: written.metric(name) for name in theirs} == pytest.approx(theirs, abs=0.0051)
    assert written.metric("Sharpe") == round(written.figures["excess_sharpe"], 2)


def test_the_figures_against_a_seven_day_benchmark(written):
    active = written.returns - written.benchmark
    beta, alpha = np.polyfit(written.benchmark - CASH, written.returns - CASH, 1)
    expected = {
        "Information Ratio": active.mean() / active.std() * 252**0.5,
        "Tracking error (ann.)": 100 * active.std() * 252**0.5,
        "Beta": beta,
        "Alpha (ann.)": 100 * 252 * alpha,
        "Correlation": written.returns.corr(written.benchmark),
        "Expected shortfall, 95%, a day": 100 * written.returns.nsmallest(28).mean(),
    }
    assert {name: written.metric(name) for name in expected} == pytest.approx(expected, abs=0.0051)
    growth = 100 * ((1 + written.benchmark).prod() - 1)
    assert written.metric("Cumulative Return", 0) == pytest.approx(growth, abs=0.0051)


def test_trailing_returns_need_their_whole_window(written):
    wealth = (1 + written.returns).cumprod()
    for name, close in (("MTD", "2023-01-31"), ("YTD", "2022-12-30"), ("1Y", "2022-02-24")):
        expected = 100 * (wealth.iloc[-1] / wealth[close] - 1)
        assert written.metric(name) == pytest.approx(expected, abs=0.0051)
    assert not re.search(r"\d+Y \(ann", written.text)


def test_months_and_years_are_compounded_and_none_is_left_out(written):
    years, months = (100 * ((1 + written.returns).resample(by).prod() - 1) for by in ("YE", "ME"))
    table = written.table("yearly")
    assert list(table) == ["2021", "2022", "2023*"]
    assert [value(row[1]) for row in table.values()] == pytest.approx(list(years), abs=0.0051)
    cells = [value(cell) for row in written.table("months").values() for cell in row if cell]
    assert cells == pytest.approx(list(months), abs=0.051)
    for name, sample in (("Year", years), ("Month", months), ("Day", 100 * written.returns)):
        expected = [len(sample), *np.quantile(sample, [0, 0.25, 0.5, 0.75, 1])]
        shown = [value(cell) for cell in written.table("quantiles")[name][:6]]
        assert shown == pytest.approx(expected, abs=0.0051)
    axis = written.axis("years")
    bars = re.findall(r' y="(\S+)" height="(\S+)"[^>]*><title>Str', written.part("years", "</div>"))
    ends = [axis(float(top)) + axis(float(top) + float(height)) for top, height in bars]
    assert ends == pytest.approx(list(years), abs=np.ptp(years) / 40)
    pattern = r"Strategy, (\S+)% to (\S+)%: (\d+)"
    bins = np.array(re.findall(pattern, written.part("distribution", "</div>")), float)
    assert bins[:, 2].sum() == len(months)
    assert all(months.between(low, high, "left").sum() == count for low, high, count in bins)


@pytest.mark.parametrize("chart", ["growth", "underwater", "volatility", "sharpe", "beta"])
def test_the_lines_draw_the_days_of_daily_csv(written, chart):
    returns, window = written.returns, written.returns.rolling(126)
    wealth = (1 + returns).cumprod()
    expected = {
        "growth": np.log(wealth),
        "underwater": 100 * (wealth / wealth.cummax().clip(lower=1) - 1),
        "volatility": 100 * window.std() * 252**0.5,
        "sharpe": (window.mean() - CASH) / window.std() * 252**0.5,
        "beta": window.cov(written.benchmark) / written.benchmark.rolling(126).var(),
    }[chart].dropna()
    across, values = written.line(chart, log=chart == "growth")
    days = expected.index - expected.index[0]
    assert across == pytest.approx(days / days[-1], abs=1e-3)
    assert values == pytest.approx(expected.to_numpy(), abs=np.ptp(expected) / 40)


def test_drawdowns_are_ranked_by_depth_and_recover_on_the_day_back_at_the_peak(make, tmp_path):
    closes = pd.Series([100, 98, 99, 99, 99, 101, 70, 102, 95, 90, 96.0])
    market = closes.pct_change().set_axis(pd.bdate_range("2024-01-01", periods=11)).iloc[1:]
    (sheet,), _ = write(tmp_path, {"mine": make.hold(market.to_frame("A"))})
    assert list(sheet.table("drawdowns").items()) == [
        ("9 Jan 2024", ["9 Jan 2024", "10 Jan 2024", "-30.69%", "1"]),
        ("11 Jan 2024", ["12 Jan 2024", "not yet", "-11.76%", "4"]),
        ("2 Jan 2024", ["2 Jan 2024", "8 Jan 2024", "-2.00%", "6"]),
    ]
    assert sheet.metric("Longest drawdown, days") == 6
    spans = re.findall(r'<rect x="(\S+)%" width="(\S+)%"', sheet.part("worst", "</div>"))
    days = np.array(spans, float) * 13 / 100
    assert days == pytest.approx(np.array([[7, 1], [9, 4], [0, 6]]), abs=0.01)


def test_the_index_since_2011_has_march_2020_and_the_loss_of_2022(make, real_data, tmp_path):
    prices = pd.read_csv(real_data / "paper_universe.csv", index_col=0, parse_dates=True)
    (sheet,), _ = write(tmp_path, {"spx": make.hold(prices.pct_change().loc["2011":])})
    first, worst = next(iter(sheet.table("drawdowns").items()))
    assert [first, *worst[:3]] == ["20 Feb 2020", "23 Mar 2020", "18 Aug 2020", "-33.92%"]
    assert sheet.table("yearly")["2015"][-1] == "-0.73%"
    assert sheet.table("quantiles")["Year"][1] == "-19.44%"


@pytest.mark.filterwarnings("error")
def test_degenerate_runs_have_a_tearsheet_without_false_figures(make, tmp_path):
    market = make.market(140)
    crash = market.copy()
    crash.iloc[-1] = -0.3
    late = make.hold(market.iloc[10:])
    results = {
        "uncovered": make.hold(market),
        "one day": make.hold(market.iloc[-1:]),
        "in cash": make.ledger(market.iloc[10:], np.zeros(3)),
        "ruined": make.ledger(crash.iloc[10:], [5, 0, 0]),
        "monthly": make.hold(make.market(40, freq="ME")),
        "the same": replace(late),
    }
    sheets, _ = write(tmp_path, results, late)
    for sheet in sheets:
        assert not re.search(r"\b(nan|None|inf)\b", sheet.text.partition("</main>")[0])
    assert "lacks some of the days" in sheets[0].text
    assert sheets[2].table("metrics")["Sharpe"][-1] == "n/a"
    assert list(sheets[4].table("quantiles")) == ["Bar", "Quarter", "Year"]
