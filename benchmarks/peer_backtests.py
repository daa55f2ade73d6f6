"""The peers' side of `backtests.py`. It runs in their environment, which has nothing of ours.

Each function takes closes and the day of the first trade, and gives the account's value at every
close from that day on. Trades are made at the close, in fractional shares and without costs.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import bt
import cvxportfolio as cvx
import numpy as np
import pandas as pd

CAPITAL = 1e6


def bt_equal(prices: pd.DataFrame, first: pd.Timestamp, _: dict) -> pd.Series:
    steps = [bt.algos.RunDaily(), bt.algos.SelectAll(), bt.algos.WeighEqually()]
    strategy = bt.Strategy("equal", [*steps, bt.algos.Rebalance()])
    test = bt.Backtest(strategy, prices[first:], initial_capital=CAPITAL, integer_positions=False)
    test.run()
    return test.strategy.values[first:]


def cvxportfolio_equal(prices: pd.DataFrame, first: pd.Timestamp, _: dict) -> pd.Series:
    return simulate(cvx.Uniform(), prices, first)


def cvxportfolio_mean_variance(
    prices: pd.DataFrame, first: pd.Timestamp, settings: dict
) -> pd.Series:
    """Its own forecasts: the mean and the covariance of all returns so far."""
    covariance = cvx.forecast.HistoricalFactorizedCovariance(kelly=False)
    risk = settings["risk_aversion"] * cvx.FullCovariance(covariance)
    trading = cvx.TransactionCost(a=settings["trade_penalty"], b=None)
    limits = [cvx.LongOnly(), cvx.NoCash(), cvx.MaxWeights(settings["max_weight"])]
    objective = cvx.ReturnsForecast() - risk - trading
    policy = cvx.SinglePeriodOptimization(objective, limits, include_cash_return=False)
    return simulate(policy, prices, first)


def simulate(policy: cvx.policies.Policy, prices: pd.DataFrame, first: pd.Timestamp) -> pd.Series:
    """It starts from equal weights, from which our optimizer charges its first trade too."""
    returns = prices.pct_change().shift(-1).assign(cash=0.0)  # dated by the close before them
    held = pd.Series(CAPITAL / prices.shape[1], returns.columns)
    held["cash"] = 0.0
    with tempfile.TemporaryDirectory() as cache:
        market = cvx.MarketSimulator(returns=returns, cash_key="cash", base_location=cache)
        return market.backtest(policy, start_time=first, h=held).v


PEERS = {
    "equal": {"bt": bt_equal, "cvxportfolio": cvxportfolio_equal},
    "mean-variance": {"cvxportfolio": cvxportfolio_mean_variance},
}

if __name__ == "__main__":
    given = json.loads(Path(sys.argv[1]).read_text())
    closes = pd.DataFrame(given["closes"], pd.to_datetime(given["dates"])).add_prefix("S")
    found = {}
    for name, backtest in PEERS[given["work"]].items():
        began = time.process_time()
        values = backtest(closes, pd.Timestamp(given["first"]), given["settings"]).to_numpy()
        seconds = time.process_time() - began
        found[name] = {"seconds": seconds, "returns": (np.diff(values) / values[:-1]).tolist()}
    Path(sys.argv[2]).write_text(json.dumps(found))
