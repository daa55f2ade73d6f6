"""What the benchmarks share: the real data sets, one backtest, one command, and Markdown tables."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from regimebt.feeds.market import Inputs
from regimebt.reports import Result
from regimebt.runner.backtest import backtest
from regimebt.runner.config import Config
from regimebt.runner.inputs import load_market
from regimebt.runner.plan import plan_backtests


def data_file(name: str) -> Path:
    folder = os.environ.get("REGIMEBT_DATA")
    if not folder or not (Path(folder) / name).exists():
        sys.exit(f"Set REGIMEBT_DATA to a folder that holds {name}; see docs/development.md.")
    return Path(folder).absolute() / name


@dataclass(frozen=True)
class Window:
    title: str
    file: str
    start: str
    cash: bool = True

    def config(self, strategy: str, **settings: Any) -> Config:
        return Config(
            prices=(data_file(self.file),),
            cash_prices=data_file("cash_bil.csv") if self.cash else None,
            start=pd.Timestamp(self.start),
            end=pd.Timestamp("2026-02-19"),
            settings=settings,
        ).choosing([strategy])

    def inputs(self, strategy: str = "equal") -> Inputs:
        config = self.config(strategy)
        return plan_backtests(config, load_market(config)).inputs

    def run(self, strategy: str, inputs: Inputs | None = None, **settings: Any) -> Result:
        """One backtest, as the command line makes it."""
        job = self.config(strategy, **settings).job(strategy)
        return backtest(job, inputs or self.inputs(strategy))


PAPER = Window("Paper's window", "paper_universe.csv", "2023-06-05")
SINCE_2011 = Window("Paper's assets from 2011", "paper_universe.csv", "2011-03-01")
LONG = Window("Cross-asset from 1995", "long_cross_asset.csv", "1995-01-01", cash=False)
ETFS = Window("18 ETFs from 2015", "multi_asset_etfs.csv", "2015-01-01")
STOCKS = Window("83 stocks from 2015", "us_large_stocks.csv", "2015-01-01")


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def measure(words: list[str], folder: str | Path, **environment: str) -> Cost:
    """Wall time and peak memory of `regimebt WORDS`, run in `folder`. It needs Linux.

    A child's peak starts at its parent's size, so a small one tells nothing.
    """
    command = [sys.executable, "-c", "from regimebt.runner.cli import main; main()", *words]
    began = time.perf_counter()
    child = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, env=os.environ | environment
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: regimebt {' '.join(words)}")
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 1024)


def table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
