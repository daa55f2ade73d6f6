"""How long a report takes to make and to open in headless Chromium.

Without arguments, on ten made-up strategies over 30 years of simulated prices: the page's cost
depends on their size alone. `opening.py results/report.html` opens a report of your own.
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import table
from playwright.sync_api import Page, sync_playwright

from regimebt.common.result import RunInfo
from regimebt.regimes import label_regimes
from regimebt.reports.pages.report import report_page
from regimebt.reports.summary import summarise

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from ledgers import Make

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
REPEATS = 3


def make_report(path: Path) -> None:
    make = Make()
    market = make.market(30 * 261, ["SPX", "BOND", "GOLD", "OIL", "USD"])
    results = make.run(market) | {"robust": make.model(market, 2)}
    for seed, name in enumerate(["knn", "control", "mix", "parity", "jump", "trend"], 3):
        results[name] = make.timer(market, seed)
    info = RunInfo(simulated=True, ladder=label_regimes((1 + market).cumprod(), bull=False))
    began = time.process_time()
    summary = summarise(results, info)
    summarised = time.process_time()
    path.write_text(report_page(results, summary, info, results["spx"], {}), "utf-8")
    seconds = summarised - began, time.process_time() - summarised
    table(["Summary, CPU", "Page, CPU"], [[f"{value:.1f} s" for value in seconds]])


def stages(page: Page, path: Path) -> Iterator[str]:
    """Names each stage as it ends."""
    page.goto(path.as_uri(), wait_until="commit")
    page.wait_for_selector(".rb-now")
    page.evaluate(PAINTED)
    page.wait_for_load_state()
    yield "Loaded and painted"
    for tab, stage in (("performance", "Then the first tab with charts"), ("holdings", "Another")):
        page.click(f"nav a[href='#{tab}']")
        page.wait_for_selector(f"body[data-charts=drawn] #{tab}.on", timeout=120_000)
        yield stage


def open_report(path: Path) -> None:
    seconds: dict[str, list[np.ndarray]] = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        session = browser.new_browser_cdp_session()

        def clocks() -> np.ndarray:
            processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
            return np.array([time.perf_counter(), sum(each["cpuTime"] for each in processes)])

        for _ in range(REPEATS):
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            began = clocks()
            for stage in stages(page, path):
                seconds.setdefault(stage, []).append((now := clocks()) - began)
                began = now
            page.close()
    rows = [[stage, *(f"{s:.1f} s" for s in np.median(t, axis=0))] for stage, t in seconds.items()]
    table([f"A page of {path.stat().st_size / 1e6:.1f} MB", "Time", "The browser's CPU"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        report = Path(sys.argv[1]).resolve() if sys.argv[1:] else Path(folder, "report.html")
        if not sys.argv[1:]:
            make_report(report)
        open_report(report)
