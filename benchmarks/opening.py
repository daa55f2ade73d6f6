"""How long a report takes to make and to open in headless Chromium.

Without arguments, on ten made-up strategies over 30 years of simulated prices: the page's cost
depends on their size alone. `opening.py results/report.html` opens a report of your own.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import table
from playwright.sync_api import sync_playwright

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
    path.write_text(report_page(results, summary, info, results["spx"], {}, []), "utf-8")
    seconds = summarised - began, time.process_time() - summarised
    table(["Summary, CPU", "Page, CPU"], [[f"{value:.1f} s" for value in seconds]])


def open_report(path: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        seconds = []
        for _ in range(REPEATS):
            page, times = browser.new_page(viewport={"width": 1280, "height": 800}), []
            began = time.perf_counter()
            page.goto(path.as_uri(), wait_until="commit")
            page.wait_for_selector(".rb-now")
            page.evaluate(PAINTED)
            times.append(time.perf_counter() - began)
            page.wait_for_load_state()
            times.append(time.perf_counter() - began)
            for tab in ("performance", "holdings"):
                began = time.perf_counter()
                page.click(f"nav a[href='#{tab}']")
                page.wait_for_selector(f"body[data-charts=drawn] #{tab}.on")
                times.append(time.perf_counter() - began)
            seconds.append(times)
            page.close()
    medians = [f"{value:.1f} s" for value in np.median(seconds, axis=0)]
    stages = ["First screen", "Loaded", "First tab with charts", "A later tab"]
    table(["Size", *stages], [[f"{path.stat().st_size / 1e6:.1f} MB", *medians]])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        report = Path(sys.argv[1]).resolve() if sys.argv[1:] else Path(folder, "report.html")
        if not sys.argv[1:]:
            make_report(report)
        open_report(report)
