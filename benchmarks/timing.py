"""`jump` against its targets: the tables of docs/timing.md, and its speed.

python benchmarks/timing.py [indices] [portfolios] [fit] [speed] [labels]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import data_file, table
from joblib import Parallel, delayed

from regimebt.evidence.bootstrap import sharpe_difference
from regimebt.evidence.statistics import max_drawdown, over_cash, return_over_drawdown, sharpe
from regimebt.feeds import read_prices
from regimebt.regimes.jump import bull, model
from regimebt.reports import Result
from regimebt.runner.backtest import backtest
from regimebt.runner.config import Config
from regimebt.runner.inputs import load_market
from regimebt.runner.plan import plan_backtests

INDICES = {  # the first year, and the Sharpe ratios of Shu, Yu and Mulvey: hold, then jump
    "US": ("1990", 0.48, 0.68),
    "DAX": ("1995", 0.30, 0.44),
    "Nikkei": ("1990", 0.12, 0.31),
}
ALL_OR_NOTHING = {"tilt": 5, "risk_aversion": 0.01}
PORTFOLIOS = {
    "paper_universe": "2011",
    "long_cross_asset": "1995",
    "multi_asset_etfs": "2011",
    "asset_classes": "2000-06",
    "us_industries": "1970",
}
RIVALS = {
    "`equal`": ("equal", {}),
    "`tilt=0`": ("trend", {"tilt": 0}),
    "`trend`": ("trend", {}),
    "`jump`": ("jump", {}),
}
PERIODS = {"All years": slice(None), "To 2015": slice("2015"), "From 2016": slice("2016", None)}
in_parallel = Parallel(n_jobs=-1, batch_size=1)

Run = tuple[Result, pd.Series | None]  # and the returns on cash


def run(file: Path, start: str, strategy: str, end: str | None = None, **settings: Any) -> Run:
    """One backtest through Cerebro. Cash earns the US bill rate, but nothing beside the Nikkei."""
    config = Config(
        prices=(file,),
        cash_prices=None if file.stem == "Nikkei" else data_file("cash_tbill.csv"),
        start=pd.Timestamp(start),
        end=None if end is None else pd.Timestamp(end),
        settings=settings,
    ).choosing([strategy])
    market = load_market(config)
    inputs = plan_backtests(config, market).inputs
    return backtest(config.job(strategy), inputs), inputs.cash_returns


def yes(holds: object) -> str:
    return "yes" if holds else "NO"


def indices() -> None:
    cases = {"`jump`, all or nothing": ALL_OR_NOTHING, "`jump`, defaults": {}}
    terms = {"end": "2023-12-31", "fill": "next-close", "commission_bps": 10}
    rows = []
    for name, (start, *paper) in INDICES.items():
        runs = in_parallel(
            delayed(run)(data_file(f"indices/{name}.csv"), start, "jump", **terms, **settings)
            for settings in cases.values()
        )
        result, cash = runs[0]
        paths = [result.asset_returns[name], *(jump.returns for jump, _ in runs)]
        found = [(sharpe(over_cash(path, cash)), max_drawdown(path)) for path in paths]
        hold = found[0]
        met = ", ".join(yes(ratio >= hold[0] and fall > 0.6 * hold[1]) for ratio, fall in found[1:])
        cells = [f"{ratio:.2f}, {fall:.0%}" for ratio, fall in found]
        rows.append([f"{name} from {start}", *cells, "{:.2f}, {:.2f}".format(*paper), met])
    table(["Sharpe, drawdown", "Hold", *cases, "Paper's Sharpe: hold, jump", "Targets met"], rows)


def portfolios() -> None:
    runs = {
        file: in_parallel(
            delayed(run)(data_file(f"{file}.csv"), start, name, **more)
            for name, more in RIVALS.values()
        )
        for file, start in PORTFOLIOS.items()
    }

    def figures(file: str, days: slice) -> np.ndarray:
        paths = [(result.returns.loc[days], cash) for result, cash in runs[file]]
        return np.array([[sharpe(over_cash(*path)), return_over_drawdown(*path)] for path in paths])

    def cells(found: np.ndarray) -> list[str]:
        return [f"{ratio:.2f}, {recovery:.2f}" for ratio, recovery in found]

    rows = []
    for file, start in PORTFOLIOS.items():
        *_, trend, jump = (over_cash(result.returns, cash) for result, cash in runs[file])
        gap = sharpe_difference(jump, trend, seed=0)
        versus = f"{gap.value:+.2f} ({gap.low:+.2f} to {gap.high:+.2f})"
        rows.append([f"`{file}` from {start}", *cells(figures(file, slice(None))), versus])
    table(["Sharpe, return over drawdown", *RIVALS, "Sharpe of `jump` less `trend`"], rows)

    rows = []
    for period, days in PERIODS.items():
        means = np.mean([figures(file, days) for file in PORTFOLIOS], axis=0)
        _, untimed, _, jump = means
        gains = f"{jump[0] - untimed[0]:+.3f}, {jump[1] / untimed[1] - 1:+.1%}"
        rows.append([period, *cells(means), gains])
    table(["Mean of the five", *RIVALS, "`jump` over `tilt=0` (targets: +0.05, +25%)"], rows)


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, float, Any]:
    """The mean seconds by the clock and of CPU, and the answer."""
    began = time.perf_counter(), time.process_time()
    answers = [work() for _ in range(repeats)]
    wall, cpu = time.perf_counter() - began[0], time.process_time() - began[1]
    return wall / repeats, cpu / repeats, answers[0]


def fit() -> None:
    """The features of Shu, Yu and Mulvey on 3,000 days, from the peer's own ten starts."""
    from jumpmodels.jump import JumpModel

    rows = []
    for name in INDICES:
        returns = np.log(read_prices(data_file(f"indices/{name}.csv")).iloc[:, 0]).diff()
        downside = {
            h: (returns.clip(upper=0) ** 2).ewm(halflife=h).mean() ** 0.5 for h in (10, 20, 60)
        }
        ratios = [returns.ewm(halflife=h).mean() / downside[h] for h in (20, 60)]
        features = np.column_stack([downside[10], *ratios])[-bull.WINDOW :]
        scores = ((features - features.mean(axis=0)) / features.std(axis=0)).clip(-3, 3)
        peer = JumpModel(2, jump_penalty=50)
        starts = peer.init_centers(scores)
        peer.init_centers = lambda _, starts=starts: starts
        model.fit(scores, starts, 50)  # loads the compiled kernels
        _, theirs, _ = timed(partial(peer.fit, scores, sort_by=None))
        _, ours, found = timed(partial(model.fit, scores, starts, 50), 50)
        times = [f"{1e3 * theirs:.0f} ms", f"{1e3 * ours:.2f} ms", f"{theirs / ours:.0f}"]
        rows.append([name, *times, f"{peer.val_:.6f}", f"{found.objective:.6f}"])
    header = ["jumpmodels", "Ours", "Times as fast (target: 100)", "Its objective", "Ours"]
    table(["One fit, CPU", *header], rows)


def speed() -> None:
    """The last 30 years of seven industries, from reading the files to the result."""
    seven = read_prices(data_file("us_industries.csv")).iloc[:, :7]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        seven.loc["1993":].to_csv(file := Path(folder) / "seven.csv")
        for name in ("jump", "trend"):
            run(file, "2025", name)  # loads the compiled kernels
            seconds, busy, (result, _) = timed(partial(run, file, "1995-05", name))
            rows.append(
                [f"`{name}`", f"{len(result.returns):,}", f"{seconds:.1f} s", f"{busy:.1f} s"]
            )
    table(["Seven assets through Cerebro", "Days", "Time (target: 10 s)", "CPU"], rows)


def labels() -> None:
    """What `label_regimes` spends on the probabilities of bull, on simulated returns."""
    rows = []
    for assets in (5, 500):
        excess = np.random.default_rng(0).standard_t(4, (30 * 252, assets)) / 150 + 3e-4
        bull.bull_probabilities(excess[:600, :1])
        seconds, busy, _ = timed(partial(bull.bull_probabilities, excess))
        rows.append([str(assets), f"{seconds:.2f} s", f"{busy:.2f} s"])
    table(["Simulated assets, 30 years", "P(bull) on every day", "CPU"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (indices, portfolios, fit, speed, labels)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
