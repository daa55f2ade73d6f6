"""What MarketRegime, RegimeSizer and ByRegime add to a user's run of 20 years on five feeds."""

import time

import backtrader as bt
import numpy as np
import pandas as pd
from harness import data_file, table

from regimebt.analyzers import ByRegime
from regimebt.feeds import add_feeds, read_prices
from regimebt.strategies import MarketRegime, RegimeSizer


class Crossover(bt.Strategy):
    params = (("with_regimes", False),)

    def __init__(self) -> None:
        self.signal = bt.ind.CrossOver(bt.ind.SMA(period=20), bt.ind.SMA(period=100))
        if self.p.with_regimes:
            self.market = MarketRegime()

    def next(self) -> None:
        if self.signal[0] > 0:
            self.buy()
        elif self.signal[0] < 0:
            self.close()


def seconds(prices: pd.DataFrame, *, with_regimes: bool, stdstats: bool = True) -> float:
    cerebro = bt.Cerebro(stdstats=stdstats)
    add_feeds(cerebro, prices)
    cerebro.broker.setcash(1e6)
    cerebro.addstrategy(Crossover, with_regimes=with_regimes)
    if with_regimes:
        cerebro.addsizer(RegimeSizer, sizer=bt.sizers.FixedSize(stake=100))
        cerebro.addanalyzer(ByRegime)
    began = time.perf_counter()
    cerebro.run()
    return time.perf_counter() - began


if __name__ == "__main__":
    prices = read_prices(data_file("long_cross_asset.csv"))["2000":"2019"]
    runs = [[seconds(prices, with_regimes=flag) for flag in (False, True)] for _ in range(5)]
    plain, with_regimes = np.median(runs, axis=0)
    row = [f"{value:.2f} s" for value in (plain, with_regimes, with_regimes - plain)]
    table(["Plain", "With all three", "Added"], [row])
    bare = np.median([seconds(prices, with_regimes=False, stdstats=False) for _ in range(5)])
    print(f"With stdstats=False the plain run takes {bare:.2f} s: {plain / bare:.1f}x as fast.")
