"""Limits, calendars and fees on the days when they are hardest to keep."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from cerebros import Momentum, all_bars, cerebro_on, run
from markets import QUICK_KNN, from_returns, prices

from regimebt.common import InputError
from regimebt.common.result import Limit
from regimebt.portfolio.optimizer import Optimizer
from regimebt.portfolio.policy import among_members
from regimebt.portfolio.problem import Day
from regimebt.portfolio.settings import OptimizerSettings
from regimebt.portfolio.sizing import Costs, Sizer
from regimebt.regimes import Forecast, Forecaster
from regimebt.runner import compare
from regimebt.strategies import EqualWeight, FixedMix, ForecastStrategy, KNNStrategy, RiskParity

CALM = from_returns(np.random.default_rng(3).normal(0, 0.001, (59, 4)), list("ABCD"))
DAYS = CALM.index
SWITCH = 20  # the first trading day of February
PAIR = {"groups": {"pair": [["A", "B"], 0, 0.3]}, "universe": "changing"}


class Switching(Forecaster):
    """Wants A, and from February on B."""

    def forecast(self):
        return Forecast(0.01 * np.eye(4)[int(len(self.returns) >= SWITCH)], 1e-4 * np.eye(4))


def switching(data=CALM, coc=True, **mandate):
    return run(cerebro_on(data, coc=coc), ForecastStrategy, forecaster=Switching(), **mandate)


def halted(first, days):
    closes = CALM.copy()
    closes.iloc[first : first + days, 0] = np.nan
    return closes


def test_a_band_wider_than_the_turnover_cap_still_trades_at_the_cap():
    result = switching(drift_band=0.05, max_turnover=0.04).result
    steps = result.turnover[result.turnover > 1e-3]
    assert steps.to_numpy() == pytest.approx(0.04, abs=1e-3)
    assert result.weights["B"].iloc[-1] == pytest.approx(0.6, abs=0.05)
    assert result.decisions.limited_by[DAYS[SWITCH]] == Limit.TURNOVER


@pytest.mark.parametrize("more", [{}, {"volatility_target": 0.07}, {"solver": "cvxpy"}])
def test_a_halted_asset_is_fixed_in_the_solve(more):
    result = switching(halted(SWITCH - 1, 6), **PAIR, **more).result
    decisions = result.decisions
    assert decisions.target.loc[DAYS[SWITCH], "A"] == decisions.held.loc[DAYS[SWITCH], "A"] > 0.2
    assert (result.weights["A"] + result.weights["B"]).max() < 0.305
    assert result.weights["B"].iloc[-1] > 0.2
    assert decisions.limited_by[DAYS[SWITCH]] == Limit.HALT


def test_halted_assets_that_put_the_limits_out_of_reach_fail_no_solve():
    optimizer = Optimizer("ABCD", OptimizerSettings(min_weight=-0.3, max_weight=1, max_gross=1.6))
    held = np.array([0.41, 0.0, 0.91, -0.32])
    halts = np.array([True, False, True, False])
    day = Day(np.array([0, -0.01, 0, 0.01]), 1e-4 * np.eye(4), held, 0.0, 252, halted=halts)
    assert optimizer.choose(day).target == pytest.approx([0.41, -0.3, 0.91, -0.02])


def test_a_bound_is_recorded_only_where_it_holds_a_trade_back():
    assert set(switching().result.decisions.limited_by) == {Limit.BOUND}
    assert set(switching(risk_aversion=500).result.decisions.limited_by) == {""}


def test_a_halt_between_the_order_and_its_fill_breaks_no_cap():
    result = switching(halted(SWITCH + 1, 5), coc=False, rebalance="monthly", **PAIR).result
    assert result.fallbacks["unfilled_order"] >= 2
    assert (result.weights["A"] + result.weights["B"]).max() < 0.305


def test_an_asset_that_returns_after_its_delisting_waits_like_a_newcomer():
    mandate = {"universe": "changing", "rebalance": "monthly", "seasoning": 5}
    result = run(cerebro_on(halted(SWITCH - 1, 12), coc=True), EqualWeight, **mandate).result
    assert (result.weights.loc["2015-02-16":"2015-03-02", "A"] == 0).all()
    assert result.weights.loc["2015-03-03", "A"] == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize("universe", ["fixed", "changing"])
def test_knn_triggers_count_from_the_last_solve(universe):
    mandate = {"rebalance_every": 7, "mean_trigger": 0.003, "universe": universe, **QUICK_KNN}
    decisions = run(cerebro_on(prices(260), coc=True), KNNStrategy, **mandate).result.decisions
    means = decisions.expected.iloc[::7]
    solved_on = means.iloc[0]
    held = []
    for day, mean in means.iloc[1:].iterrows():
        held.append(np.linalg.norm(mean - solved_on) <= 0.003)
        assert (decisions.cause[day] == "forecast unchanged") == held[-1]
        solved_on = solved_on if held[-1] else mean
    assert 3 < sum(held) < len(held) - 3


def test_a_users_hold_does_not_hide_a_move_between_rebalances():
    class Quiet(Switching):
        def forecast(self):
            forecast = super().forecast()
            return Forecast(forecast.mean, forecast.covariance, hold=len(self.returns) != SWITCH)

    cerebro = cerebro_on(CALM, coc=True)
    result = run(cerebro, ForecastStrategy, forecaster=Quiet(), rebalance_every=7).result
    assert result.weights["B"].iloc[-1] == pytest.approx(0.6, abs=0.02)
    assert (result.decisions.cause == "rebalanced").sum() == 2


@pytest.mark.parametrize(
    ("week", "first"),
    [
        ("Sun Mon Tue Wed Thu", "Sunday"),
        ("Sat Sun Mon Tue Wed", "Saturday"),
        ("Mon Tue Wed Thu Fri Sat", "Monday"),
        ("Mon Tue Wed Thu Fri Sat Sun", "Monday"),
    ],
)
def test_a_week_begins_after_the_markets_own_weekend(week, first):
    days = pd.bdate_range("2024-01-02", periods=len(DAYS), freq="C", weekmask=week)
    result = run(cerebro_on(CALM.set_axis(days), coc=True), EqualWeight, rebalance="weekly").result
    traded = days[:-1][result.traded > 0]
    assert traded[1:].equals(days[:-1][days[:-1].day_name() == first])


def test_the_fee_on_raising_a_shorts_spread_brings_no_trade_off_the_calendar():
    mandate = {"bounds": {"D": [-0.3, -0.2]}, "trade_penalty": 1.0, "rebalance": "weekly"}
    result = switching(**mandate).result
    booked = result.traded.index[result.traded > 0][1:]
    assert set(booked.day_name()) == {"Tuesday"}


def test_a_change_of_side_is_budgeted_two_fees():
    class Flat(bt.CommInfoBase):
        params = (("stocklike", True), ("commtype", bt.CommInfoBase.COMM_FIXED))

        def _getcommission(self, size, price, pseudoexec):
            return 3.0

    assert Costs([Flat().getcommission]).outlay(0, 10, 50.0, held=-4) == 506
    cerebro = cerebro_on(prices(120), coc=True)
    cerebro.broker.addcommissioninfo(Flat())
    result = run(cerebro, ForecastStrategy, forecaster=Momentum(), min_weight=-0.3).result
    assert (np.sign(result.weights).diff().abs() == 2).sum().sum() > 10
    assert result.rejected_orders == 0


def test_a_cash_fund_with_closes_alone_is_traded_with_the_assets_at_the_open():
    closes = prices(120)
    bill = pd.Series(100 * 1.0003 ** np.arange(120), closes.index)
    data = all_bars(closes) | {
        "BILL": pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], bill))
    }
    mandate = {"forecaster": Momentum(), "volatility_target": 0.04, "cash_asset": "BILL"}
    mandate["start"] = closes.index[40]
    whole = run(cerebro_on(data), ForecastStrategy, **mandate).result
    assert whole.weights["BILL"].diff().abs().max() > 0.2
    assert whole.weights.sum(axis=1).between(0.97, 1.005).all()
    late = {name: bars[40:] for name, bars in data.items()}
    joined = run(cerebro_on(late), ForecastStrategy, history=closes, **mandate).result
    np.testing.assert_allclose(joined.returns, whole.returns, rtol=0, atol=1e-12)


def test_next_open_fills_need_opens_only_of_assets_that_have_listed(tmp_path):
    closes = halted(0, 50)
    path = tmp_path / "prices.csv"
    table = pd.concat([closes.add_suffix("_Close"), closes.add_suffix("_Open")], axis=1)
    table.to_csv(path, index_label="date")
    options = {"fill": "next-open", "universe": "changing", "jobs": 1}
    result = compare(path, ["equal"], end=DAYS[40], **options).results["equal"]
    assert result.weights["B"].iloc[-1] == pytest.approx(1 / 3, abs=0.01)
    table.drop(columns="C_Open").to_csv(path, index_label="date")
    with pytest.raises(InputError, match="only closes for 'C'"):
        compare(path, ["equal"], **options)


@pytest.mark.parametrize("moves_until", [0, 70])
def test_parity_leaves_a_constant_price_out_and_says_so(moves_until):
    closes = prices(100)
    closes.iloc[moves_until:, 2] = closes.iloc[moves_until, 2]
    result = run(cerebro_on(closes, coc=True), RiskParity).result
    assert result.weights["GOLD"].iloc[-1] == 0
    assert result.weights.iloc[-1].sum() == pytest.approx(1, abs=1e-3)
    assert result.fallbacks["constant_price"] > 0
    assert "'GOLD'" in result.notes[0]


def test_a_policy_may_be_short_where_the_mandate_may():
    policy = {"A": 0.7, "B": 0.6, "C": -0.3}
    mix = run(cerebro_on(CALM, coc=True, commission=0), FixedMix, policy=policy).result
    assert mix.weights.iloc[-1].tolist() == pytest.approx([0.7, 0.6, -0.3, 0], abs=1e-4)
    assert mix.financing.sum() < 0
    tied = switching(policy=policy, min_weight=-0.3, max_weight=1, tracking_error=0.001).result
    assert tied.weights["C"].iloc[-1] == pytest.approx(-0.3, abs=0.01)
    with pytest.raises(InputError, match=r"short of C.*min_weight=-0\.3"):
        switching(policy=policy)
    with pytest.raises(InputError, match=r"gross exposure of 1\.6"):
        run(cerebro_on(CALM), FixedMix, policy=policy, max_gross=1.2)


@pytest.mark.parametrize(
    ("members", "expected"),
    [([0, 1, 1], [0, 1.3, -0.3]), ([1, 1, 0], [1 / 1.3, 0.3 / 1.3, 0]), ([0, 0, 1], [0, 0, 0])],
)
def test_a_policy_with_a_short_keeps_its_sum_among_fewer_members(members, expected):
    spread = among_members(np.array([1.0, 0.3, -0.3]), np.array(members, dtype=bool))
    assert spread.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("mandate", "error", "named"),
    [
        ({}, [0.05, 0, -0.05, 0], "the bounds of A"),
        (PAIR, [0, 0.05, -0.05, 0], "groups.pair"),
        ({}, [-0.05, 0, 0, 0], "invested"),
        ({"min_weight": -0.5, "max_gross": 1.2, "max_weight": 2}, [0.2, 0, -0.2, 0], "max_gross"),
        ({"max_turnover": 0.04}, [-0.1, 0.1, 0, 0], "max_turnover"),
    ],
)
def test_the_mandate_notices_orders_that_miss_a_limit(mandate, error, named, monkeypatch):
    assert "limit_breached" not in switching(**mandate).result.fallbacks
    wanted = Sizer.wanted
    calls = []

    def wrong_once(self, target, holdings):
        calls.append(target)
        return wanted(self, target + error if len(calls) == 4 else target, holdings)

    monkeypatch.setattr(Sizer, "wanted", wrong_once)
    result = switching(**mandate).result
    assert result.fallbacks["limit_breached"] >= 1
    assert result.notes[0].is_warning
    assert f"{named} at 1 rebalance(s), first on {DAYS[5].date()}" in result.notes[0]


@pytest.mark.parametrize("coc", [True, False])
@pytest.mark.parametrize("sizes", [{}, {"lot_size": 500}, {"min_order_value": 5e4}])
def test_rounding_costs_and_gaps_are_no_breach(coc, sizes):
    cerebro = cerebro_on(all_bars(prices(80)), coc=coc, commission=0.01)
    result = run(cerebro, ForecastStrategy, forecaster=Momentum(), **sizes).result
    assert result.turnover.sum() > 3
    assert "limit_breached" not in result.fallbacks
