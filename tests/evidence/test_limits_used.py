from dataclasses import replace

import pandas as pd

from regimebt.common.result import Limiting, RunInfo
from regimebt.evidence.limits import limits_table
from regimebt.reports.summary import summarise


def rows_of(summary):
    return {row[0]: row[1:3] for row in limits_table(summary["strategies"]["mine"]["limits"]).rows}


def test_each_limit_stands_beside_the_most_that_was_used(make):
    targets = [[0, 0, 0], [0.5, 0.5, 0], [0.9, 0.45, -0.35], [0.5, 0.3, 0]]
    limits = {
        "invested": (0.5, 1),
        "max_gross": 1.8,
        "min_weight": -0.4,
        "max_weight": 0.6,
        "bounds": {"SPX": (0, 1)},
        "groups": {"safe": (["BOND", "GOLD"], 0, 0.7)},
        "max_turnover": 0.5,
    }
    result = replace(make.ledger(make.market(4) * 0, targets, bps=0), limits=limits)
    summary = summarise({"mine": result}, RunInfo())
    assert rows_of(summary) == {
        "invested": ["50.0% to 100.0%", "80.0% to 100.0%"],
        "bounds.SPX": ["0.0% to 100.0%", "50.0% to 90.0%"],
        "groups.safe": ["0.0% to 70.0%", "10.0% to 50.0%"],
        "max_gross": ["180.0%", "170.0%"],
        "min_weight": ["-40.0%", "-35.0%"],
        "max_weight": ["60.0%", "50.0%"],  # SPX has bounds of its own
        "max_turnover": ["50.0%", "50.0%"],
    }
    assert "averaged 9% short (up to 35%)" in summary["verdict"]["conditions"][0]


def test_limits_on_risk_stand_beside_what_was_forecast_or_realised(make):
    market = make.market(70)
    result = make.ledger(market, [0.8, 0, 0], bps=0)
    ones = pd.Series(1.0, market.index)
    limiting = Limiting((ones.cumsum() + 1) / 2000, ones, ones, ones == 0)
    limits = {"invested": (1, 1), "loss_limit": 0.04, "volatility_target": 0.1, "tracking_error": 1}
    result = replace(result, limits=limits, limiting=limiting, policy={"SPX": 1.0})
    volatility = market["SPX"].std() * 252**0.5
    assert rows_of(summarise({"mine": result}, RunInfo())) == {
        "invested": ["0.0% to 100.0%", "80.0%"],
        "tracking_error": ["100.0%", f"{0.2 * volatility:.1%}"],
        "volatility_target": ["10.0%", f"{0.8 * volatility:.1%}"],
        "loss_limit": ["4.0%", "3.5%"],
    }
