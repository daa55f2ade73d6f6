"""What the strategies hold under a mandate. The account's side is tested with the ledger."""

import numpy as np
import pandas as pd
import pytest
from cerebros import Momentum, cerebro_on, run
from markets import QUICK_HMM, QUICK_KNN, QUICK_ROBUST, prices, with_another_future

from regimebt.common import InputError
from regimebt.hooks.strategy import callbacks_of
from regimebt.regimes import Forecast, Forecaster, label_regimes
from regimebt.regimes.presets import control
from regimebt.strategies import (
    EqualWeight,
    FixedMix,
    ForecastStrategy,
    KNNStrategy,
    RiskParity,
    SPXHold,
    WassersteinHMMStrategy,
)

POLICY = {"SPX": 0.6, "BOND": 0.4}
CHANGING = {"universe": "changing", "seasoning": 30}


def result(strategy, closes, **params):
    return run(cerebro_on(closes, commission=0.0, coc=True), strategy, **params).result


def with_cash(closes, rate=1e-4):
    return closes.assign(BILL=100 * np.exp(rate * np.arange(len(closes))))


def come_and_go(days=260):
    closes = prices(days, assets=("SPX", "BOND", "GOLD", "OIL"))
    closes.iloc[:150, 2] = closes.iloc[210:, 3] = np.nan
    return closes


def test_the_mix_is_the_policy_itself():
    found = result(FixedMix, prices(30), policy=POLICY)
    np.testing.assert_allclose(found.weights, [[0.6, 0.4, 0.0]] * 29, atol=1e-9)
    assert found.policy == POLICY


def test_a_held_index_needs_no_feed_for_the_rest_of_the_policy():
    assert result(SPXHold, prices(5, assets=["SPX"]), policy=POLICY).policy == POLICY


@pytest.mark.parametrize(
    ("strategy", "params", "message"),
    [
        (FixedMix, {}, "holds the policy, and there is none"),
        (FixedMix, {"policy": {"SPY": 1}}, "Unknown asset in policy 'SPY'"),
        (EqualWeight, {"policy": {"SPY": 1}}, "Unknown asset in policy 'SPY'"),
        (RiskParity, {"policy": {"SPY": 1}}, "Unknown asset in policy 'SPY'"),
        (KNNStrategy, {"regime_assets": ["VIX"]}, "Unknown .*regime_assets 'VIX'"),
    ],
)
def test_names_that_are_missing_are_refused(strategy, params, message):
    with pytest.raises(InputError, match=message):
        result(strategy, prices(5), **params)


@pytest.mark.parametrize("strategy", [EqualWeight, SPXHold, RiskParity])
@pytest.mark.parametrize(("invested", "total"), [([0, 3], 1), ([0, 0.7], 0.7), ([1.5, 2], 1.5)])
def test_benchmarks_invest_as_near_to_everything_as_they_may(strategy, invested, total):
    found = result(strategy, with_cash(prices(70)), invested=invested, cash_asset="BILL")
    np.testing.assert_allclose(found.weights.drop(columns="BILL").sum(axis=1), total, atol=1e-6)


def test_parity_equalises_risk_on_the_controls_covariance_and_scales_to_a_target():
    closes = prices(90)
    plain = result(RiskParity, closes).weights
    options = {"volatility_target": 0.1, "invested": [0, 5], "cash_asset": "BILL"}
    levered = result(RiskParity, with_cash(closes), **options).weights[closes.columns]
    forecasts = [forecast.covariance for _, forecast in control({}).walk(closes)][:-1]
    for covariance, weights, more in zip(forecasts, plain.values, levered.values, strict=True):
        risks = weights * (covariance @ weights)
        np.testing.assert_allclose(risks, risks.mean(), rtol=1e-6)
        np.testing.assert_allclose(more / more.sum(), weights, atol=1e-6)
        assert np.sqrt(252 * more @ covariance @ more) == pytest.approx(0.1, rel=0.051)


class Steady(Forecaster):
    def forecast(self):
        return Forecast(np.array([6e-4]), np.array([[1e-4]]), bull=np.array([0.75]))


def test_cash_is_the_alternative_to_an_asset():
    options = {"invested": [0, 1], "trade_penalty": 0, "cash_asset": "BILL"}
    closes = with_cash(prices(20, assets=["SPX"]), rate=2e-4)
    decisions = result(ForecastStrategy, closes, forecaster=Steady(), **options).decisions
    np.testing.assert_allclose(decisions.target["SPX"], (6e-4 - 2e-4) / (2 * 5 * 1e-4))
    np.testing.assert_allclose(decisions.cash, 2e-4)
    assert (decisions.bull["SPX"] == 0.75).all()


def test_an_untraded_signal_reaches_the_forecaster():
    class Watcher(Momentum):
        def start(self, assets):
            super().start(assets)
            self.watch(["GOLD"])

    closes = prices(20)
    cerebro = cerebro_on(closes, coc=True)
    strategy = run(cerebro, ForecastStrategy, forecaster=Watcher(), assets=["SPX", "BOND"])
    np.testing.assert_allclose(
        callbacks_of(strategy).allocator.forecaster.observed, np.log(closes).diff().iloc[1:]
    )
    assert list(strategy.result.weights) == ["SPX", "BOND"]


@pytest.mark.parametrize(
    ("strategy", "params"),
    [
        (ForecastStrategy, {"forecaster": Momentum()}),
        (RiskParity, {"rehearsal_days": 10}),
        (KNNStrategy, {**QUICK_KNN, "regime_assets": None}),
        (WassersteinHMMStrategy, {**QUICK_HMM, "refit_every": 20}),
    ],
)
def test_a_listing_or_a_delisting_changes_no_earlier_weight(strategy, params):
    closes = come_and_go()
    found = result(strategy, closes, **CHANGING, **params)
    other = with_another_future(prices(260, assets=("SPX", "BOND", "OIL")), 178).iloc[:185]
    fixed = result(strategy, other, **params).weights.loc[: closes.index[179]]
    assert len(fixed) > 20
    pd.testing.assert_frame_equal(found.weights.loc[fixed.index, fixed.columns], fixed, atol=1e-9)
    assert not found.weights.loc[: closes.index[179], "GOLD"].any()
    assert not found.weights["OIL"].iloc[-30:].any()
    np.testing.assert_allclose(found.weights.iloc[-30:].sum(axis=1), 1, atol=1e-3)
    if found.decisions is not None:
        assert found.decisions.expected["GOLD"].first_valid_index() == closes.index[179]
        assert found.decisions.log_score.iloc[:-1].notna().all()


def test_robusts_letters_are_the_markets_through_every_restart():
    closes, params = come_and_go(), {**QUICK_ROBUST, "refit_every": 50}
    found = result(WassersteinHMMStrategy, closes, **CHANGING, **params).regimes
    labels = label_regimes(closes, regime_assets=["SPX", "BOND"], templates=3).filter(like="p_")
    np.testing.assert_allclose(found.probabilities.iloc[-120:], labels.iloc[-120:])
    assert list(found.names) == ["A", "B", "C"]


def test_too_few_members_are_counted_and_explained():
    closes = come_and_go()[["SPX", "GOLD"]]
    found = result(ForecastStrategy, closes, forecaster=Momentum(), **CHANGING)
    np.testing.assert_allclose(found.weights["SPX"].loc[: closes.index[179]], 0.6, atol=1e-9)
    assert found.fallbacks["too_few_members"] == 179 - 10
    assert any("too few" in note and "max_weight" in note for note in found.notes)


def test_the_mix_does_without_an_asset_that_is_no_member():
    found = result(FixedMix, come_and_go(), policy={"SPX": 0.5, "GOLD": 0.5}, **CHANGING)
    np.testing.assert_allclose(found.weights["SPX"].iloc[[0, 178, 179]], [1, 1, 0.5], atol=1e-9)
    assert found.fallbacks["policy_asset_missing"] == 179
