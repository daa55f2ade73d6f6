"""How whole commands grow with the history and the assets, and what the first run compiles.

Name some of growth, wide, first; or none. It needs Linux.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import LONG, data_file, measure, table

from regimebt.feeds import read_prices, simulate_prices

ROBUST = ["--prices", "prices.csv", "--strategies", "robust", "--no-report"]


def growth(folder: Path) -> None:
    """Half the history against all of it, a quarter of each coming before the first trade."""
    markets = {
        "Cross-asset": read_prices(data_file(LONG.file)),
        "Simulated": simulate_prices(20_000)[0],
    }
    rows = []
    for title, prices in markets.items():
        costs = []
        for days in (len(prices) // 2, len(prices)):
            prices.iloc[:days].to_csv(folder / "prices.csv")
            start = prices.index[days // 4].date()
            costs.append(measure([*ROBUST, "--start", str(start)], folder))
        ratio = costs[1].seconds / costs[0].seconds
        rows.append([f"{title}, {len(prices):,} days", *map(str, costs), f"{ratio:.2f}"])
    table(["`robust`", "Half", "All", "Ratio"], rows)


def wide(folder: Path, assets: int = 500, days: int = 2520) -> None:
    """Each simulated asset loads on the five of the simulated market, and has noise of its own."""
    factors = np.log(simulate_prices(days)[0]).diff().fillna(0.0)
    rng = np.random.default_rng(0)
    loadings = rng.normal(0, 0.25, (factors.shape[1], assets)) + np.eye(factors.shape[1], 1)
    returns = factors.to_numpy() @ loadings + 0.012 * rng.standard_t(5, (days, assets))
    prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), factors.index).add_prefix("S")
    prices.round(4).to_csv(folder / "prices.csv")
    cost = measure([*ROBUST, "--set", "rebalance=monthly"], folder)
    table(["Command", "Cost"], [[f"`robust`, {assets} simulated assets, monthly", str(cost)]])


def first(folder: Path) -> None:
    """The command without flags, with an empty cache of compiled code and then a full one."""
    cache = str(folder / "numba")
    costs = [measure([], folder, NUMBA_CACHE_DIR=cache) for _ in range(2)]
    table(["First run", "Second run"], [[str(cost) for cost in costs]])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (growth, wide, first)}
    for chosen in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[chosen](Path(scratch))
