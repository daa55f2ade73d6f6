"""Resolved params, the record of a decision, and what can be given to a strategy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cerebros import Momentum, cerebro_on, run
from markets import prices

from regimebt.common import InputError
from regimebt.common.notes import Note
from regimebt.common.result import Cause
from regimebt.portfolio.settings import RobustOptimizerSettings
from regimebt.regimes import Forecast, label_regimes
from regimebt.regimes.forecaster import MemberForecaster
from regimebt.regimes.universe import ChangingUniverse
from regimebt.strategies import (
    EqualWeight,
    FixedMix,
    ForecastStrategy,
    JumpStrategy,
    KNNStrategy,
    RiskParity,
    SPXHold,
    WassersteinHMMStrategy,
)
from regimebt.strategies.decision import GivenHoldings, Status
from regimebt.strategies.resolution import resolve, setting_groups

CLOSES = prices(60)
DAYS = CLOSES.index


@pytest.mark.parametrize(
    "strategy", [WassersteinHMMStrategy, KNNStrategy, JumpStrategy, RiskParity]
)
def test_resolved_params_survive_pickling_and_make_a_new_forecaster_each_time(strategy):
    resolved = resolve(strategy, {"universe": "changing"})
    copy = pickle.loads(pickle.dumps(resolved))
    assert copy.groups == resolved.groups
    assert tuple(map(type, copy.groups)) == setting_groups(strategy, {})
    assert isinstance(copy.make_forecaster(), ChangingUniverse)
    assert copy.make_forecaster() is not copy.make_forecaster()


def test_resolved_params_follow_the_preset_and_refuse_what_the_assets_cannot_meet():
    robust = resolve(WassersteinHMMStrategy, {"preset": "robust"})
    assert robust.mandate == RobustOptimizerSettings()
    assert resolve(EqualWeight, {}).make_forecaster() is None
    with pytest.raises(InputError, match="max_weight"):
        robust.history_needed(["SPX"])
    with pytest.raises(InputError, match="holds the policy"):
        resolve(FixedMix, {}).history_needed(["SPX"])


def test_the_first_decision_comes_when_the_resolved_params_say():
    needed = resolve(ForecastStrategy, {"forecaster": Momentum()}).history_needed(list(CLOSES))
    result = run(cerebro_on(CLOSES), ForecastStrategy, forecaster=Momentum()).result
    assert result.decisions.target.index[0] == DAYS[needed - 1]


@pytest.mark.parametrize("universe", ["fixed", "changing"])
@pytest.mark.parametrize("strategy", [RiskParity, KNNStrategy])
def test_a_given_member_forecaster_is_told_the_members_each_day(strategy, universe):
    told = []

    class Listener(MemberForecaster):
        min_history = 1000

        def admit(self, members):
            told.append(members.tolist())
            self.min_history = 0

        def forecast(self):
            return Forecast(np.zeros(3), 1e-4 * np.eye(3))

    result = run(cerebro_on(CLOSES), strategy, forecaster=Listener(), universe=universe).result
    assert told == [[True] * 3] * len(DAYS)
    assert result.returns.index[0] == DAYS[1]


def test_each_decision_holds_the_orders_and_costs_that_the_broker_books():
    seen = []

    class Reader(ForecastStrategy):
        def next(self):
            super().next()
            seen.append(self.decision)

    cerebro = cerebro_on(CLOSES, coc=True)
    strategy = run(cerebro, Reader, forecaster=Momentum(), rebalance_every=5)
    assert seen[:10] == [None] * 10
    fills = strategy.analyzers.spy.fills
    for decision in seen[10:-1]:
        booked = fills[fills.created == pd.Timestamp(decision.date)].set_index("asset")["size"]
        booked = booked.reindex(decision.assets, fill_value=0.0).to_numpy()
        np.testing.assert_allclose(decision.orders, booked)
        np.testing.assert_allclose(decision.costs, 0.001 * np.abs(booked) * decision.prices)
    causes = strategy.result.decisions.cause
    assert causes.tolist() == [decision.reason.cause for decision in seen[10:]]
    assert (causes == Cause.CALENDAR).tolist() == [day % 5 > 0 for day in range(len(causes))]


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({}, Cause.REBALANCED),
        ({"drift_band": 0.5}, Cause.DRIFT_BAND),
        ({"rebalance": "yearly"}, Cause.CALENDAR),
        ({"min_order_value": 2e5}, Cause.TOO_SMALL),
        ({"assets": ["SPX"]}, Cause.ON_TARGET),
    ],
)
def test_the_cause_is_recorded(params, cause):
    assert run(cerebro_on(CLOSES, coc=True), EqualWeight, **params).decision.reason.cause is cause


def test_given_holdings_replace_the_account_on_their_date_only():
    given = GivenHoldings(DAYS[-1].date(), {"SPX": 10.0}, 5000.0)
    strategy = run(cerebro_on(CLOSES, commission=0.0, coc=True), EqualWeight, given_holdings=given)
    plain = run(cerebro_on(CLOSES, commission=0.0, coc=True), EqualWeight)
    last = CLOSES.iloc[-1].to_numpy()
    equity = 10 * last[0] + 5000
    np.testing.assert_allclose(strategy.decision.orders, equity / 3 / last - [10, 0, 0], rtol=1e-6)
    pd.testing.assert_series_equal(strategy.result.returns, plain.result.returns)


def test_a_decision_tells_why_an_asset_cannot_be_traded():
    closes = CLOSES.assign(ENDED=50.0, HALTED=50.0, YOUNG=50.0)
    closes.loc[DAYS[20] :, "ENDED"] = np.nan
    closes.loc[DAYS[-1], "HALTED"] = np.nan
    closes.loc[: DAYS[50], "YOUNG"] = np.nan
    strategy = run(cerebro_on(closes, coc=True), EqualWeight, universe="changing")
    others = (Status.NOT_LISTED, Status.NO_CLOSE, Status.TOO_YOUNG)
    assert strategy.decision.statuses == (Status.ACTIVE,) * 3 + others
    assert [type(note) for note in strategy.result.notes] == [Note]


@pytest.mark.parametrize("hole", [slice(30, None), slice(0, 30), slice(15, 40)])
def test_buy_and_hold_in_a_changing_universe_is_a_mix_of_one_asset(hole):
    closes = CLOSES.assign(BIL=100 * 1.0002 ** np.arange(len(DAYS)))
    closes.iloc[hole, 0] = np.nan
    params = {"universe": "changing", "seasoning": 2, "cash_asset": "BIL", "cash_fund": False}
    held = run(cerebro_on(closes, coc=True), SPXHold, **params).result
    mix = run(cerebro_on(closes, coc=True), FixedMix, policy={"SPX": 1}, **params).result
    pd.testing.assert_series_equal(held.returns, mix.returns, check_exact=True)
    pd.testing.assert_frame_equal(held.weights, mix.weights, check_exact=True)
    assert held.returns[DAYS[hole][-2]] == pytest.approx(0.0002)


def test_the_results_ladder_has_the_robust_presets_rungs_and_assets():
    closes = prices(260)
    params = {"preset": "robust", "templates": 3, "regime_assets": ["GOLD"], "start": "2100-01-01"}
    result = run(
        cerebro_on(closes), WassersteinHMMStrategy, assets=["SPX", "BOND"], **params
    ).result
    expected = label_regimes(closes, regime_assets=["GOLD"], templates=3, bull=False)
    np.testing.assert_allclose(result.ladder().filter(like="p_"), expected.filter(like="p_"))
