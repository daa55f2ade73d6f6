"""Wall time and peak memory of whole commands, start-up included. Needs Linux."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import ETFS, PAPER, SINCE_2011, STOCKS, Window, data_file, table

from regimebt.feeds import read_prices, simulate_prices

RUN = [str(Path(__file__).parents[1] / "run_bt.py")]


def measure(words: list[str], repeats: int = 1, **environment: str) -> list[str]:
    """The median seconds, and the peak memory of the largest process.

    A child's peak starts at its parent's size, so it says nothing about a smaller command.
    """
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *words], stdout=subprocess.DEVNULL, env=os.environ | environment
        )
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0, words
        seconds.append(time.perf_counter() - began)
    return [f"{np.median(seconds):.1f} s", f"{usage.ru_maxrss / 1024:.0f} MB"]


def main(scratch: Path) -> None:
    def run(prices: Path, start: object, strategies: str) -> list[str]:
        flags = ["--prices", prices, "--start", start, "--strategies", strategies]
        return [*RUN, *map(str, flags), "--out", str(scratch / "out"), "--no-report"]

    def on(window: Window, strategies: str) -> list[str]:
        return run(data_file(window.file), window.start, strategies)

    four, everything = on(PAPER, "hmm,knn,equal,spx"), "hmm,knn,equal,spx,robust,control"
    measure(four)  # compiles, if that is still to do
    rows = [
        ["`--help`", *measure([*RUN, "--help"], 5)[:1], ""],
        ["`import regimebt.strategies`", *measure(["-c", "import regimebt.strategies"], 5)[:1], ""],
        ["The paper's four, `--no-report`", *measure(four, 3)],
        ["The same, first ever run", *measure(four, NUMBA_CACHE_DIR=str(scratch / "numba"))],
        ["All six on the paper's window, with reports", *measure(on(PAPER, everything)[:-1])],
        [
            "No flags: all six, simulated, with reports",
            *measure([*RUN, "--out", str(scratch / "out")]),
        ],
        ["`hmm` from 2011, 3,766 days", *measure(on(SINCE_2011, "hmm"))],
        ["`robust`, 18 ETFs from 2015", *measure(on(ETFS, "robust"))],
        ["`robust`, 83 stocks from 2015", *measure(on(STOCKS, "robust"))],
    ]
    table(["Command", "Time", "Peak memory"], rows)

    stocks = read_prices(data_file(STOCKS.file))
    markets = {
        f"{days:,} simulated days, 5 assets": simulate_prices(days)[0] for days in (2500, 25000)
    }
    markets |= {
        f"{len(stocks):,} days, {count} stocks": stocks.iloc[:, :count] for count in (5, 18, 83)
    }
    rows = []
    for title, prices in markets.items():
        prices.to_csv(scratch / "prices.csv")
        runs = (
            run(scratch / "prices.csv", prices.index[-500].date(), name)
            for name in ("hmm", "robust")
        )
        rows.append([title, *(", ".join(measure(words)) for words in runs)])
    table(["The last 500 days of", "`hmm`", "`robust`"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
