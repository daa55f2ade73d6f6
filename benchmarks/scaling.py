"""Wall time and peak memory of whole commands, start-up included. Needs Linux and a git clone.

Name some of release, growth, wide, others; or none.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from harness import ETFS, LONG, PAPER, SINCE_2011, STOCKS, Window, data_file, table

from regimebt.feeds import read_prices, simulate_prices

RELEASE = "b0060a3"
ROOT = Path(__file__).resolve().parents[1]
RUN = ["-c", "from regimebt.runner.cli import main; main()"]
SIX, FOUR = "hmm,knn,equal,spx,robust,control", "hmm,knn,equal,spx"


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


def measure(words: list[str], repeats: int = 1, **environment: str) -> Cost:
    """The median run. A child's peak starts at its parent's size, so a small one tells nothing."""
    costs = []
    for _ in range(repeats):
        began = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *words], stdout=subprocess.DEVNULL, env=os.environ | environment
        )
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0, words
        costs.append(Cost(time.perf_counter() - began, usage.ru_maxrss / 1024))
    return sorted(costs)[repeats // 2]


def run(prices: object, strategies: str, *more: object, report: bool = False) -> list[str]:
    flags = ["--prices", prices, "--strategies", strategies, *more]
    return [*RUN, *map(str, flags), *["--no-report"] * (not report)]


def on(window: Window, strategies: str, report: bool = False) -> list[str]:
    return run(data_file(window.file), strategies, "--start", window.start, report=report)


def robust_figures() -> str:
    found = json.loads(Path("results/summary.json").read_text())["strategies"]["robust"]
    return f"{found['risk_score']:.4f}, {found['sharpe']:.3f}"


def release() -> None:
    """Each command from the release's source and from ours, in turn, on the same libraries."""
    Path("release/regimebt").mkdir(parents=True)
    source = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
    subprocess.run(["tar", "-xC", "release/regimebt"], input=source, check=True)
    old = {"PYTHONPATH": str(Path("release").absolute())}
    measure(["-c", "import regimebt.reports.sweep_page"], **old)  # only the release has that
    for side in (old, {}):  # compiles
        measure(run(data_file(PAPER.file), SIX, "--start", "2026-02-10"), **side)
    rows = []
    for title, words in {
        "The six strategies on the paper's window, with reports": on(PAPER, SIX, report=True),
        "`robust`, cross-asset from 1995": on(LONG, "robust"),
        "`robust`, 18 ETFs from 2015": on(ETFS, "robust"),
        "`robust`, 83 stocks from 2015": on(STOCKS, "robust"),
    }.items():
        before, was = measure(words, **old), robust_figures()
        after, now = measure(words), robust_figures()
        rows.append([title, str(before), str(after), f"{before.seconds / after.seconds:.2f}x"])
        rows[-1] += [was, now]
    table(["Command", RELEASE, "Now", "Ratio", "Its risk score, Sharpe", "Ours"], rows)


def growth() -> None:
    """Half the history against all of it, a quarter of each coming before the first trade."""
    markets = {
        "Cross-asset": read_prices(data_file(LONG.file)),
        "Simulated": simulate_prices(20_000)[0],
    }
    rows = []
    for title, prices in markets.items():
        costs = []
        for days in (len(prices) // 2, len(prices)):
            prices.iloc[:days].to_csv("prices.csv")
            start = prices.index[days // 4].date()
            costs.append(measure(run("prices.csv", "robust", "--start", start)))
        ratio = costs[1].seconds / costs[0].seconds
        rows.append([f"{title}, {len(prices):,} days", *map(str, costs), f"{ratio:.2f}"])
    table(["`robust`", "Half", "All", "Ratio"], rows)


def wide(assets: int = 500, days: int = 2520) -> None:
    """Each simulated asset loads on the five of the simulated market, and has noise of its own."""
    factors, rng = np.log(simulate_prices(days)[0]).diff().fillna(0.0), np.random.default_rng(0)
    loadings = rng.normal(0, 0.25, (factors.shape[1], assets)) + np.eye(factors.shape[1], 1)
    returns = factors.to_numpy() @ loadings + 0.012 * rng.standard_t(5, (days, assets))
    prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), factors.index).add_prefix("S")
    prices.round(4).to_csv("prices.csv")
    cost = measure(run("prices.csv", "robust", "--set", "rebalance=monthly"))
    table(["Command", "Cost"], [[f"`robust`, {assets} simulated assets, monthly", str(cost)]])


def others() -> None:
    measure(on(PAPER, FOUR))  # compiles, if that is still to do
    costs = {
        "`--help`": f"{measure([*RUN, '--help'], 3).seconds:.1f} s",
        "The paper's four on its window": measure(on(PAPER, FOUR)),
        "No flags: all six, simulated, with reports": measure(RUN),
        "The same on the first ever run": measure(RUN, NUMBA_CACHE_DIR=str(Path.cwd() / "numba")),
        "`hmm` from 2011": measure(on(SINCE_2011, "hmm")),
    }
    table(["Command", "Cost"], [[title, str(cost)] for title, cost in costs.items()])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (release, growth, wide, others)}
    os.environ["REGIMEBT_DATA"] = str(data_file("").absolute())
    for chosen in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            parts[chosen]()
