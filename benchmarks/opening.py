"""How long a report takes to open in headless Chromium: `opening.py results/report.html`."""

import shutil
import sys
import time
from pathlib import Path

import numpy as np
from harness import table
from playwright.sync_api import sync_playwright

STAGES = {"Verdict": "h1", "First chart": ".chart .main-svg", "Every chart": "body[data-charts]"}
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]

report = Path(sys.argv[1]).resolve()
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
    seconds = []
    for _ in range(5):
        page, began = browser.new_page(), time.perf_counter()
        page.goto(report.as_uri(), wait_until="commit")
        for selector in STAGES.values():
            page.wait_for_selector(selector)
            seconds.append(time.perf_counter() - began)
        page.close()
medians = [f"{value:.1f} s" for value in np.median(np.reshape(seconds, (5, -1)), axis=0)]
table(["Size", *STAGES], [[f"{report.stat().st_size / 1e6:.1f} MB", *medians]])
