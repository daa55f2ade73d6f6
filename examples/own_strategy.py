"""A strategy of your own that holds half as much in E and nothing in F, and its results by regime.

It runs on the price file named as an argument, or else on simulated prices.
"""

import sys

import backtrader as bt
import pandas as pd

from regimebt.analyzers import ByRegime
from regimebt.feeds import add_feeds, read_prices, simulate_prices
from regimebt.strategies import MarketRegime, RegimeSizer


class FairWeather(bt.Strategy):
    """Holds the first feed, and resizes that position whenever the letter changes."""

    def __init__(self) -> None:
        self.market = MarketRegime()
        self.sized_for = None

    def next(self) -> None:
        if self.market.letter != self.sized_for:
            self.sized_for = self.market.letter
            # buy() and sell() ask the sizer themselves, but order_target_percent does not.
            self.order_target_percent(target=0.9 * self.sizer.factor)


def run(prices: pd.DataFrame) -> bt.Strategy:
    cerebro = bt.Cerebro()
    add_feeds(cerebro, prices)
    cerebro.broker.setcash(1e6)
    cerebro.addstrategy(FairWeather)
    cerebro.addsizer(RegimeSizer, scale={"E": 0.5, "F": 0})
    cerebro.addanalyzer(ByRegime)
    return cerebro.run()[0]


if __name__ == "__main__":
    files = sys.argv[1:]
    strategy = run(read_prices(files) if files else simulate_prices()[0])
    print(f"By regime, on {files[0] if files else 'simulated prices'}")
    table = pd.DataFrame.from_dict(strategy.analyzers.byregime.get_analysis(), orient="index")
    print(table.round(2).to_string())
