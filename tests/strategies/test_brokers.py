"""Fill rules, commission schemes and account events of a user's own broker."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from cerebros import Momentum, all_bars, cerebro_on, run
from markets import prices

from regimebt.common import InputError, RegimeWarning
from regimebt.strategies import EqualWeight, ForecastStrategy, SPXHold

CLOSES = prices(90)


class MinimumFee(bt.CommInfoBase):
    params = (("stocklike", True), ("commtype", bt.CommInfoBase.COMM_FIXED))

    def _getcommission(self, size, price, pseudoexec):
        return max(1.0, 0.005 * abs(size))


def with_fill(fill, data=None, **options):
    data = all_bars(CLOSES) if data is None else data
    return cerebro_on(data, coc=fill == "close", cheat_on_open=fill == "cheat-open", **options)


def momentum(cerebro, **params):
    return run(cerebro, ForecastStrategy, forecaster=Momentum(), **params)


@pytest.mark.parametrize("fill", ["close", "next-open", "cheat-open", "next-close"])
def test_equity_matches_a_plain_pandas_ledger_of_the_orders(fill):
    data = all_bars(CLOSES)
    strategy = momentum(with_fill(fill), market_on_close=fill == "next-close")
    fills, result = strategy.analyzers.spy.fills, strategy.result
    # The ledger takes only each order's day and size. Prices and costs are its own.
    sizes = fills.pivot_table("size", "filled", "asset", "sum").reindex(CLOSES.index).fillna(0)
    line = "open" if "open" in fill else "close"
    price = pd.DataFrame({name: frame[line] for name, frame in data.items()})
    if fill == "close":  # dated on the decision day, booked on the next
        sizes, price = sizes.shift(fill_value=0), price.shift().bfill()
    traded = (sizes * price).abs().sum(axis=1)
    cash = 1e6 - ((sizes * price).sum(axis=1) + 0.001 * traded).cumsum()
    equity = cash + (sizes.cumsum() * CLOSES).sum(axis=1)
    np.testing.assert_allclose(strategy.analyzers.spy.value, equity, rtol=1e-10)
    days = result.returns.index
    assert list(days) == list(CLOSES.index[11:])
    np.testing.assert_allclose(result.returns, equity.pct_change()[days], atol=1e-10)
    np.testing.assert_allclose(
        result.turnover[1:], (traded / equity.shift() / 2)[days[1:]], atol=1e-10
    )
    np.testing.assert_allclose(result.costs, 0.001 * (traded / equity.shift())[days], atol=1e-12)
    assert result.turnover.iloc[0] == 0
    assert result.turnover.mean() > 0.05


def test_close_fills_hold_the_target_over_the_next_day():
    result = momentum(with_fill("close", commission=0.0)).result
    np.testing.assert_allclose(
        result.weights, result.known_before(result.decisions.target), atol=1e-7
    )
    np.testing.assert_allclose(
        result.returns, (result.weights * result.asset_returns).sum(axis=1), atol=1e-12
    )


@pytest.mark.parametrize("fill", ["close", "next-open", "cheat-open"])
@pytest.mark.parametrize("scheme", ["percent", "per share", "minimum"])
@pytest.mark.parametrize(("cash", "whole"), [(1e4, True), (1e9, False)])
def test_orders_are_affordable_under_every_scheme(fill, scheme, cash, whole):
    cerebro = with_fill(fill, cash=cash)
    cerebro.broker.set_slippage_perc(5e-4, slip_out=True)
    if scheme == "per share":
        cerebro.broker.setcommission(0.02, commtype=bt.CommInfoBase.COMM_FIXED, stocklike=True)
    elif scheme == "minimum":
        cerebro.broker.addcommissioninfo(MinimumFee())
    strategy = momentum(cerebro, whole_shares=whole)
    spy, result = strategy.analyzers.spy, strategy.result
    assert result.rejected_orders == (spy.orders.status == "Margin").sum()
    assert result.rejected_orders <= (fill == "next-open")
    assert min(spy.cash) >= 0
    assert result.weights.sum(axis=1).mean() > 0.98
    assert (spy.fills["size"] % 1 == 0).all() == whole


def test_a_rejected_order_is_counted_warned_of_and_made_good_on_the_next_bar():
    data = all_bars(CLOSES)
    data["SPX"].iloc[1, :2] *= 1.3
    cerebro = cerebro_on(data)
    cerebro.addstrategy(SPXHold, rebalance_every=1000)
    with pytest.warns(RegimeWarning, match="rejected_order x 1"):
        result = cerebro.run()[0].result
    assert result.rejected_orders == 1
    assert result.weights["SPX"].iloc[0] == 0
    assert result.weights["SPX"].iloc[1] > 0.9


def test_partial_fills_are_never_doubled():
    cerebro = with_fill("next-open")
    cerebro.broker.set_filler(bt.broker.fillers.FixedSize(size=400))
    strategy = run(cerebro, EqualWeight, rebalance_every=1000)
    weights = strategy.result.weights
    assert weights.iloc[0].sum() < 0.2
    assert weights.iloc[:12].max().max() < 0.345
    np.testing.assert_allclose(weights.iloc[12], 1 / 3, atol=0.02)
    assert strategy.result.fallbacks["unfilled_order"] > 0
    assert min(strategy.analyzers.spy.cash) >= 0


@pytest.mark.parametrize("amount", [5e5, -3e5])
@pytest.mark.parametrize("fill", ["close", "next-open"])
def test_deposits_and_withdrawals_are_invested_but_are_not_returns(amount, fill):
    class Saver(EqualWeight):
        def next(self):
            if len(self) == 40:
                self.broker.add_cash(amount)
            super().next()

    strategy = run(with_fill(fill), Saver, rebalance_every=1000)
    result, spy = strategy.result, strategy.analyzers.spy
    assert spy.value[40] - spy.value[39] == pytest.approx(amount, rel=0.1)
    assert result.returns.abs().max() < 0.03
    assert result.rejected_orders == 0
    assert result.weights.sum(axis=1).iloc[45:].between(0.98, 1).all()


def test_the_broker_is_left_as_the_user_set_it():
    cerebro = with_fill("next-open")
    before = dict(cerebro.broker.p._getkwargs()), dict(cerebro.broker.comminfo)
    momentum(cerebro)
    assert (dict(cerebro.broker.p._getkwargs()), dict(cerebro.broker.comminfo)) == before


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ({"margin": 1000, "mult": 50}, "futures-like"),
        ({"mult": 10, "stocklike": True}, "futures-like"),
        ({"commtype": bt.CommInfoBase.COMM_PERC}, "stocklike=True"),
        ({"leverage": 2}, "leverage 2"),
    ],
)
def test_a_scheme_that_we_cannot_size_is_refused(scheme, message):
    cerebro = with_fill("close")
    cerebro.broker.setcommission(commission=0.001, **scheme)
    with pytest.raises(InputError, match=message):
        run(cerebro, EqualWeight)


@pytest.mark.parametrize(("percabs", "expected"), [(True, 0.0015), (False, 0.00051)])
def test_the_trade_penalty_can_come_from_the_brokers_real_costs(percabs, expected):
    cerebro = with_fill("next-open")
    cerebro.broker.setcommission(commission=0.001, percabs=percabs)
    cerebro.broker.set_slippage_perc(5e-4)
    result = momentum(cerebro, trade_penalty="broker", holding_days=5).result
    np.testing.assert_allclose(result.decisions.hurdle, expected / 5, rtol=1e-3)


@pytest.mark.parametrize("options", [{}, {"slip_out": True, "slip_match": False}])
def test_slippage_that_leaks_the_next_bar_is_warned_of(options):
    cerebro = with_fill("close")
    cerebro.broker.set_slippage_perc(5e-4, **options)
    cerebro.addstrategy(EqualWeight)
    with pytest.warns(RegimeWarning) as caught:
        cerebro.run()
    assert "slip_out=True" in str(caught[0].message)


def test_a_brokers_cheat_on_open_without_cerebros_is_refused():
    cerebro = with_fill("next-open")
    cerebro.broker.set_coo(True)
    with pytest.raises(InputError, match="cheat_on_open=True"):
        run(cerebro, EqualWeight)


def test_cheat_on_open_does_not_see_the_close_of_the_day_that_it_trades():
    changed = all_bars(CLOSES)
    changed["SPX"].iloc[50:, [1, 3]] *= 1.5
    fills = [
        momentum(with_fill("cheat-open", data)).analyzers.spy.fills for data in (None, changed)
    ]
    before, after = (frame[frame.filled <= CLOSES.index[50]] for frame in fills)
    assert (before.filled == CLOSES.index[50]).any()
    pd.testing.assert_frame_equal(before, after)


@pytest.mark.parametrize(
    "option", [{"checksubmit": False}, {"shortcash": False}, {"fundmode": True}]
)
def test_broker_switches_change_nothing(option):
    cerebro = with_fill("close")
    for name, value in option.items():
        getattr(cerebro.broker, f"set_{name}")(value)
    pd.testing.assert_series_equal(
        momentum(cerebro).result.returns, momentum(with_fill("close")).result.returns
    )


def test_an_inherited_short_is_bought_back():
    class Short(EqualWeight):
        def next(self):
            return self.sell(size=1000) if len(self) == 1 else super().next()

    weights = run(with_fill("close"), Short).result.weights
    np.testing.assert_allclose(weights, 1 / 3, atol=0.005)


def test_an_empty_account_is_refused():
    class Broke(EqualWeight):
        def next(self):
            if len(self) == 5:
                self.broker.add_cash(-2e6)
            super().next()

    with pytest.raises(InputError, match="has no money"):
        run(with_fill("close"), Broke)


def test_a_volatility_target_parks_the_rest_in_the_cash_asset():
    closes = CLOSES.assign(BILL=100 * 1.0002 ** np.arange(len(CLOSES)))
    result = momentum(
        cerebro_on(closes, coc=True), volatility_target=0.02, cash_asset="BILL"
    ).result
    assert result.weights["BILL"].mean() > 0.4
    assert result.n_eff.max() <= 3
    assert result.n_eff.median() == pytest.approx(1 / (0.6**2 + 0.4**2), abs=0.05)
    assert result.weights.sum(axis=1).min() > 0.995
    assert (result.decisions.portfolio_volatility * np.sqrt(252)).max() < 0.02 * 1.051
