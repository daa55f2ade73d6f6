"""Other libraries' risk forecasts beside ours: the risk score and CPU seconds, on one thread.

skfolio's cvxpy-base installs over cvxpy, so the peers get a virtual environment of their own.
"""

import argparse
import os
import subprocess
import tempfile
import time
import venv
from pathlib import Path

import numpy as np
import pandas as pd
from harness import data_file, table
from threadpoolctl import threadpool_limits

from regimebt.feeds import read_prices
from regimebt.regimes import HMMEnsemble, LongRun, VolatilityBlend
from regimebt.regimes.moments import log_density

REQUIREMENTS = ["skfolio==1.12.2", "cvxcovariance==0.1.9", "bt==1.4.1", "cvxportfolio==1.5.1"]
MARKETS = {"Paper's assets": "paper_universe.csv", "18 ETFs": "multi_asset_etfs.csv"}
OURS = {"`control`": LongRun, "`robust`": HMMEnsemble}


def install(folder: Path) -> Path:
    """The interpreter of an environment in `folder` that has the peers."""
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
    pip = [python, "-m", "pip"]
    present = subprocess.check_output([*pip, "freeze"], text=True).split()
    if not set(REQUIREMENTS) <= set(present):
        subprocess.run([*pip, "install", "--quiet", "--no-compile", *REQUIREMENTS], check=True)
    return python


def compare(prices: pd.DataFrame, start: str, python: Path, scratch: Path) -> dict[str, list[str]]:
    """Each forecaster's score over the days from `start` on, and its time."""
    returns = np.diff(np.log(prices.to_numpy()), axis=0)
    first = int(prices.index.searchsorted(pd.Timestamp(start))) - 1
    given, answer = scratch / "returns.npz", scratch / "forecasts.npz"
    np.savez(given, returns=returns, first=first)
    script, one = Path(__file__).with_name("peer_forecasts.py"), {"OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([python, script, given, answer], check=True, env=os.environ | one)
    with np.load(answer) as theirs:
        found = list(zip(theirs["names"], theirs["covariances"], theirs["seconds"], strict=True))
    for name, anchor in OURS.items():
        forecaster = VolatilityBlend(anchor())
        list(forecaster.walk(prices[: first + 3], prices.index[first]))  # compiles, if need be
        began, walk = time.process_time(), forecaster.walk(prices[:-1], prices.index[first])
        found.append((name, [f.covariance for _, f in walk], time.process_time() - began))
    cells = {}
    for name, covariances, seconds in found:
        scores = [log_density(*day) for day in zip(returns[first:], covariances, strict=True)]
        cells[str(name)] = [f"{np.mean(scores):.3f}", f"{seconds:.1f} s"]
    return cells


def main(scratch: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--environment", type=Path, help="a folder in which to keep the peers")
    parser.add_argument("--start", default="2011-01-04", help="the first day that is scored")
    options = parser.parse_args()
    markets = [read_prices(data_file(file))[:"2026-02-19"] for file in MARKETS.values()]
    python = install(options.environment or scratch / "peers")
    columns = [compare(prices, options.start, python, scratch) for prices in markets]
    header = [cell for title in MARKETS for cell in (f"{title}: risk score", "Time")]
    rows = [[name, *(cell for column in columns for cell in column[name])] for name in columns[0]]
    table([f"From {options.start}", *header], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        main(Path(folder))
