"""Whole backtests of 83 stocks beside bt and cvxportfolio. It stops if their returns disagree.

Times are CPU seconds on one thread, from prices in memory to daily returns. Nobody pays for trades,
since each library takes the fee from another place. `peers.py` sets up the peers' environment.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import backtrader as bt
import numpy as np
from harness import STOCKS, table
from peers import install
from threadpoolctl import threadpool_limits

from regimebt.feeds import add_feeds
from regimebt.feeds.market import Inputs
from regimebt.regimes import LongRun
from regimebt.reports import Result
from regimebt.runner.backtest import backtest
from regimebt.runner.jobs import StrategyChoice
from regimebt.strategies import EqualWeight

OPTIMIZER = {"risk_aversion": 5.0, "trade_penalty": 2e-4, "max_weight": 0.6}
# The most by which a day's return may differ. We skip trades below 1e-8 of equity, and
# cvxportfolio's default solver stops short of the optimum.
TOLERANCES = {"equal": 1e-8, "mean-variance": 1e-3}


@dataclass(frozen=True)
class Run:
    seconds: float
    returns: np.ndarray


class SimpleLongRun(LongRun):
    """The moments of simple returns, which cvxportfolio forecasts, in place of log returns."""

    def update(self, returns: np.ndarray) -> None:
        super().update(np.expm1(returns))


def equal(inputs: Inputs) -> Result:
    return backtest(StrategyChoice.built_in("equal").job({"commission_bps": 0.0}), inputs)


def equal_at_stock_broker(inputs: Inputs) -> Result:
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.broker.setcash(1e6)
    cerebro.broker.set_coc(True)
    add_feeds(cerebro, inputs.market.between(inputs.first_decision, None))
    cerebro.addstrategy(EqualWeight)
    return cerebro.run()[0].result


def mean_variance(inputs: Inputs) -> Result:
    choice = StrategyChoice.of_user("simple", SimpleLongRun())
    return backtest(choice.job(OPTIMIZER | {"commission_bps": 0.0}), inputs)


OURS = {
    "equal": {"regime-bt": equal, "regime-bt at Backtrader's broker": equal_at_stock_broker},
    "mean-variance": {"regime-bt": mean_variance},
}


def timed(function: Callable[[Inputs], Result], inputs: Inputs) -> Run:
    began = time.process_time()
    result = function(inputs)
    return Run(time.process_time() - began, result.returns.to_numpy())


def peers_runs(work: str, inputs: Inputs, python: Path, scratch: Path) -> dict[str, Run]:
    closes = inputs.market.close
    question = {
        "work": work,
        "dates": closes.index.strftime("%Y-%m-%d").tolist(),
        "closes": closes.to_numpy().tolist(),
        "first": str(inputs.first_decision.date()),
        "settings": OPTIMIZER,
    }
    given = scratch / "question.json"
    answer = scratch / "answer.json"
    given.write_text(json.dumps(question))
    command = [python, Path(__file__).with_name("peer_backtests.py"), given, answer]
    subprocess.run(command, check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    found = json.loads(answer.read_text())
    return {name: Run(run["seconds"], np.array(run["returns"])) for name, run in found.items()}


def main(scratch: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--environment", type=Path, help="a folder in which to keep the peers")
    parser.add_argument("--start", default="2021-01-01", help="the first day that counts")
    options = parser.parse_args()
    inputs = replace(STOCKS, start=options.start, cash=False).inputs()
    python = install(options.environment or scratch / "peers")

    rows = []
    for work, functions in OURS.items():
        runs = {name: timed(function, inputs) for name, function in functions.items()}
        runs |= peers_runs(work, inputs, python, scratch)
        ours = runs["regime-bt"]
        for name, run in runs.items():
            gap = np.abs(run.returns - ours.returns).max()
            if not gap <= TOLERANCES[work]:
                sys.exit(f"In {work}, a daily return of {name} is {gap:.1e} from ours.")
            ratio = run.seconds / ours.seconds
            rows.append([work, name, f"{run.seconds:.1f} s", f"{ratio:.1f}x", f"{gap:.0e}"])
    table([f"{len(inputs.days):,} days", "Library", "Time", "Over ours", "Largest gap"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        main(Path(folder))
