"""The report, as a file and in Chromium."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from commands import command
from markets import prices

from regimebt.common.result import RunInfo
from regimebt.common.rungs import TIMES_USUAL
from regimebt.evidence.formats import day
from regimebt.regimes import label_regimes
from regimebt.reports import write_report
from regimebt.reports.pages.answer import PageData, first_screen
from regimebt.reports.pages.charts import Charts
from regimebt.reports.pages.report import report_page
from regimebt.reports.summary import summarise
from regimebt.runner import assess_risk

HOSTILE = "</script><img src=x onerror=alert(1)><b>$x_{$ {{v}}"
FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def report(results, **shared):
    info = RunInfo(**shared)
    links = {name: {"Tearsheet": "tearsheet.html", "quantstats": "qs.html"} for name in results}
    return report_page(results, summarise(results, info), info, results.get("spx"), links)


def run_of(results):
    return PageData(results, summarise(results, RunInfo()), RunInfo())


@pytest.fixture(scope="module")
def hostile(make):
    """A simulated run with hostile text wherever a user can put it."""
    market = make.market(90, [HOSTILE, "=1+1", "GOLD"])
    bull = make.timer(market).decisions
    results = {HOSTILE: replace(make.model(market), notes=(HOSTILE,), decisions=bull)}
    results["idle"] = make.idle(market)
    shared = {"notes": (HOSTILE,), "settings": {"assets": [HOSTILE]}, "ladder": make.ladder(market)}
    return results, RunInfo(source=HOSTILE, simulated=True, **shared)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS.split())


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page. The test fails on any console error, dialog or request for anything else."""
    problems, contexts = [], []

    def open_page(html, width=1280, phone=False):
        contexts.append(browser.new_context(offline=True, has_touch=phone, is_mobile=phone))
        path, tab = tmp_path / "page.html", contexts[-1].new_page()
        path.write_text(html, "utf-8")

        def is_page(url):
            return re.split("[?#]", url)[0] == path.as_uri()

        tab.set_viewport_size({"width": width, "height": 800})
        tab.on("console", lambda entry: entry.type == "error" and problems.append(entry.text))
        tab.on("pageerror", problems.append)
        tab.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        tab.on("request", lambda sent: is_page(sent.url) or problems.append(sent.url))
        tab.goto(path.as_uri(), timeout=120_000)
        return tab

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []


def expect(locator):
    return pytest.importorskip("playwright.sync_api").expect(locator)


def drawn(tab):
    """The charts on show, all of which must have marks."""
    tab.wait_for_selector("body[data-charts=drawn]", timeout=120_000)
    marks = tab.locator(".chart:visible").evaluate_all(
        "charts => charts.map(chart => chart.querySelectorAll('.trace path').length)"
    )
    assert all(marks)
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return len(marks)


def open_tab(tab, name):
    tab.click(f"nav a[href='#{name}']")
    tab.wait_for_selector(f"#{name}.on")


def test_users_text_stays_text_on_every_tab(hostile, visit):
    results, info = hostile
    tab = visit(report_page(results, summarise(results, info), info, None, {}))
    assert tab.inner_text("h1").startswith(HOSTILE)
    assert "SIMULATED" in tab.inner_text("header")
    assert "Never traded: no cash." in tab.inner_text("#verdict")
    tab.evaluate(
        """() => {
            for (const one of document.querySelectorAll(".tab")) one.classList.add("on");
            dispatchEvent(new Event("beforeprint"));
        }"""
    )
    assert drawn(tab) == tab.locator(".chart").count() >= 13
    assert tab.locator("section:visible").count() == tab.locator("nav a").count() == 9
    assert tab.locator(".legendtext").first.text_content() == HOSTILE
    assert tab.locator("img").count() == 0


def test_back_a_reload_and_paper_show_what_the_address_holds(make, visit):
    tab = visit(report(make.run(make.market(70))))

    def on_show():
        pressed = tab.locator("[aria-pressed=true]:visible").all_inner_texts()
        return [tab.locator("section:visible").get_attribute("id"), *pressed]

    open_tab(tab, "evidence")
    tab.click("#evidence [data-pick=equal]")
    assert tab.url.endswith("?strategy=equal#evidence")
    tab.go_back()
    assert on_show() == ["verdict"]
    open_tab(tab, "holdings")
    assert on_show() == ["holdings", "HMM"]
    tab.click("#holdings [data-pick=equal]")
    tab.reload()
    assert on_show() == ["holdings", "Equal weight"]

    assert not tab.is_visible(".on-paper")
    tab.emulate_media(media="print")
    assert on_show() == ["holdings", "Equal weight"]
    for text in ("HMM, Equal weight", "SPX, BOND, GOLD", "5.0 bp"):
        assert text in tab.inner_text(".on-paper")
    assert len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format="A4"))) == 1


def test_both_tearsheets_lead_back_to_the_tab_that_was_left(
    browser, make, quantstats_pages, tmp_path
):
    with quantstats_pages():
        write_report({"mine": make.equal(make.market(30))}, tmp_path)
    page = browser.new_page()
    page.goto((tmp_path / "report.html").as_uri() + "#performance")
    for link in ("#performance a:text('Tearsheet')", "text=quantstats", "text=Our tearsheet"):
        page.click(link)
        back = page.locator("text=Back to the report")
        expect(back).to_have_attribute("href", re.compile(r"strategy=mine#performance$"))
    back.click()
    page.wait_for_selector("#performance.on")
    page.close()


def test_ten_strategies_fit_the_first_screen_without_plotly(make, visit):
    market = make.market(70)
    names = ["knn", "robust", "control", "mix", "parity", "jump", "trend"]
    others = {name: make.timer(market, seed) for seed, name in enumerate(names, 2)}
    tab = visit(report(make.run(market) | others, ladder=make.ladder(market)))
    assert tab.locator("section:visible").count() == 1
    assert tab.evaluate("typeof Plotly") == "undefined"
    for part in (".rb-table", ".rb-now", ".rb-plain"):
        box = tab.locator(part).bounding_box()
        assert box["y"] + box["height"] <= 800
    assert tab.locator(".rb-forest circle").count() == 9
    assert tab.locator("#verdict a:text('Tearsheet')").count() == 10
    assert "Crisis" in tab.inner_text(".rb-now")
    prose = tab.locator("#verdict :is(h1, h3, p):not(.rb-rungs)").all_inner_texts()
    assert len(re.findall("[A-Za-z]+", " ".join(prose))) <= 140
    tab.click("text=At equal volatility")
    assert tab.is_visible("div.rb-scaled") and not tab.is_visible(".rb-plain")


def test_a_phone_shows_one_tab_and_one_strategy_at_a_time(make, visit):
    market = make.market(20, [f"Asset {number}" for number in range(18)])
    tab = visit(report(make.run(market), ladder=make.ladder(market)), width=375)
    assert drawn(tab) == 0
    labels = tab.locator(".rb-table tbody tr:last-child td").evaluate_all(
        "cells => cells.map(cell => getComputedStyle(cell, '::before').content)"
    )
    assert labels[:4] == ['"Return a year"', '"Volatility"', '"Worst fall"', '"Sharpe"']
    open_tab(tab, "holdings")
    assert drawn(tab) == 3
    assert "6 more" in tab.inner_text("#holdings")
    tab.click("#holdings [data-pick=spx]")
    assert drawn(tab) == 0
    open_tab(tab, "evidence")
    assert drawn(tab) == 1
    assert "buy and hold has a Sharpe ratio" in tab.inner_text("#evidence")
    assert "HMM has a Sharpe ratio" not in tab.inner_text("#evidence")


def touch(tab, *points):
    """One finger, through the browser's own input, which adds a mouse's events after a tap."""
    device = tab.context.new_cdp_session(tab)
    steps = [("touchStart", points[:1]), *(("touchMove", [point]) for point in points[1:])]
    for kind, fingers in [*steps, ("touchEnd", [])]:
        device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": list(fingers)})


def points_of(chart, *shares):
    """Points on the plot of `chart`, at `shares` of its width."""
    chart.scroll_into_view_if_needed()
    box = chart.locator(".nsewdrag").last.bounding_box()
    return [{"x": box["x"] + share * box["width"], "y": box["y"] + 50} for share in shares]


def drag(tab, first, *others):
    tab.mouse.move(**first)
    tab.mouse.down()
    for point in others:
        tab.mouse.move(**point)
    tab.mouse.up()


def test_a_swipe_zooms_and_a_tap_then_shows_that_days_values(make, visit):
    market = make.market(200) / 10 + 0.005
    held = make.hold(market)
    tab = visit(report({"spx": held, "equal": make.equal(market)}), width=390, phone=True)
    open_tab(tab, "performance")
    drawn(tab)
    chart = tab.locator("#performance .chart").first

    def growth_on_show():
        return 10 ** np.array(chart.evaluate("chart => chart.layout.yaxis2.range"))

    touch(tab, *points_of(chart, 0.05, 0.2, 0.3))
    chart.locator(".unzoom").wait_for()
    growth = (1 + held.returns).cumprod()
    for share, row in ((0.2, 20), (0.8, 50)):
        touch(tab, *points_of(chart, share))
        near = [f"{day(date)}.*{value:.3f}" for date, value in growth[row - 3 : row + 4].items()]
        expect(chart.locator(".hoverlayer")).to_have_text(re.compile("|".join(near)))
        assert growth_on_show() == pytest.approx([1.005**10, 1.005**60], rel=0.05)
    chart.locator(".unzoom").tap()
    chart.locator(".unzoom").wait_for(state="detached")
    drawn(tab)
    assert growth_on_show()[1] > 1.005**200


def test_the_weights_of_every_strategy_follow_the_zoom_of_a_drawdown(make, visit):
    market = make.market(120)
    tab = visit(report(make.run(market) | {"knn": make.model(market, seed=2)}))
    open_tab(tab, "drawdowns")
    drawn(tab)
    first, second = (tab.locator("#drawdowns .card").nth(place) for place in (0, 1))

    def dates(card):
        drawn(tab)
        charts = card.locator(".chart:visible")
        return charts.evaluate_all("charts => charts.map(chart => chart.layout.xaxis.range)")

    whole = dates(first)
    drag(tab, *points_of(first.locator(".chart").first, 0.2, 0.4, 0.6))
    first.locator(".unzoom").first.wait_for()
    returns, weights = dates(first)
    assert returns == weights != whole[0]
    assert second.locator(".unzoom").count() == 0
    tab.click("#drawdowns [data-pick=knn]")
    assert dates(first) == [returns, returns]
    first.locator(".unzoom:visible").last.click()
    assert dates(first) == whole


def test_a_notebook_gets_a_small_screen_with_no_script_and_scoped_styles(hostile):
    results, info = hostile
    html = first_screen(results, summarise(results, info), info)
    assert len(html) < 30_000
    assert not re.search(r"<script|<img|<link|href=|url\(| id=", html)
    rules = re.findall(r"^\s*([^@{}\n][^{\n]*)\{", html.partition("</style>")[0], re.MULTILINE)
    selectors = [part for rule in rules for part in re.sub(r"\(.*?\)", "", rule).split(",")]
    assert len(selectors) > 30 and all(".regimebt" in selector for selector in selectors)
    assert "SIMULATED" in html


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([0.2] * 5, "5 assets, about 20% each"),
        ([0.1, 0.5, 0, 0, 0], "B 50%, A 10%, cash 40%"),
        ([1.9, -0.5, 0, 0, 0], "A 190%, B -50%, borrowed 40%"),
        ([1.1, 0.4, -0.25, -0.15, -0.1], "A 110%, B 40%, 3 more (3 short)"),
        ([0] * 5, "cash 100%"),
        ([0.3, 0.25, 0.2, 0.1, 0.05], "A 30%, B 25%, 3 more, cash 10%"),
    ],
)
def test_what_is_held_fits_a_line(make, weights, words):
    result = make.ledger(make.market(5, "ABCDE") * 0, weights, bps=0)
    assert run_of({"mine": result}).held_in_words("mine") == words


def test_a_flat_chart_is_dropped_and_shorts_hang_below_zero(make):
    market = make.market(40)
    swings = np.outer(np.arange(40) % 2 * 2 - 1, [0.5, 0, 0]) + np.array([0, 1, 0])
    charts = Charts(run_of({"spx": make.hold(market), "mine": make.ledger(market, swings)}))
    assert charts.weights("spx") is charts.turnover("spx") is charts.n_eff("spx") is None
    areas = {(a["name"], a["stackgroup"]): a["y"] for a in charts.weights("mine")["data"]}
    assert list(areas) == [("SPX", "long"), ("BOND", "long"), ("SPX", "short")]
    np.testing.assert_allclose(areas["SPX", "long"] + areas["SPX", "short"], swings[:, 0])
    hovered = [a for a in charts.weights("mine")["data"] if a.get("hoverinfo") != "skip"]
    assert [area["name"] for area in hovered] == ["SPX", "BOND"]
    np.testing.assert_allclose(hovered[0]["customdata"], swings[:, 0])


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
        ("ruined", "KNN"),
    ],
)
def test_degenerate_runs_give_a_sensible_page(make, case, headline):
    market = make.market(140)
    crash = market.copy()
    crash.iloc[-1] = -0.3
    results = {
        "idle": lambda: {"hmm": make.idle(market), "spx": make.idle(market)},
        "one day": lambda: make.run(market.iloc[:1]),
        "benchmark": lambda: {"spx": make.hold(market)},
        "flat": lambda: {"hmm": make.model(market * 0, bps=0), "spx": make.hold(market * 0)},
        "apart": lambda: make.run(market.iloc[70:]) | {"hmm": make.model(market.iloc[:70])},
        "in cash": lambda: {"knn": make.ledger(market, np.zeros(3))},
        "ruined": lambda: {"knn": make.ledger(crash, [5, 0, 0])},
    }[case]()
    text = report(results, ladder=make.ladder(market)).partition("</main>")[0]
    assert f"<h1>{headline}" in text
    assert ("nothing left" in text) == (case == "ruined")
    assert ("to 9 Apr 2021</span>" in text) == (case == "apart")
    assert not re.search(r"\b(nan|None|inf)\b", text)


@pytest.mark.parametrize("width", [1300, 390])
def test_the_regime_page_gives_any_days_regime_and_fits(browser, width, capsys, tmp_path):
    frame = prices(400).rename(columns={"GOLD": "</script><b>x"})
    frame.to_csv(tmp_path / "closes.csv")
    command(capsys, "regimes", "--prices", tmp_path / "closes.csv", "--out", tmp_path / "out")
    labels = label_regimes(frame, bull=False, hedge_pair=["SPX", "BOND"], explain=True)
    times_usual = labels.filter(like=TIMES_USUAL)
    page = browser.new_page(viewport={"width": width, "height": 900})
    page.goto((tmp_path / "out/regimes.html").as_uri())
    assert "closes.csv" in page.inner_text("nav") and str(tmp_path) not in page.content()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for date, row in labels.iloc[::60].iterrows():
        page.fill("#day", str(date.date()))
        answer = page.inner_text("#answer")
        assert answer.startswith(f"{day(date)}: {row['regime']}, {row['name']},")
        assert row["hedge"] in answer
        assert ("No asset stood out" in answer) == (times_usual.loc[date].max().round(1) < 1.5)
    page.locator("#day").press_sequentially("01012001")  # one step, for all its keystrokes
    assert page.url.endswith("?day=2001-01-01")
    page.go_back()
    assert page.url.endswith(f"?day={date.date()}") and page.inner_text("#answer") == answer
    page.reload()
    assert page.input_value("#day") == str(date.date()) and page.inner_text("#answer") == answer
    page.go_forward()
    assert page.inner_text("#answer").startswith("The letters run from")
    page.locator("#plot").hover(position={"x": 30, "y": 50})
    assert page.inner_text("#answer").startswith(day(labels.index[0]))
    page.close()


@pytest.mark.filterwarnings("ignore:Missing days are estimated")
def test_the_risk_page_looks_up_a_day_and_prints_on_two_sheets(visit):
    closes = prices(700).assign(**{HOSTILE: lambda frame: frame["SPX"][-63:]})
    weights = {"SPX": 0.5, "BOND": 0.3, HOSTILE: 0.2}
    asked = {"limit": 0.01, "episodes": "2010-03-01:2010-09-01", "title": HOSTILE}
    risk = assess_risk(closes, weights, **asked)
    tab = visit(risk.page(), width=390)
    assert tab.inner_text(".masthead b") == HOSTILE and "Over the limit" in tab.inner_text("h1")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 390

    tab.fill("#day", "2011-06-04")  # a Saturday
    tab.reload()
    then = risk.forecasts[21].loc["2011-06-03"]
    for text in ("3 Jun 2011", f"was {then['var']:.1%}", f"{abs(then['outcome']):.1%}"):
        assert text in tab.inner_text("#answer")
    tab.fill("#day", "1999-01-01")
    assert "The forecasts run from" in tab.inner_text("#answer")

    tab.emulate_media(media="print")
    sizes = tab.locator("main :visible").evaluate_all(
        "all => all.map(one => parseFloat(getComputedStyle(one).fontSize) * one.currentCSSZoom)"
    )
    assert min(sizes) >= 12  # pixels, which are 9 pt
    assert len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format="Letter"))) <= 2
