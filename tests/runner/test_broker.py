"""The command line's broker fills as Backtrader's own does."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from cerebros import Momentum, all_bars
from markets import prices

from regimebt.feeds.market import Inputs, Market
from regimebt.runner.backtest import backtest
from regimebt.runner.jobs import StrategyChoice

CLOSES = prices(60)
BILL = pd.Series(100 * 1.0002 ** np.arange(60), CLOSES.index, name="BILL")
MANDATES = {
    "gaps that reject": {"gap_reserve": 0.0, "whole_shares": True},
    "geared": {"invested": [0, 2], "min_weight": -0.5},
    "delisting": {"universe": "changing", "bounds": {"GOLD": [-0.3, -0.1]}, "max_weight": 1.0},
    "fund": {"volatility_target": 0.03},
}


@pytest.mark.parametrize("fill", ["close", "next-open", "next-close"])
@pytest.mark.parametrize("mandate", MANDATES)
def test_it_gives_the_results_of_backtraders_broker(fill, mandate, monkeypatch):
    closes = CLOSES.assign(GOLD=CLOSES["GOLD"][:35]) if mandate == "delisting" else CLOSES
    opens = pd.DataFrame({name: frame["open"] for name, frame in all_bars(CLOSES).items()})
    inputs = Inputs(Market(closes, {"open": opens}), CLOSES.index[28], BILL)
    choice = StrategyChoice.of_user("Momentum", Momentum())
    slippage = 0 if fill == "next-close" else 4
    job = choice.job({"fill": fill, "slippage_bps": slippage, **MANDATES[mandate]})
    lean = backtest(job, inputs)
    monkeypatch.setattr("regimebt.runner.backtest.LeanBroker", bt.brokers.BackBroker)
    full = backtest(job, inputs)
    assert (lean.rejected_orders, lean.fallbacks) == (full.rejected_orders, full.fallbacks)
    assert (lean.rejected_orders > 0) == (mandate == "gaps that reject" and fill != "close")
    assert ("BILL" in lean.weights) == (mandate == "fund")
    for name in ("returns", "traded", "costs", "weights"):
        np.testing.assert_allclose(getattr(lean, name), getattr(full, name), rtol=0, atol=1e-13)
