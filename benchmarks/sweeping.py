"""Measures what a sweep saves by sharing forecasts, and by using a second core.

    REGIMEBT_DATA=... python benchmarks/sweeping.py

Prints a Markdown table of wall seconds on the paper's window; use a quiet machine. A sweep is timed
as a whole command, with its start-up and its data files. The separate runs are bare backtests in
this process, which favours them. Stops if the two sides of a row differ in any result.
"""

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from harness import Window, table

WINDOW = Window("Paper's window", "paper_universe.csv", "2023-06-05", cash=False)
GRID = {
    "risk_aversion": [1, 2, 5, 10, 20],
    "trade_penalty": [0, 5e-5, 1e-4, 2e-4, 5e-4],
    "max_weight": [0.4, 0.6],
    "commission_bps": [2, 5],
}
POINTS = [dict(zip(GRID, values, strict=True)) for values in itertools.product(*GRID.values())]


def sweep(flags: list[str], jobs: int) -> tuple[float, list[dict[str, Any]]]:
    """The seconds that the command takes in an empty folder, and each cell's stored outcome."""
    config = WINDOW.config("hmm")
    command = [sys.executable, "-c", "from regimebt.runner.cli import main; main()", "sweep"]
    command += [f"--prices={config.prices[0]}", f"--start={config.start:%Y-%m-%d}"]
    command += [f"--end={config.end:%Y-%m-%d}", f"--jobs={jobs}", "--no-report", *flags]
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        subprocess.run([*command, f"--out={out}"], check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - began
        cells = json.loads(Path(out, "sweep.json").read_text())["cells"]
        if errors := [cell["error"] for cell in cells if cell["error"]]:
            sys.exit(f"A cell failed: {errors[0]}")
        stored = [json.loads(Path(out, cell["file"]).read_text()) for cell in cells]
    return seconds, [cell["outcome"] for cell in stored]


def sharing_row(seconds: float, outcomes: list[dict[str, Any]], sample: int) -> list[str]:
    inputs = WINDOW.inputs("hmm")
    chosen = np.random.default_rng(0).permutation(len(POINTS))[:sample]
    began = time.perf_counter()
    for number in chosen:
        result = WINDOW.run("hmm", inputs, **POINTS[number])
        if result.returns.tolist() != outcomes[number]["returns"]:
            sys.exit(f"The sweep and the separate run differ at {POINTS[number]}.")
    separate = (time.perf_counter() - began) * len(POINTS) / len(chosen)
    how = f" (scaled from {len(chosen)})" if len(chosen) < len(POINTS) else ""
    title = f"{len(POINTS)} separate runs{how}, then one sweep; one core"
    return row(title, separate, seconds, target=5)


def cores_row(title: str, flags: list[str], one: tuple[float, list[dict[str, Any]]]) -> list[str]:
    seconds, outcomes = sweep(flags, jobs=2)
    if outcomes != one[1]:
        sys.exit(f"One core and two differ on {title}.")
    return row(f"{title}: one core, then two", one[0], seconds, target=1.6)


def row(title: str, before: float, after: float, target: float) -> list[str]:
    verdict = "met" if before / after >= target else "missed"
    return [title, f"{before:.1f}", f"{after:.1f}", f"{before / after:.2f}", f"{target}: {verdict}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sample", type=int, default=10, help="separate runs to time, of 100")
    parser.add_argument("--seeds", type=int, default=32, help="cells of the seed sweep")
    options = parser.parse_args()
    WINDOW.run("hmm")  # fills numba's cache, so that neither side pays for compiling

    grid = [f"--grid={name}={','.join(map(str, values))}" for name, values in GRID.items()]
    seeds = [f"--seeds={options.seeds}"]
    shared = sweep(grid, jobs=1)
    rows = [
        sharing_row(*shared, options.sample),
        cores_row(f"{len(POINTS)} cells on one forecast", grid, shared),
        cores_row(f"{options.seeds} seeds", seeds, sweep(seeds, jobs=1)),
    ]
    table(["Comparison", "First (s)", "Second (s)", "Speed-up", "Target"], rows)
    print("In every row, both sides gave identical daily returns.")


if __name__ == "__main__":
    main()
