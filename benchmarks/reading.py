"""The time and memory that reading prices takes.

    python benchmarks/reading.py

Prints Markdown tables: large files, each read in a fresh process (Linux only); CPU seconds for
each form at the usual size and ten times as much; and how soon a file past a limit is refused.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from regimebt.common import InputError
from regimebt.feeds import read_prices
from regimebt.feeds.settings import MAX_ASSETS, MAX_BYTES, MAX_ROWS

DAYS, ASSETS = 5_000, 10  # twenty years of a usual portfolio
LARGE = 7_560, 500  # thirty years of an index's members

READ_ONCE = """
import pathlib, re, resource, sys, time
if cap := int(sys.argv[2]) * 2**20:
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
from regimebt.common import InputError
from regimebt.feeds import read_prices
wall, cpu = time.perf_counter(), time.process_time()
try:
    outcome = "{:,} days of {} assets".format(*read_prices(sys.argv[1]).shape)
except InputError as error:
    outcome = "Refused: " + str(error).split(" to read")[0]
peak = int(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
print(f"{wall:.1f} s | {cpu:.1f} s | {peak * 1024 / 1e6:.0f} MB | {outcome}")
"""


def make_prices(days: int, assets: int) -> pd.DataFrame:
    walks = np.random.default_rng(0).normal(0, 0.003, (days, assets)).cumsum(axis=0)
    dates = pd.bdate_range(end="2025-12-31", periods=days, name="Date")
    names = pd.Index([f"A{number:04}" for number in range(assets)], name="Ticker")
    return pd.DataFrame(1000 * np.exp(walks), dates, names).round(2)


def write_european(prices: pd.DataFrame, path: Path) -> None:
    marks = str.maketrans(",.", ".,")
    cells = prices.map(lambda price: f"{price:,.2f} €".translate(marks))
    cells.to_csv(path, sep=";", date_format="%d.%m.%Y")


def write_folder(prices: pd.DataFrame, path: Path) -> None:
    path.mkdir()
    for name, close in prices.items():
        bars = dict.fromkeys(["Open", "High", "Low", "Close", "Adj Close"], close)
        pd.DataFrame(bars).to_csv(path / f"{name}.csv")


WRITERS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "Wide CSV": lambda prices, path: prices.to_csv(path),
    "Wide CSV, 1.234,56 €": write_european,
    "Long CSV": lambda prices, path: prices.stack().to_frame("Close").to_csv(path),
    "Folder of bars": write_folder,
    "Parquet": lambda prices, path: prices.to_parquet(path),
    "xlsx": lambda prices, path: prices.to_excel(path, engine="openpyxl"),
}


def seconds_to_read(form: str, days: int, assets: int, repeats: int) -> float:
    prices, seconds = make_prices(days, assets), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / ("prices.xlsx" if form == "xlsx" else "prices")
        WRITERS[form](prices, path)
        for _ in range(repeats):
            start = time.process_time()
            found = read_prices(path)
            seconds.append(time.process_time() - start)
    np.testing.assert_allclose(found, prices)
    return min(seconds)


def seconds_to_refuse(content: bytes) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        path.write_bytes(content)
        start = time.process_time()
        try:
            read_prices(path)
        except InputError as error:
            if "past the limit" in str(error):
                return time.process_time() - start
            raise
    raise AssertionError("A file past a limit was read.")


def large_files() -> None:
    print(
        "| File | Address space | Wall | CPU | Peak memory | Outcome |\n|---|---|---|---|---|---|"
    )
    prices = make_prices(*LARGE).div(10).round(2)
    prices.index = prices.index.strftime("%Y-%m-%d")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for form, caps in ("Long CSV", (0, 1536, 640)), ("Wide CSV", (0,)):
            WRITERS[form](prices, path)
            for cap in caps:
                command = [sys.executable, "-c", READ_ONCE, str(path), str(cap)]
                figures = subprocess.check_output(command, text=True, timeout=300).strip()
                space = f"{cap:,} MiB" if cap else "Any"
                print(
                    f"| {form}, {path.stat().st_size / 1e6:.0f} MB | {space} | {figures} |",
                    flush=True,
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--large", action="store_true", help="only the first table")
    arguments = parser.parse_args()
    repeats = arguments.repeats
    large_files()
    if arguments.large:
        return
    print(f"\n| Form | {DAYS:,} days, {ASSETS} assets | 10x the days | 10x the assets |")
    print("|---|---|---|---|")
    for form in WRITERS:
        sizes = (DAYS, ASSETS), (10 * DAYS, ASSETS), (DAYS, 10 * ASSETS)
        usual, *larger = (seconds_to_read(form, *size, repeats) for size in sizes)
        cells = " | ".join(f"{seconds:.2f} s ({seconds / usual:.1f}x)" for seconds in larger)
        print(f"| {form} | {usual:.2f} s | {cells} |", flush=True)
    print("\n| Just past the limit on | Refused in |\n|---|---|")
    row = b"2024-01-02,1.5\n"
    many_assets = make_prices(DAYS, MAX_ASSETS + 1).to_csv().encode()
    print(f"| Bytes | {seconds_to_refuse(row * (MAX_BYTES // len(row) + 1)):.2f} s |")
    print(f"| Rows | {seconds_to_refuse(row * (MAX_ROWS + 1)):.2f} s |")
    print(f"| Assets, with {DAYS:,} days | {seconds_to_refuse(many_assets):.2f} s |")


if __name__ == "__main__":
    main()
