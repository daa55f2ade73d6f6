"""Whether mandates hold on real prices. Name some of limits, tilt, changing; or none."""

import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from harness import STOCKS, data_file, table

from regimebt.evidence.statistics import volatility
from regimebt.feeds import read_prices
from regimebt.runner import compare
from regimebt.runner.backtest import run_strategy
from regimebt.runner.config import Config
from regimebt.runner.inputs import load_market
from regimebt.runner.plan import plan_backtests

POLICY = {"SPX": 0.6, "BOND": 0.4}
LEVERED = {"volatility_target": 0.07, "invested": [0, 3]}
TRACKING = {"policy": POLICY, "tracking_error": 0.03}
EAGER = {"risk_aversion": 0.5, "max_weight": 1.0, "trade_penalty": 0}  # so that the cap binds
CORE = {"paper_universe.csv": "2011-03-01", "long_cross_asset.csv": "1995-01-01"}


def finished(prices: str, strategy: str = "control", **settings: Any) -> Any:
    """The finished strategy, from 2015 and with Treasury bills for cash."""
    config = Config(
        prices=(data_file(prices),),
        cash_prices=data_file("cash_bil.csv"),
        start=pd.Timestamp("2015-01-01"),
        settings=settings,
    ).choosing([strategy])
    market = load_market(config)
    inputs = plan_backtests(config, market).inputs
    return run_strategy(config.job(strategy), inputs)


def limits() -> None:
    levered = finished("paper_universe.csv", **LEVERED).result
    mix = finished("paper_universe.csv", "mix", policy=POLICY).result
    rows = [["Volatility, for a target of 7%", f"{volatility(levered.returns):.2%}", "6 to 8%"]]
    for words, more in (("", {}), (", pressed hard", EAGER)):
        active = finished("paper_universe.csv", **TRACKING, **more).result.returns - mix.returns
        title = f"Tracking error, for a cap of 3%{words}"
        rows.append([title, f"{volatility(active):.2%}", "under 3.6%"])
    table(["control on the paper's assets from 2015", "Realised", "Wanted"], rows)


def interval(estimate: dict[str, float], form: str) -> str:
    return f"{{value:{form}}} ({{low:{form}}} to {{high:{form}}})".format(**estimate)


def tilt() -> None:
    """Regimes on a monthly 60/40. The pairs are each model and its twin without regimes."""
    twins = {"robust": "control", "jump": "trend"}
    for file, start in CORE.items():
        found = compare(
            read_prices(data_file(file), assets=list(POLICY)),
            ["mix", "control", "robust", "trend", "jump"],
            start=start,
            cash_prices=data_file("cash_tbill.csv"),
            rebalance="monthly",
            max_weight=1.0,
            **TRACKING,
        )
        rows = []
        for name, figures in found.summary["strategies"].items():
            evidence, cells = figures["evidence"], [""] * 4
            if active := evidence.get("policy"):
                twin = evidence["versus"].get(twins.get(name))
                cells = [
                    interval(active["active_return"], "+.2%"),
                    f"{active['tracking_error']['value']:.2%}",
                    interval(active["information_ratio"], "+.2f"),
                    interval(twin, "+.3f") if twin else "",
                ]
            basics = [f"{figures['excess_sharpe']:.2f}", f"{figures['max_drawdown']:.1%}"]
            rows.append([name, *basics, *cells])
        days = found.results["mix"].returns.index
        header = [f"{file}, {days[0]:%Y-%m} to {days[-1]:%Y-%m}", "Sharpe over cash", "Drawdown"]
        header += ["Active return", "Tracking error", "Information ratio", "Sharpe over its twin"]
        table(header, rows)


def made_up_lives(close: pd.DataFrame) -> pd.DataFrame:
    """30 stocks list late and 20 end early, on random days."""
    rng, close = np.random.default_rng(0), close.copy()
    columns, first = rng.permutation(close.shape[1]), close.index.searchsorted(STOCKS.start)
    for column in columns[:30]:
        close.iloc[: rng.integers(first - 1000, len(close) - 300), column] = np.nan
    for column in columns[30:50]:
        close.iloc[rng.integers(first, len(close)) :, column] = np.nan
    return close


def changing() -> None:
    whole = STOCKS.inputs("robust")
    market = replace(whole.market, close=made_up_lives(whole.market.close))
    universes = {"fixed": whole, "changing": replace(whole, market=market)}
    rows = []
    for strategy in ("control", "robust"):
        for universe, inputs in universes.items():
            began = time.process_time()
            result = STOCKS.run(strategy, inputs, universe=universe)
            seconds, risk = time.process_time() - began, result.decisions.portfolio_volatility
            forecast = (252 * (risk**2).mean()) ** 0.5
            figures = [f"{seconds:.0f}", f"{forecast:.1%}", f"{volatility(result.returns):.1%}"]
            rows.append([f"{strategy}, {universe}", *figures, str(result.rejected_orders)])
    table([STOCKS.title, "CPU seconds", "Forecast volatility", "Realised", "Rejected"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (limits, tilt, changing)}
    for name in sys.argv[1:] or parts:
        parts[name]()
