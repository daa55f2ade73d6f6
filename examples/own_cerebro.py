"""Drop the HMM into a Cerebro with stock feeds and costs, then write its report.

Runs on simulated prices; give the path of a price file to use yours.
"""

import sys

import backtrader as bt
import pandas as pd

from regimebt.analyzers import EffectiveN, Turnover
from regimebt.feeds import read_prices, simulate_prices
from regimebt.reports import write_report
from regimebt.strategies import WassersteinHMMStrategy

simulated = len(sys.argv) < 2
prices = simulate_prices(700)[0] if simulated else read_prices(sys.argv[1])

cerebro = bt.Cerebro()
for name, close in prices.items():
    bars = pd.DataFrame({"open": close, "high": close, "low": close, "close": close})
    cerebro.adddata(bt.feeds.PandasData(dataname=bars), name=name)
cerebro.broker.setcash(100_000)
cerebro.broker.setcommission(commission=0.001)
cerebro.addstrategy(
    WassersteinHMMStrategy, whole_shares=True, trade_penalty="broker", holding_days=5
)
cerebro.addanalyzer(Turnover)
cerebro.addanalyzer(EffectiveN)
strategy = cerebro.run()[0]

print("Simulated prices" if simulated else sys.argv[1])
print(f"Daily turnover {strategy.analyzers.turnover.get_analysis()['mean']:.2%}")
print(f"Effective holdings {strategy.analyzers.effectiven.get_analysis()['mean']:.1f}")
write_report(strategy, "results", simulated=simulated)
