"""A user's program, as written against release f983a1b: the names that it added or widened.

It runs on simulated prices, and writes figures.json. Never edit it to suit a later release.
"""

import json
import warnings
from pathlib import Path

import backtrader as bt

from regimebt.analyzers import ByRegime
from regimebt.common import RegimeWarning
from regimebt.feeds import add_feeds, simulate_prices
from regimebt.regimes import LongRun, label_regimes
from regimebt.reports import write_report
from regimebt.runner import analyze, assess_risk, compare
from regimebt.strategies import MarketRegime, RegimeSizer, TargetWeights


class InAndOut(bt.Strategy):
    def __init__(self):
        self.market = MarketRegime()
        self.seen = []

    def next(self):
        self.seen.append([self.market.letter, self.market.regime[0], self.sizer.factor])
        if len(self) % 10 == 0:
            self.sell() if self.position else self.buy()


def inverse_volatility(returns, power=1):
    weights = returns.std() ** -power
    return weights / weights.sum()


def cerebro_on(closes):
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, closes)
    cerebro.broker.setcash(1e6)
    return cerebro


warnings.simplefilter("ignore", RegimeWarning)
prices = simulate_prices(days=900, seed=1)[0][["SPX", "BOND", "GOLD"]]
figures = {}

cerebro = cerebro_on(prices)
cerebro.addstrategy(InAndOut)
cerebro.addsizer(RegimeSizer, scale={"C": 0.8, "D": 0.5}, sizer=bt.sizers.PercentSizer(percents=50))
cerebro.addanalyzer(ByRegime)
own = cerebro.run()[0]
figures["sizer"] = [cerebro.broker.getvalue(), *(seen[2] for seen in own.seen[::50])]
figures["by_regime"] = {k: v["days"] for k, v in own.analyzers.byregime.get_analysis().items()}

cerebro = cerebro_on(prices)
cerebro.addstrategy(TargetWeights, weights=inverse_volatility, max_history=60, rebalance="monthly")
given = cerebro.run()[0]
runs = {"own": own, "given": given}
summary = write_report(runs, "report", baseline="given", start=prices.index[-200])
figures["write_report"] = [summary["strategies"][name]["sharpe"] for name in runs]

labels = label_regimes(prices, hedge_pair=("SPX", "BOND"), explain=True)
figures["hedge"] = labels["hedge"].value_counts().to_dict()
*_, (day, forecast) = LongRun().walk(prices, start=prices.index[-2])
assert forecast.labelled(list(prices)) is not None

found = compare(
    prices,
    [inverse_volatility, "equal"],
    start=prices.index[-60],
    baseline="equal",
    jobs=1,
    inverse_volatility={"power": 2},
)
figures["compare"] = found.table["sharpe"].tolist()

risk = assess_risk(prices, {"SPX": 0.6, "BOND": 0.4}, level=0.99, horizons=(1, 5))
risk.write("risk", html=False)
assert isinstance(repr(risk), str) and "<iframe" in risk._repr_html_()
figures["risk"] = {
    "history": risk.history.mean().to_dict(),
    "weights": risk.contributions["weight"].to_dict(),
    "shares": risk.contributions[["share", "es"]].abs().sum().to_dict(),
    "scenarios": risk.scenarios["return"].tolist(),
    "level": risk.summary["level"],
}

analysis = analyze(prices["GOLD"].pct_change().dropna(), prices, returns_are="fractions")
analysis.write("analysis", html=False)
assert isinstance(repr(analysis), str) and "<iframe" in analysis._repr_html_()
figures["analyze"] = {
    "table": analysis.table[["days", "annual_mean", "volatility", "sharpe"]].to_dict(),
    "hedge": analysis.hedge_table["days"].to_dict(),
    "p_value": analysis.p_value,
}

Path("figures.json").write_text(json.dumps(figures, indent=1))
