"""Whole commands beside those of an earlier commit, in turn and on the same libraries.

Give the commit, then the names of some commands or none. It needs Linux and a git clone.
All of them take about three minutes. To tell a gap under a fifth from noise, give --repeats.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

from harness import LONG, PAPER, STOCKS, Cost, data_file, measure, table

from regimebt.common.catalog import DEFAULT_STRATEGIES

ROOT = Path(__file__).resolve().parents[1]
STRATEGIES = (*DEFAULT_STRATEGIES, "mix", "parity", "jump", "trend")
MODELS = "hmm,knn,robust,jump,trend"
NO_QUANTSTATS = "--no-quantstats"  # left out for a commit that lacks the flag
HOLDINGS = "asset,shares\nSPX,10\nBOND,300\ncash,2500\n"


def commands() -> dict[str, list[str]]:
    paper = ["--prices", str(data_file(PAPER.file)), "--start", PAPER.start]
    market = ["--prices", str(data_file(PAPER.file))]
    stocks = ["--prices", str(data_file(STOCKS.file)), "--start", STOCKS.start]
    grid = ["--grid", "risk_aversion=2,5,10", "--grid", "max_weight=0.4,0.6"]
    found = {
        "help": ["--help"],
        "six": [*paper, "--strategies", ",".join(DEFAULT_STRATEGIES)],
        "six_plain": [*paper, "--strategies", ",".join(DEFAULT_STRATEGIES), NO_QUANTSTATS],
        "stocks": [*stocks, "--strategies", "control", "--no-report"],
        "regimes": ["regimes", "--prices", str(data_file(LONG.file)), "--no-report"],
        "risk": ["risk", *market, "--weights", "SPX=0.6,BOND=0.4"],
        "analyze": ["analyze", *market, "--returns", str(data_file("indices/US.csv"))],
        "orders": ["orders", *paper, "--holdings", "../holdings.csv", "--allow-stale"],
        "sweep": ["sweep", *paper, "--strategies", "control", *grid, "--no-report"],
    }
    for name in STRATEGIES:
        found[name] = [*paper, "--strategies", name, "--no-report"]
    found["mix"] += ["--set", "policy={SPX=0.6,BOND=0.4}"]
    return found


def check_out(commit: str, folder: Path) -> None:
    """Put the source of `commit` where PYTHONPATH=`folder` finds it before ours."""
    package = folder / "regimebt"
    package.mkdir(parents=True)
    source = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
    subprocess.run(["tar", "-xC", package], input=source, check=True)


def afresh(words: list[str], environment: dict[str, str]) -> Cost:
    """One run in an empty folder, so that a sweep finds no finished cells."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        return measure(words, folder, **environment)


def main(scratch: Path) -> None:
    known = commands()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("names", nargs="*", help=f"of {', '.join(known)}")
    parser.add_argument("--repeats", type=int, default=1, help="the fastest run counts")
    options = parser.parse_args()
    for name in set(options.names) - set(known):
        parser.error(f"There is no command called {name}.")

    os.chdir(scratch)
    Path("holdings.csv").write_text(HOLDINGS)
    check_out(options.commit, scratch / "earlier")
    earlier = {"PYTHONPATH": str(scratch / "earlier")}
    for side in (earlier, {}):  # compiles the kernels
        afresh([*known["trend"], "--start", "2026-02-10", "--strategies", MODELS], side)

    has_flag = (scratch / "earlier/regimebt/reports/quantstats").exists()
    rows = []
    for name in options.names or known:
        words_then = [word for word in known[name] if has_flag or word != NO_QUANTSTATS]
        before = []
        after = []
        for _ in range(options.repeats):
            before.append(afresh(words_then, earlier))
            after.append(afresh(known[name], {}))
        ratio = min(before).seconds / min(after).seconds
        rows.append([name, str(min(before)), str(min(after)), f"{ratio:.2f}x"])
    table(["Command", options.commit, "Now", "Ratio"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
