"""Calendars, financing, shorts and delistings, against the ledger that docs/cerebro.md states."""

import numpy as np
import pandas as pd
import pytest
from cerebros import Momentum, all_bars, cerebro_on, run
from markets import prices

from regimebt.common import InputError
from regimebt.regimes import Forecast
from regimebt.strategies import EqualWeight, FixedMix, ForecastStrategy

CLOSES = prices(100)
DAYS = CLOSES.index
BILL = pd.Series(100 * np.cumprod(1 + np.linspace(1e-4, 3e-4, len(DAYS))), DAYS)
FEE = 0.001
LONG_SHORT = {"forecaster": Momentum(), "min_weight": -0.5, "max_weight": 1.5}


def ledger(closes, target, *, cash_prices=None, spread=0.0, borrows=False, fee=FEE):
    """Daily returns under close fills. `target(day, held)` gives weights, or None for no trade."""
    marks, last = closes.ffill().fillna(1.0), closes.apply(pd.Series.last_valid_index)
    rates = 0 * BILL if cash_prices is None else cash_prices.pct_change()
    cash, shares, equity = 1e6, pd.Series(0.0, closes.columns), {}
    for day, after in zip(closes.index, [*closes.index[1:], None], strict=True):
        price = marks.loc[day]
        equity[day] = cash + shares @ price
        if after is None:
            break
        for name in [name for name, end in last.items() if (day - end).days > 12]:
            sold, shares[name] = shares[name] * price[name], 0.0
            cash += sold - fee * abs(sold)
        worth = cash + shares @ price
        if (weights := target(day, shares * price / worth)) is not None:
            trades = weights * worth - shares * price
            buys, sales = trades.clip(lower=0), -trades.clip(upper=0)
            budget = (cash + sales.sum() * (1 - fee)) / (1 + fee)
            if not borrows and buys.sum() > budget:
                covers = buys.where((weights == 0) & (buys <= budget), 0.0)
                rest = buys - covers
                buys = covers + rest * max(budget - covers.sum(), 0) / rest.sum()
            cash -= buys.sum() * (1 + fee) - sales.sum() * (1 - fee)
            shares = shares + (buys - sales) / price
        owed = max(-cash, 0) - np.minimum(shares.to_numpy(), 0) @ price.to_numpy()
        cash += cash * rates[after] - spread * (after - day).days / 365 * owed
    return pd.Series(equity).pct_change()


def firsts(period, days=DAYS):
    return set(days.to_series().groupby(days.to_period(period)).first())


def on(days, weights):
    return lambda day, held: pd.Series(weights, held.index) if day in days else None


def traded(closes, strategy, fee=FEE, **params):
    result = run(cerebro_on(closes, coc=True, commission=fee), strategy, **params).result
    assert result.rejected_orders == 0
    return result


def assert_same(result, expected):
    assert len(result.returns) > 80
    np.testing.assert_allclose(result.returns, expected[result.returns.index], rtol=0, atol=1e-9)
    parts = (result.weights * result.asset_returns).sum(axis=1)
    interest = 0.0 if result.financing is None else result.financing
    np.testing.assert_allclose(1 + result.returns, (1 - result.costs) * (1 + parts) + interest)


@pytest.mark.parametrize(
    ("calendar", "period"), [("weekly", "W"), ("monthly", "M"), ("quarterly", "Q"), ("yearly", "Y")]
)
def test_a_calendar_trades_on_each_periods_first_trading_day(calendar, period):
    closes = CLOSES.set_axis(pd.bdate_range("2020-11-04", periods=len(DAYS)))
    gappy = closes.copy()
    gappy.loc[["2021-01-01", "2021-02-01"], "BOND"] = np.nan
    result = traded(gappy, EqualWeight, rebalance=calendar)
    days = firsts(period, gappy.dropna().index)
    booked = result.traded.index[result.traded > 0]
    assert set(closes.index[closes.index.get_indexer(booked) - 1]) == days
    nothing = pd.Series(1.0, closes.index)
    assert_same(result, ledger(gappy, on(days, 1 / 3), cash_prices=nothing))


@pytest.mark.parametrize("calendar", [None, "weekly"])
def test_a_drift_band_trades_only_when_a_weight_has_left_it(calendar):
    days = firsts("W") if calendar else set(DAYS)

    def target(day, held):
        return on(days, 1 / 3)(day, held) if (held - 1 / 3).abs().max() >= 0.01 else None

    result = traded(CLOSES, EqualWeight, drift_band=0.01, rebalance=calendar)
    assert 2 < (result.traded > 0).sum() < len(days) / 2
    assert_same(result, ledger(CLOSES, target))


@pytest.mark.parametrize("total", [0.6, 2.5])
def test_spare_money_earns_the_cash_return_and_a_loan_pays_the_spread_too(total):
    weights = {"SPX": total / 2, "BOND": total / 2, "GOLD": 0.0}
    mandate = {"policy": weights, "invested": [0, 3], "borrow_spread": 0.02, "rebalance": "monthly"}
    result = traded(
        CLOSES.assign(BILL=BILL), FixedMix, cash_asset="BILL", cash_fund=False, **mandate
    )
    terms = {"cash_prices": BILL, "spread": 0.02, "borrows": True}
    assert_same(result, ledger(CLOSES, on(firsts("M"), weights), **terms))
    assert list(result.weights) == list(CLOSES)


@pytest.mark.parametrize("total", [0.6, 2.5])
def test_a_traded_fund_holds_spare_money_and_is_never_sold_short(total):
    mandate = {"policy": {"SPX": total}, "invested": [0, 3], "borrow_spread": 0.02}
    result = traded(CLOSES.assign(BILL=BILL), FixedMix, fee=0.0, cash_asset="BILL", **mandate)
    target = on(DAYS, [total, 0, 0])
    assert_same(result, ledger(CLOSES, target, cash_prices=BILL, spread=0.02, borrows=True, fee=0))
    np.testing.assert_allclose(result.weights["BILL"], max(1 - total, 0), atol=1e-9)


@pytest.mark.parametrize(
    ("invested", "calendar"), [((1, 1), None), ((0, 0), "weekly"), ((-0.5, 2), "weekly")]
)
def test_shorts_pay_the_spread(invested, calendar):
    mandate = {"invested": invested, "borrow_spread": 0.03, "rebalance": calendar, **LONG_SHORT}
    result = traded(
        CLOSES.assign(BILL=BILL), ForecastStrategy, cash_asset="BILL", cash_fund=False, **mandate
    )
    targets = result.decisions.target
    days = firsts("W", targets.index) if calendar else set(targets.index)
    assert targets.min().min() < -0.3
    terms = {"cash_prices": BILL, "spread": 0.03, "borrows": invested[1] > 1}
    expected = ledger(CLOSES, lambda day, held: targets.loc[day] if day in days else None, **terms)
    assert_same(result, expected)


def test_a_short_on_which_the_broker_charges_interest_is_not_charged_twice():
    def financing(**scheme):
        cerebro = cerebro_on(CLOSES, coc=True)
        cerebro.broker.setcommission(**scheme)
        result = run(cerebro, ForecastStrategy, borrow_spread=0.03, **LONG_SHORT).result
        assert result.rejected_orders == 0
        assert not result.costs.abs().max() > 1e-12
        return result.financing.sum()

    assert financing(interest=0.03) == pytest.approx(financing(), rel=0.3)


def changing():
    closes = CLOSES.assign(NEW=CLOSES["SPX"].to_numpy()[::-1])
    closes.iloc[:20, 3] = closes.iloc[50:, 2] = np.nan
    return closes


@pytest.mark.parametrize("calendar", [None, "monthly"])
def test_assets_join_when_seasoned_and_turn_to_cash_when_delisted(calendar):
    closes, days = changing(), firsts("M") if calendar else set(DAYS)

    def target(day, held):
        members = pd.Series([True, True, (day - DAYS[49]).days <= 12, day >= DAYS[29]], held.index)
        weights = members / members.sum()
        if day > DAYS[49] and members["GOLD"]:  # silent: it stays, and the others make room
            weights *= min(1, (1 - held["GOLD"]) / 0.75)
            weights["GOLD"] = held["GOLD"]
        return weights if day in days else None

    closes["BILL"] = BILL
    mandate = {"universe": "changing", "seasoning": 10, "rebalance": calendar}
    result = traded(closes, EqualWeight, cash_asset="BILL", cash_fund=False, **mandate)
    assert_same(result, ledger(closes.drop(columns="BILL"), target, cash_prices=BILL))
    assert result.fallbacks == {"delisted_asset": 1}
    assert f"GOLD ({DAYS[49].date()})" in result.notes[0]
    assert result.members["NEW"].idxmax() == DAYS[30]
    assert not result.weights.where(~result.members, 0.0).any().any()


@pytest.mark.parametrize("fill", [{"coc": True}, {}, {"cheat_on_open": True}])
def test_a_delisted_short_is_covered_and_nothing_is_rejected(fill):
    mandate = {"universe": "changing", "seasoning": 15, "bounds": {"GOLD": (-0.5, -0.4)}}
    cerebro = cerebro_on(changing(), **fill)
    strategy = run(cerebro, ForecastStrategy, gap_reserve=6.0, **mandate, **LONG_SHORT)
    result, last = strategy.result, strategy.analyzers.spy.fills.query("asset == 'GOLD'").iloc[-1]
    assert result.weights["GOLD"].iloc[30] < -0.3
    assert (result.weights["GOLD"].iloc[-1], result.rejected_orders) == (0, 0)
    assert last.price == CLOSES["GOLD"].iloc[49]
    assert result.weights.iloc[-1].sum() == pytest.approx(1, abs=0.1)


def test_in_a_users_feed_a_delisted_position_stays_frozen_and_the_rest_trade():
    data = {name: frame.dropna() for name, frame in all_bars(changing()).items()}
    result = traded(data, EqualWeight, universe="changing", seasoning=10)
    last = result.weights.iloc[-1]
    assert result.fallbacks == {"frozen_asset": 1}
    assert "GOLD" in result.notes[0]
    assert last["GOLD"] == pytest.approx(0.25, abs=0.03)
    np.testing.assert_allclose(last.drop("GOLD"), (1 - last["GOLD"]) / 3, atol=1e-5)
    assert np.isfinite(result.asset_returns + result.weights).all().all()


def test_an_asset_that_has_not_listed_changes_no_earlier_weight():
    mandate = {"forecaster": Momentum(), "universe": "changing", "seasoning": 15}
    both, without = (
        traded(closes, ForecastStrategy, **mandate)
        for closes in (changing(), changing().drop(columns="NEW"))
    )
    before = slice(None, DAYS[34])
    np.testing.assert_allclose(both.weights[before].iloc[:, :3], without.weights[before], atol=1e-9)
    assert both.weights["NEW"].max() > 0.1


@pytest.mark.parametrize("split", [25, 55])
def test_history_gives_the_members_that_the_bars_would(split):
    mandate = {"forecaster": Momentum(), "universe": "changing", "seasoning": 15}
    whole = traded(changing(), ForecastStrategy, start=DAYS[split], **mandate)
    joined = traded(changing()[split:], ForecastStrategy, history=changing(), **mandate)
    pd.testing.assert_frame_equal(joined.members, whole.members)
    pd.testing.assert_frame_equal(joined.decisions.expected, whole.decisions.expected)
    np.testing.assert_allclose(joined.returns, whole.returns, atol=1e-9)


def test_a_changing_universe_waits_for_a_market_that_closes_later():
    data = all_bars(CLOSES)
    data["GOLD"] = data["GOLD"].tz_localize("America/New_York")
    result = traded(data, EqualWeight, universe="changing")
    assert_same(result, ledger(CLOSES, on(DAYS, 1 / 3)))


@pytest.mark.parametrize("limit", [{"lot_size": 100}, {"min_order_value": 4000}])
def test_lots_and_a_least_value_hold_for_every_order(limit):
    cerebro = cerebro_on(CLOSES, coc=True)
    fills = run(cerebro, EqualWeight, rebalance="weekly", **limit).analyzers.spy.fills
    assert len(fills) > 8
    assert set(fills.created) <= firsts("W")
    assert (fills["size"] % 100 == 0).all() == ("lot_size" in limit)
    assert ((fills["size"] * fills.price).abs() >= limit.get("min_order_value", 0)).all()


def test_spare_cash_that_drifts_is_not_invested_between_rebalances():
    result = traded(CLOSES, EqualWeight, invested=[0.5, 0.5], rebalance="yearly")
    assert (result.traded > 0).sum() == 1


@pytest.mark.parametrize(
    ("closes", "params", "message"),
    [
        (CLOSES, {"invested": [1, 2]}, "the loan would be free"),
        (CLOSES, {"rebalance": "monthly", "rebalance_every": 5}, "Keep one"),
        (CLOSES, {"rebalance": "hourly"}, "one of daily, weekly"),
        (CLOSES, {"whole_shares": True, "lot_size": 0.5}, "cannot both hold"),
        (
            CLOSES.mul(np.where(DAYS[30] <= DAYS, 0.7, 1), axis=0).assign(BILL=BILL),
            {"invested": [4, 4], "cash_asset": "BILL", "rebalance": "yearly"},
            f"no money on {DAYS[30].date()}. Losses wiped out its equity",
        ),
        (
            CLOSES.assign(BILL=BILL[:20]),
            {"invested": [2, 2], "cash_asset": "BILL", "cash_fund": False},
            "interest is unknown",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_cause(closes, params, message):
    with pytest.raises(InputError, match=message):
        traded(closes, EqualWeight, **params)


def test_a_mandate_to_hold_nothing_earns_the_cash_return():
    params = {"invested": [0, 0], "cash_asset": "BILL", "cash_fund": False}
    result = traded(CLOSES.assign(BILL=BILL), EqualWeight, **params)
    np.testing.assert_allclose(result.returns, BILL.pct_change().iloc[1:], atol=1e-12)
    assert not result.notes


def test_a_benchmark_that_must_be_short_pays_the_spread():
    result = traded(CLOSES, EqualWeight, invested=[-1, -0.5], borrow_spread=0.05, fee=0.0)
    expected = ledger(CLOSES, on(DAYS, -0.5 / CLOSES.shape[1]), spread=0.05, fee=0.0)
    np.testing.assert_allclose(result.returns, expected.iloc[1:], atol=1e-9)


def test_a_change_of_side_is_no_unfilled_order():
    class Fickle(Momentum):
        def forecast(self):
            mean = np.random.default_rng(len(self.returns)).normal(0, 1e-3, 3)
            return Forecast(mean, 1e-4 * np.eye(3))

    params = {**LONG_SHORT, "forecaster": Fickle()}
    strategy = run(cerebro_on(prices(500), coc=True), ForecastStrategy, **params)
    assert (np.sign(strategy.result.weights).diff().abs() == 2).sum().sum() > 200
    assert set(strategy.analyzers.spy.orders["status"].iloc[:-3]) == {"Completed"}
    assert "unfilled_order" not in strategy.result.fallbacks


@pytest.mark.parametrize(("total", "amount"), [(0.5, 1e4), (0.5, -3e5), (1.5, 1e4), (1.5, -3e5)])
def test_a_deposit_or_withdrawal_between_rebalances_keeps_the_exposure(total, amount):
    class Saver(EqualWeight):
        def next(self):
            super().next()
            if len(self) == 60:
                self.broker.add_cash(amount)

    params = {"rebalance": "yearly", "cash_asset": "BILL", "cash_fund": False}
    result = traded(CLOSES.assign(BILL=BILL), Saver, invested=[total, total], fee=0.0, **params)
    assert result.weights.loc[DAYS[61]].sum() == pytest.approx(total, abs=1e-9)


@pytest.mark.parametrize("gap", [-0.002, 0.002])
def test_a_small_gap_at_the_fill_brings_no_trade_once_equity_has_fallen(gap):
    closes = pd.DataFrame({"A": 100 * 0.97 ** np.arange(15), "B": 100.0, "BILL": 100.0}, DAYS[:15])
    frames = all_bars(closes)
    for name, frame in frames.items():
        frame["open"] = closes[name].shift().bfill() * (1 + gap)
    params = {"invested": [2, 2], "rebalance": "yearly", "cash_asset": "BILL", "cash_fund": False}
    result = run(cerebro_on(frames), EqualWeight, **params).result
    assert (result.traded > 0).sum() == 1
