"""A strategy of your own that holds stocks only in the calmer regimes, on simulated prices."""

import backtrader as bt

from regimebt.analyzers import Turnover
from regimebt.feeds import add_feeds, simulate_prices
from regimebt.strategies import RegimeIndicator


class FairWeather(bt.Strategy):
    def __init__(self) -> None:
        self.regime = RegimeIndicator(*self.datas)

    def next(self) -> None:
        calm = self.regime.p_a[0] + self.regime.p_b[0] + self.regime.p_c[0]  # NaN at first
        if calm > 0.7 and not self.position:
            self.order_target_percent(target=0.9)
        elif calm < 0.3:
            self.close()


cerebro = bt.Cerebro()
add_feeds(cerebro, simulate_prices()[0])
cerebro.addstrategy(FairWeather)
cerebro.addanalyzer(Turnover)
turnover = cerebro.run()[0].analyzers.turnover.get_analysis()
print(f"Daily turnover on simulated prices {turnover['mean']:.2%}")
