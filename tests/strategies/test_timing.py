"""`jump` and `trend` in a Cerebro."""

import numpy as np
import pandas as pd
import pytest
from cerebros import cerebro_on, run
from markets import from_returns, with_another_future

from regimebt.regimes import label_regimes
from regimebt.strategies import JumpStrategy, TrendStrategy
from regimebt.strategies.timing import TimingOptimizerSettings

# Simulated: two assets rise for 500 days and fall for 100, twice. The second fall is traded.
RISING = np.arange(1200)[:, None] % 600 < 500
NOISE = np.random.default_rng(1).normal(size=(1200, 2))
CLOSES = from_returns(np.where(RISING, 0.0006 + 0.003 * NOISE, -0.003 + 0.012 * NOISE))
FIRST = 1070


def backtest(strategy, closes=CLOSES, **params):
    cerebro = cerebro_on(closes.iloc[FIRST:], coc=True)
    return run(cerebro, strategy, history=closes.iloc[:FIRST], rehearsal_days=5, **params).result


@pytest.fixture(scope="module")
def jump():
    return backtest(JumpStrategy)


def test_a_bear_market_sends_it_into_cash(jump):
    untimed = backtest(JumpStrategy, tilt=0)
    assert jump.weights.iloc[20].sum() == pytest.approx(1, abs=0.01)
    assert jump.weights.max().max() < 0.61
    assert jump.limits["max_weight"] == 0.6
    assert jump.weights.iloc[-1].sum() < 0.01 < 0.1 < untimed.weights.iloc[-1].sum()
    assert jump.returns.sum() > untimed.returns.sum()


def test_its_probabilities_are_those_of_label_regimes(jump):
    bull = jump.decisions.bull
    labels = label_regimes(CLOSES).loc[bull.index, ["bull_A0", "bull_A1"]]
    np.testing.assert_allclose(bull, labels, atol=1e-9)
    assert bull.iloc[20].min() > 0.9 > 0.1 > bull.iloc[-1].max()


def test_later_prices_change_no_earlier_decision(jump):
    changed = backtest(JumpStrategy, with_another_future(CLOSES, 1120)).decisions.target
    day = CLOSES.index[1120]
    pd.testing.assert_frame_equal(changed[:day], jump.decisions.target[:day], check_exact=True)
    assert not changed.equals(jump.decisions.target)


def test_without_tilt_both_are_the_same():
    jump, trend = (backtest(strategy, tilt=0) for strategy in (JumpStrategy, TrendStrategy))
    pd.testing.assert_frame_equal(jump.weights, trend.weights, check_exact=True)


@pytest.mark.parametrize(
    ("strategy", "params", "most"),
    [
        (JumpStrategy, {}, 1),
        (TrendStrategy, {}, 1),
        (JumpStrategy, {"max_weight": 0.6}, 0.6),
    ],
)
def test_one_asset_may_fill_the_portfolio(strategy, params, most):
    result = backtest(strategy, CLOSES.iloc[:1080, :1], risk_aversion=2, **params)
    assert result.decisions.target["A0"].max() == pytest.approx(most)
    assert result.rejected_orders == 0


def test_only_a_lone_assets_cap_follows_invested():
    settings = TimingOptimizerSettings(invested=[0, 1.5])
    assert (settings.highest_weight(1), settings.highest_weight(2)) == (1.5, 0.6)
