"""`loss_limit`, `LossForecast` and `LossSizer`, against `assess_risk` and plain loops."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from cerebros import FakeLive, Momentum, bars, cerebro_on, run
from markets import prices, with_another_future

from regimebt.common import InputError, RegimeWarning
from regimebt.runner import assess_risk, compare
from regimebt.strategies import FixedMix, ForecastStrategy, LossForecast, LossSizer

CLOSES = prices(420, seed=2)
POLICY = {"SPX": 0.6, "BOND": 0.4}
SHORTFALL = assess_risk(CLOSES, POLICY).history["es_21"]
LIMIT = float(SHORTFALL.median())


def limited(strategy=FixedMix, closes=CLOSES, **params):
    class Logging(strategy):
        def start(self):
            self.log = {}

        def next(self):
            super().next()
            if self.decision is not None:
                self.log[pd.Timestamp(self.decision.date)] = self.decision

    params = {"policy": POLICY} | params if strategy is FixedMix else params
    return run(
        cerebro_on(closes, commission=0, coc=True), Logging, **{"loss_limit": LIMIT} | params
    )


def test_the_exposure_follows_the_rule_on_the_forecast_of_risk():
    strategy = limited()
    assert list(strategy.log) == list(SHORTFALL.index)
    forced = 0
    for day, decision in strategy.log.items():
        held = decision.holdings.weights.sum()
        aim = min(0.9 * LIMIT / SHORTFALL[day], 1)
        moves = held * SHORTFALL[day] > LIMIT or aim > 1.125 * held or aim == 1
        expected = aim if moves else held
        assert decision.target == pytest.approx(expected * np.array([0.6, 0.4, 0]), abs=1e-9)
        if held and abs(expected - held) > 1e-6:
            forced += 1
            assert decision.reason.cause == "loss limit"
            assert f"to {expected:.0%} of the target" in decision.reason.sentence
    assert forced > 5
    assert strategy.result.fallbacks == {}


def test_between_rebalances_a_passed_limit_cuts_and_nothing_raises():
    strategy = limited(rebalance="quarterly")
    cuts = 0
    for day, decision in list(strategy.log.items())[1:]:
        change = decision.orders @ decision.prices
        is_due = day.month % 3 == 1 and day.day <= 3
        assert is_due or change <= 1e-6
        cuts += not is_due and change < -1
    assert cuts
    assert strategy.result.limiting.shortfall.max() <= LIMIT * (1 + 1e-9)


def test_an_optimizer_chooses_the_same_mix_and_later_prices_change_nothing():
    params = {"forecaster": Momentum(), "start": CLOSES.index[70], "trade_penalty": 2e-3}
    weights = limited(ForecastStrategy, **params).result.weights
    free = limited(ForecastStrategy, loss_limit=None, **params).result.weights
    assert weights.sum(axis=1).min() < 0.7
    pd.testing.assert_frame_equal(weights.div(weights.sum(axis=1), axis=0), free, atol=1e-5)
    other = limited(ForecastStrategy, with_another_future(CLOSES, 300), **params).result.weights
    assert other[: CLOSES.index[301]].equals(weights[: CLOSES.index[301]])
    assert not other.equals(weights)


@pytest.mark.parametrize("others", [{"invested": [0.9, 1]}, {"max_turnover": 0.005}])
def test_a_floor_or_a_turnover_cap_wins_and_is_counted(others):
    result = limited(ForecastStrategy, forecaster=Momentum(), risk_aversion=0, **others).result
    assert result.fallbacks["loss_limit_out_of_reach"] > 0
    assert "limit_breached" not in result.fallbacks


def test_the_reports_unlimited_run_is_the_real_one(tmp_path):
    options = {"policy": POLICY, "start": CLOSES.index[64], "jobs": 1}
    found = compare(CLOSES, "mix", loss_limit=LIMIT, **options)
    real = compare(CLOSES, "mix", **options).results["mix"].returns
    effect = found.summary["strategies"]["mix"]["evidence"]["loss_limit"]
    worst = ((1 + real).rolling(21).apply(np.prod) - 1).min()
    assert effect["unlimited"]["worst_month"] == pytest.approx(worst, abs=1e-5)
    assert effect["at_equal_volatility"]["volatility"] == pytest.approx(
        effect["limited"]["volatility"]
    )
    found.write(tmp_path)
    assert "does not stop a slow fall" in (tmp_path / "report.html").read_text("utf-8")


def test_a_limit_in_percent_is_refused():
    with pytest.raises(InputError, match=r"0\.05 for 5%"):
        limited(loss_limit=5)
    with pytest.raises(InputError, match=r"0\.02 for 2%"):
        trade({}, limit=2)


class Watch(bt.Strategy):
    def __init__(self):
        self.loss = LossForecast(self.data1, horizon=5, level=0.99)
        self.seen = {}

    def next(self):
        self.seen[pd.Timestamp(self.data1.datetime.date())] = self.loss.var[0], self.loss.es[0]


@pytest.mark.parametrize(
    "mode", [{}, {"runonce": False}, {"preload": False}, {"exactbars": 1}, {"live": True}]
)
def test_the_indicator_is_the_history_of_assess_risk(mode):
    closes = prices(520)
    gold = closes["GOLD"].drop(closes.index[[0, 1, 90, 200, 201]])
    feed = FakeLive(dataname=bars(gold), backfill=300) if "live" in mode else bars(gold)
    cerebro = cerebro_on({"SPX": bars(closes["SPX"]), "GOLD": feed}, **mode)
    seen = pd.DataFrame(run(cerebro, Watch).seen).T
    expected = assess_risk(gold.to_frame(), {"GOLD": 1}, horizons=5, level=0.99).history
    assert list(seen.index) == list(expected.index)
    np.testing.assert_allclose(seen, expected, rtol=1e-10)


def test_the_indicator_runs_on_too_few_bars_and_refuses_weekly_ones():
    assert run(cerebro_on(CLOSES[:30]), Watch).seen == {}
    with pytest.raises(InputError, match="7 days apart"):
        run(cerebro_on(CLOSES[::5]), Watch)


class Orders(bt.Strategy):
    params = (("script", {}), ("at_open", False))

    def start(self):
        self.held, self.equity = [], []

    def next(self):
        self.held.append([self.getposition(feed).size for feed in self.datas])
        self.equity.append(self.broker.getvalue())
        if not self.p.at_open:
            self.act(len(self) - 1)

    def next_open(self):
        self.act(len(self.data) - 2)

    def act(self, row):
        for action in self.p.script.get(row, "").split():
            getattr(self, action.partition(":")[0])(action.partition(":")[2] or "SPX")


def trade(script, at_open=False, **sizer):
    cerebro = cerebro_on(
        {name: bars(CLOSES[name], gap=0.001) for name in CLOSES}, cheat_on_open=at_open
    )
    cerebro.addsizer(LossSizer, **sizer)
    return run(cerebro, Orders, script=script, at_open=at_open)


def test_an_entry_before_the_first_forecast_is_warned_of():
    cerebro = cerebro_on({"SPX": bars(CLOSES["SPX"][:70])})
    cerebro.addsizer(LossSizer)
    cerebro.addstrategy(Orders, script={10: "buy"}, at_open=False)
    with pytest.warns(RegimeWarning, match="opened no position.*needs 64 closes"):
        assert not cerebro.run()[0].position


@pytest.mark.parametrize("at_open", [False, True])
def test_an_entry_risks_the_limit_and_an_exit_is_whole(at_open):
    script = {10: "buy", 62: "buy", 63: "buy", 90: "sell", 100: "sell", 120: "close buy"}
    done = trade(script, at_open)
    held = np.array(done.held)[:, 0]
    assert not held[:64].any() and not held[91:101].any()
    for row, side in ((63, 1), (100, -1), (120, 1)):
        es = assess_risk(CLOSES, {"SPX": side}).history["es_21"][CLOSES.index[row]]
        risked = held[row + 1] * CLOSES["SPX"].iloc[row] * es / done.equity[row]
        assert risked == pytest.approx(side * 0.02)


def test_entries_stay_within_the_cash_also_on_one_bar_and_none_is_rejected():
    script = {row: "buy buy:BOND" if row % 10 else "close close:BOND" for row in range(70, 400, 5)}
    done = trade(script, limit=0.5, whole_shares=True)
    spy = done.analyzers.spy
    assert set(spy.orders["status"]) == {"Completed"}
    assert 0 <= min(spy.cash) < 0.025 * 1e6  # the reserve against a gap
    assert (np.array(done.held) % 1 == 0).all()
