"""Trade a forecaster of your own, within limits, on simulated prices."""

import backtrader as bt
import numpy as np

from regimebt.feeds import add_feeds, simulate_prices
from regimebt.regimes import Forecast, Forecaster
from regimebt.strategies import ForecastStrategy


class Momentum(Forecaster):
    min_history = 252

    def forecast(self) -> Forecast:
        year = self.returns[-252:]  # daily log returns, up to today's close
        return Forecast(year.mean(axis=0), np.cov(year[-63:], rowvar=False))


cerebro = bt.Cerebro()
add_feeds(cerebro, simulate_prices(700)[0])
cerebro.addstrategy(
    ForecastStrategy,
    forecaster=Momentum(),
    rebalance_every=5,
    max_turnover=0.1,
    bounds={"BOND": (0.1, 0.5)},
    groups={"commodities": (["GOLD", "OIL"], 0.0, 0.4)},
    constraints=lambda w, assets: [w[assets.index("OIL")] <= w[assets.index("GOLD")]],
)
print("Mean weights on simulated prices")
print(cerebro.run()[0].result.weights.mean().round(2).to_string())
