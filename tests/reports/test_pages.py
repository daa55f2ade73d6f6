"""The report and the tearsheets, as files and in Chromium."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from regimebt.common import RegimeWarning
from regimebt.common.result import RunInfo
from regimebt.reports.output import write_run
from regimebt.reports.pages import report as page
from regimebt.reports.pages.tearsheets import Sheet, render_sheets
from regimebt.reports.summary import summarise

HOSTILE = "</script><img src=x onerror=alert(1)><b>$x_{$ {{v}}"
FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def report(results):
    return page.report_page(results, summarise(results, RunInfo()), results.get("spx"), {}, [])


@pytest.fixture(scope="module")
def written(make, tmp_path_factory):
    """A simulated run with hostile text wherever a user can put it, and one real tearsheet."""
    market = make.market(560, [HOSTILE, "=1+1", "GOLD"])
    result = replace(make.model(market), notes=(HOSTILE,), simulated=True)
    info = RunInfo(source=HOSTILE, notes=(HOSTILE,), settings={"assets": [HOSTILE]})
    out = tmp_path_factory.mktemp("run")
    results = {HOSTILE: result, "idle": make.idle(market)}
    summary = write_run(results, info, out, benchmark=make.hold(market))
    return out, summary["strategies"][HOSTILE]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS.split())


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails on any console error, dialog or request for anything else."""
    problems, context = [], browser.new_context(offline=True)

    def open_page(path, width=1366):
        tab = context.new_page()
        tab.set_viewport_size({"width": width, "height": 768})
        tab.on("console", lambda entry: entry.type == "error" and problems.append(entry.text))
        tab.on("pageerror", problems.append)
        tab.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        tab.on("request", lambda sent: sent.url == path.as_uri() or problems.append(sent.url))
        tab.goto(path.as_uri(), timeout=120_000)
        return tab

    yield open_page
    context.close()
    assert problems == []


def assert_drawn(tab, at_least):
    tab.wait_for_selector("body[data-charts=drawn]", timeout=120_000)
    marks = tab.eval_on_selector_all(
        ".chart", "charts => charts.map(chart => chart.querySelectorAll('.trace path').length)"
    )
    assert len(marks) >= at_least
    assert all(marks)
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_every_chart_is_drawn_and_users_text_stays_text(written, visit):
    out, _ = written
    tab = visit(out / "report.html")
    assert_drawn(tab, 13)
    assert tab.inner_text("h1").startswith(HOSTILE)
    assert tab.locator(".legendtext").first.text_content() == HOSTILE
    assert tab.locator("img").count() == 0
    assert "SIMULATED" in tab.inner_text("header")
    assert "Never traded: no cash." in tab.inner_text("#verdict")
    assert tab.locator("#verdict .chart").bounding_box()["y"] < 768 / 2
    links = tab.eval_on_selector_all("a[href]", "all => all.map(a => a.getAttribute('href'))")
    assert sum(link.endswith("tearsheet.html") for link in links) == 1
    for link in links:
        assert tab.locator(link).count() if link.startswith("#") else (out / link).is_file()


def test_twenty_days_of_eighteen_assets_fit_a_phone(make, visit, tmp_path):
    results = make.run(make.market(20, [f"Asset {number}" for number in range(18)]))
    (tmp_path / "report.html").write_text(report(results), "utf-8")
    tab = visit(tmp_path / "report.html", width=375)
    assert_drawn(tab, 17)
    assert tab.locator("#verdict .nsewdrag").first.bounding_box()["width"] > 375 * 0.6
    assert "6 more" in tab.inner_text("#falls")


def test_a_tearsheet_is_labelled_escaped_and_offline(written, visit):
    out, figures = written
    tab = visit(out / figures["folder"] / "tearsheet.html")
    assert tab.inner_text("h1").startswith(f"SIMULATED: {HOSTILE}")
    assert f"Benchmark: {HOSTILE} buy and hold" in tab.inner_text("h4")
    assert tab.locator("img").count() == 0
    assert tab.locator("svg").count() >= 10


@pytest.mark.parametrize(
    ("row", "field", "scale"),
    [
        ("Sharpe", "sharpe", 1),
        ("Sortino", "sortino", 1),
        ("Max Drawdown", "max_drawdown", 100),
        ("Cumulative Return", "total_return", 100),
        ("CAGR", "annual_return", 100),
        ("Volatility (ann.)", "volatility", 100),
    ],
)
def test_quantstats_agrees_with_our_figures(written, row, field, scale):
    out, figures = written
    sheet = (out / figures["folder"] / "tearsheet.html").read_text("utf-8")
    shown = re.search(rf"<td>{re.escape(row)}</td><td>[^<]*</td><td>([-\d.]+)", sheet)
    assert float(shown[1]) == pytest.approx(figures[field] * scale, abs=0.0051)


def test_the_tearsheets_yearly_bars_carry_their_own_years(written):
    out, figures = written
    sheet = (out / figures["folder"] / "tearsheet.html").read_text("utf-8")
    bars = sheet.partition('id="eoy_returns"')[2].partition("</svg>")[0]
    assert re.findall(r"<!-- (20\d\d) -->", bars) == ["2021", "2022", "2023"]


def test_a_tearsheet_that_fails_is_reported_and_the_run_goes_on(make, tmp_path, monkeypatch, capfd):
    market = make.market(30)
    empty = {"equal": Sheet("", make.idle(market).returns)}
    monkeypatch.setattr(page, "render_sheets", lambda sheets: render_sheets(empty))
    with pytest.warns(RegimeWarning, match="Equal weight has no tearsheet"):
        write_run({"equal": make.equal(market)}, RunInfo(), tmp_path)
    assert "has no tearsheet: quantstats failed" in (tmp_path / "report.html").read_text("utf-8")
    assert not list(tmp_path.rglob("tearsheet.html"))
    assert capfd.readouterr() == ("", "")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("case", "headline"),
    [
        ("idle", "Nothing traded."),
        ("one day", "HMM cannot be judged on 1 day."),
        ("benchmark", "Only benchmarks traded"),
        ("flat", "HMM cannot be compared with equal weight."),
        ("apart", "HMM cannot be compared with equal weight."),
        ("in cash", "KNN cannot be compared with equal weight."),
    ],
)
def test_degenerate_runs_give_a_sensible_page(make, case, headline):
    market = make.market(140)
    results = {
        "idle": lambda: {"hmm": make.idle(market), "spx": make.idle(market)},
        "one day": lambda: make.run(market.iloc[:1]),
        "benchmark": lambda: {"spx": make.hold(market)},
        "flat": lambda: {"hmm": make.model(market * 0, bps=0), "spx": make.hold(market * 0)},
        "apart": lambda: make.run(market.iloc[70:]) | {"hmm": make.model(market.iloc[:70])},
        "in cash": lambda: {"knn": make.ledger(market, np.zeros(3))},
    }[case]()
    text = report(results).partition("</main>")[0]
    assert f"<h1>{headline}" in text
    assert not re.search(r"\b(nan|None|inf)\b", text)


def test_fifteen_years_of_six_strategies_stay_under_ten_megabytes(make):
    market = make.market(15 * 252, [f"Asset {number}" for number in range(18)])
    model = make.model(market)
    plain = replace(model, regimes=None)
    results = make.run(market) | {"robust": model, "knn": plain, "control": plain}
    assert len(report(results).encode()) < 10e6
