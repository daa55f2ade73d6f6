import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regimebt.evidence.statistics import headline, max_drawdown, sharpe, sortino


def series(values, freq="B"):
    return pd.Series(values, pd.date_range("2020-01-06", periods=len(values), freq=freq), float)


def test_ratios_match_closed_forms():
    returns = series([0.02, -0.01, 0.02, -0.01])
    assert sharpe(returns) == pytest.approx(0.005 / (0.015 * (4 / 3) ** 0.5) * 252**0.5)
    assert sortino(returns) == pytest.approx(0.005 / (0.01 / 2**0.5) * 252**0.5)


def test_a_seven_day_calendar_has_365_days():
    values = np.random.default_rng(0).normal(0.001, 0.01, 140)
    ratio = sharpe(series(values, "D")) / sharpe(series(values))
    assert ratio == pytest.approx((365 / 252) ** 0.5)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.floats(-0.5, 0.5), min_size=1, max_size=20))
def test_drawdown_is_the_worst_return_between_any_two_closes(values):
    wealth = np.cumprod([1, *(1 + np.array(values))])
    worst = min(wealth[j] / wealth[i] - 1 for j in range(len(wealth)) for i in range(j + 1))
    assert max_drawdown(series(values)) == pytest.approx(worst, abs=1e-12)


@pytest.mark.parametrize("values", [[], [0.01], [0.001] * 30, [0.0] * 30])
def test_a_ratio_without_risk_does_not_exist(values):
    assert math.isnan(sharpe(series(values)))
    assert math.isnan(sortino(series(values)))


def test_the_papers_convention_is_log_returns_before_costs(make):
    market = make.market()
    logs = np.log(1 + market.to_numpy()).mean(axis=1)
    paper = headline(make.equal(market, bps=50))["paper"]
    assert paper["sharpe"] == pytest.approx(logs.mean() / logs.std(ddof=1) * 252**0.5)
    assert paper["sortino"] == pytest.approx(logs.mean() / logs[logs < 0].std(ddof=1) * 252**0.5)


def test_optional_fields_come_with_their_inputs(make):
    market = make.market()
    assert not {"risk_score", "excess_sharpe"} & set(headline(make.equal(market)))
    result = make.model(market)
    fields = headline(result, pd.Series(2e-4, market.index))
    lost = 2e-4 / result.returns.std() * 252**0.5
    assert fields["excess_sharpe"] == pytest.approx(fields["sharpe"] - lost)
    assert fields["risk_score"] == pytest.approx(np.mean(result.decisions.log_score.iloc[:-1]))


def test_a_strategy_that_never_traded_has_nulls(make):
    fields = json.loads(json.dumps(headline(make.idle(make.market())), allow_nan=False))
    assert fields["days"] == 0
    assert fields["sharpe"] is fields["max_drawdown"] is fields["paper"]["sortino"] is None
