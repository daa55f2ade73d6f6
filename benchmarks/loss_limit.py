"""`loss_limit` on the ten portfolios of losses.py, at their median shortfall and before costs.

Beside it is a `volatility_target` of the same mean exposure. It takes about three minutes.
"""

import time
import warnings
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd
from harness import LONG, data_file, table
from losses import FIRST_SCORED, portfolios

from regimebt.evidence.loss_limit import MONTH, Outcome
from regimebt.evidence.statistics import at_volatility, volatility
from regimebt.feeds import add_feeds, read_prices
from regimebt.reports import Result
from regimebt.risk.forecast import LEVEL, forecast_losses
from regimebt.runner import compare
from regimebt.strategies import LossForecast, LossSizer


def backtest(returns: pd.Series, strategy: str, **settings: Any) -> Result:
    """A portfolio that is restored daily is one asset."""
    closes = (1 + returns).cumprod().to_frame("P")
    start = returns.index[FIRST_SCORED]
    return compare(closes, strategy, start=start, commission_bps=0, jobs=1, **settings).results[
        strategy
    ]


def with_the_same_exposure(returns: pd.Series, exposure: float) -> Result:
    target = volatility(returns) * exposure
    for _ in range(4):
        result = backtest(returns, "parity", volatility_target=target)
        target *= (exposure / result.weights["P"].mean()) ** 1.7
    return result


def judged(result: Result, returns: pd.Series, limit: float) -> dict[str, float]:
    own = Outcome.of(result.returns, None)
    free = Outcome.of(at_volatility(returns[result.returns.index], None, own.volatility), None)
    months = np.expm1(np.log1p(result.returns).rolling(MONTH).sum().dropna())
    exposure = result.weights["P"]
    drifted = exposure * (1 + result.asset_returns["P"]) / (1 + result.returns)
    return {
        "Mean exposure": exposure.mean(),
        "Worst month at equal volatility, over the unlimited": own.worst_month / free.worst_month,
        "Deepest drawdown, the same": own.max_drawdown / free.max_drawdown,
        "Sharpe ratio gained": own.sharpe - free.sharpe,
        "Shortfall that followed, over the limit": -months[
            months <= months.quantile(1 - LEVEL)
        ].mean()
        / limit,
        "Worst month, over the limit": -own.worst_month / limit,
        "Changes a year": 252 * ((exposure - drifted.shift()).abs() > 1e-6).mean(),
    }


def effect() -> None:
    found: dict[str, list[dict[str, float]]] = {"`loss_limit`": [], "`volatility_target`": []}
    for _, returns in portfolios():
        limit = float(forecast_losses(returns, MONTH, LEVEL)["es"].iloc[FIRST_SCORED:].median())
        limited = backtest(returns, "equal", loss_limit=limit)
        targeted = with_the_same_exposure(returns, limited.weights["P"].mean())
        for rows, result in zip(found.values(), (limited, targeted), strict=True):
            rows.append(judged(result, returns, limit))
    frames = [pd.DataFrame(rows) for rows in found.values()]
    cells = "{0[mean]:.2f} ({0[min]:.2f} to {0[max]:.2f})".format
    rows = [[name, *(cells(frame[name].describe()) for frame in frames)] for name in frames[0]]
    table(["Mean and range over the ten", *found], rows)


class Crossover(bt.Strategy):
    params = (("with_forecast", False),)

    def __init__(self) -> None:
        self.signal = bt.ind.CrossOver(bt.ind.SMA(period=20), bt.ind.SMA(period=100))
        if self.p.with_forecast:
            self.loss = LossForecast()
            self.sizer = LossSizer()

    def next(self) -> None:
        if self.signal[0]:
            self.close()
            (self.buy if self.signal[0] > 0 else self.sell)()


def speed() -> None:
    inputs = LONG.inputs()
    closes = read_prices(data_file(LONG.file)).loc["2000":"2019", ["SPX"]]

    def mix(is_on: bool) -> None:
        LONG.run(
            "mix", inputs, policy={"SPX": 0.6, "BOND": 0.4}, loss_limit=0.05 if is_on else None
        )

    def own(is_on: bool) -> None:
        cerebro = bt.Cerebro()
        add_feeds(cerebro, closes)
        cerebro.addstrategy(Crossover, with_forecast=is_on)
        cerebro.run()

    rows = []
    for title, work in {
        "`mix` under `loss_limit`, 28 years": mix,
        "`LossForecast` and `LossSizer`, 20 years": own,
    }.items():
        seconds = np.zeros((5, 2))
        for repeat, is_on in np.ndindex(seconds.shape):
            began = time.process_time()
            work(bool(is_on))
            seconds[repeat, is_on] = time.process_time() - began
        without, with_it = np.median(seconds, axis=0)
        rows.append([title, f"{without:.2f} s", f"{with_it:.2f} s", f"{with_it / without:.2f}"])
    table(["", "Without", "With", "Ratio"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    effect()
    speed()
