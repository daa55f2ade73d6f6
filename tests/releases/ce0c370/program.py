"""A user's program, as written against release ce0c370: the names that it added or widened.

It runs on simulated prices, and writes figures.json. Never edit it to suit a later release.
"""

import json
import warnings
from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd

from regimebt.common import RegimeWarning
from regimebt.feeds import add_feeds, read_prices, simulate_prices
from regimebt.regimes import (
    BullBear,
    Forecast,
    Forecaster,
    TimingSettings,
    Trend,
    label_regimes,
)
from regimebt.reports import write_report
from regimebt.runner import compare
from regimebt.strategies import ControlStrategy, FixedMix, JumpStrategy, RiskParity, TrendStrategy


class Recent(Forecaster):
    min_history = 30

    def forecast(self):
        rows = self.returns[-30:]
        return Forecast(rows.mean(axis=0), np.cov(rows.T))


class FridaysOnly(ControlStrategy):
    def __init__(self):
        self.decision = "a name of the user's own"

    def next(self):
        if self.datetime.date().weekday() == 4 and self.forecast is not None:
            super().next()


def run(strategy, closes, **params):
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, closes)
    cerebro.broker.setcash(1e6)
    cerebro.broker.set_coc(True)
    cerebro.addstrategy(strategy, start=closes.index[-40], **params)
    return cerebro.run()[0]


def growth(result):
    return [len(result.returns), float((1 + result.returns).prod()), float(result.turnover.mean())]


warnings.simplefilter("ignore", RegimeWarning)
prices = simulate_prices(days=560, seed=1)[0][["SPX", "BOND", "GOLD"]]
bills = pd.Series(100 * 1.0001 ** np.arange(560), prices.index, name="BILLS")
prices.assign(GOLD=prices["GOLD"][500:]).to_csv("changing.csv")
changing = read_prices("changing.csv", universe="changing")
levered = {"invested": [0, 2], "volatility_target": 0.1, "cash_asset": "BILLS", "cash_fund": False}

runs = {
    "jump": run(JumpStrategy, prices),
    "trend": run(TrendStrategy, prices, rebalance="weekly"),
    "mix": run(FixedMix, prices, policy={"SPX": 0.6, "BOND": 0.4}, drift_band=0.01, lot_size=10),
    "parity": run(RiskParity, prices.join(bills), **levered),
    "fridays": run(FridaysOnly, changing, universe="changing", seasoning=30),
}
figures = {name: growth(strategy.result) for name, strategy in runs.items()}
assert runs["fridays"].result.members is not None and runs["parity"].result.financing.any()
assert runs["jump"].result.decisions.bull is not None
assert isinstance(" ".join(runs["fridays"].result.notes), str)

for forecaster in (BullBear(TimingSettings(tilt=0.5)), Trend(TimingSettings())):
    *_, (day, forecast) = forecaster.walk(prices, start=prices.index[-2])
    figures[type(forecaster).__name__] = forecast.mean.tolist()

labels = label_regimes(prices, regime_assets=["SPX"], templates=4, bull=True, cash_prices=bills)
figures["label_regimes"] = labels.iloc[-1, 2:].astype(float).tolist()

summary = write_report(
    runs["mix"], "report", cash_prices=bills, cash_values="prices", regimes=labels
)
figures["write_report"] = [summary["strategies"]["mix"]["excess_sharpe"]]

found = compare(
    prices,
    {"Mine": Recent(), "equal": "equal"},
    start=prices.index[-30],
    end=prices.index[-2],
    cash_prices=bills,
    jobs=1,
    Mine={"risk_aversion": 20},
)
assert found.summary["simulated"] and "<svg" in found._repr_html_()
figures["compare"] = [*growth(found.results["Mine"]), *found.table["sharpe"]]

Path("figures.json").write_text(json.dumps(figures, indent=1))
