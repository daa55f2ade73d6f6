"""Deposits, interest and shared accounts, at Backtrader's broker and at one that is not its kin."""

import warnings

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from cerebros import cerebro_on, run
from markets import prices

from regimebt.analyzers import Turnover
from regimebt.common import RegimeWarning
from regimebt.strategies import EqualWeight, SPXHold

FLAT = pd.DataFrame({"A": 100.0, "B": 50.0}, pd.bdate_range("2024-01-01", periods=30))


class Remote(bt.BrokerBase):
    """As live brokers do, it keeps the account out of sight. `events` maps a bar to new cash."""

    def __init__(self, events=None):
        super().__init__()
        self.hidden, self.events, self.bar = bt.brokers.BackBroker(cash=1e6), events or {}, 0
        self.startingcash = 1e6
        for name in ("getcash", "getposition", "buy", "sell", "cancel", "get_notification"):
            setattr(self, name, getattr(self.hidden, name))

    def getvalue(self, datas=None):
        return self.hidden.getvalue()

    def next(self):
        self.bar += 1
        self.hidden.cash += self.events.get(self.bar, 0.0)
        self.hidden.next()


def results(cerebro, *strategies):
    for strategy, params in strategies:
        cerebro.addstrategy(strategy, **params)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RegimeWarning)
        return [strategy.result for strategy in cerebro.run()]


def growth(result):
    return (1 + result.returns).prod() - 1


def remote(closes=FLAT, **events):
    cerebro = cerebro_on(closes)
    cerebro.broker = Remote(**events)
    return cerebro


DEPOSITS = {
    "add_cash": lambda broker: broker.add_cash(5e5),
    "setcash": lambda broker: broker.setcash(broker.getcash() + 5e5),
    "attribute": lambda broker: setattr(broker, "cash", broker.cash + 5e5),
    "flushed": lambda broker: (broker.add_cash(5e5), broker._get_value()),
}


@pytest.mark.parametrize("way", DEPOSITS)
@pytest.mark.parametrize(
    ("hook", "count"), [("start", 2), ("next", 1), ("next_open", 2), ("notify_order", 1)]
)
def test_no_way_to_deposit_is_a_return(way, hook, count):
    def deposit(self, *order):
        if not self.done and (hook in ("start", "notify_order") or len(self) == 9):
            self.done = True
            DEPOSITS[way](self.broker)
        if hook == "next":
            EqualWeight.next(self)

    saver = type(EqualWeight)("Saver", (EqualWeight,), {hook: deposit, "done": False})
    cerebro = cerebro_on(FLAT[:14], commission=0.0, cheat_on_open=True, quicknotify=True)
    for result in results(cerebro, (saver, {}), *[(EqualWeight, {})] * (count - 1)):
        assert result.returns.abs().max() < 1e-12
        assert (result.weights.iloc[-1].sum(), result.notes) == (pytest.approx(1), ())
    assert cerebro.broker.getvalue() == pytest.approx(1.5e6)


def test_a_users_strategy_has_its_deposits_left_out_too():
    class Saver(bt.Strategy):
        def next(self):
            self.buy() if len(self) == 1 else self.broker.setcash(self.broker.getcash() + 1e4)

    cerebro = cerebro_on(FLAT, commission=0.0)
    cerebro.addanalyzer(Turnover)
    assert run(cerebro, Saver).analyzers.turnover.result.returns.abs().max() < 1e-12


def test_a_remote_broker_without_surprises_gives_the_same_result_and_no_note():
    closes = prices(40)
    found, expected = (
        run(cerebro, EqualWeight).result
        for cerebro in (remote(closes), cerebro_on(closes, commission=0.0))
    )
    np.testing.assert_allclose(found.returns, expected.returns, atol=1e-12)
    assert found.notes == ()


@pytest.mark.parametrize(("amount", "earned"), [(5e5, 0), (-2e5, 0), (2e3, 0.002)])
@pytest.mark.parametrize("count", [1, 2])
def test_at_a_remote_broker_large_cash_is_a_deposit_and_small_a_gain(amount, earned, count):
    cerebro = remote(events={10: amount})
    for _ in range(count):
        cerebro.addstrategy(EqualWeight)
    with pytest.warns(RegimeWarning) as caught:
        strategies = cerebro.run()
    assert "does not tell a deposit from a gain" in str(caught[0].message)
    for strategy in strategies:
        assert growth(strategy.result) == pytest.approx(earned, abs=1e-12)
        assert f"{amount:+,.2f}" in strategy.result.notes[-1]


def test_strategies_that_share_a_broker_each_pay_the_interest_on_their_own_positions():
    def charged():
        cerebro = cerebro_on(FLAT, coc=True, commission=0.0)
        cerebro.broker.setcommission(interest=0.2, interest_long=True, name="A")
        return cerebro

    shared = charged()
    payer, other = results(shared, (SPXHold, {"asset": "A"}), (SPXHold, {"asset": "B"}))
    (alone,) = results(charged(), (SPXHold, {"asset": "A"}))
    assert growth(payer) == pytest.approx(-0.2 * 38 / 365, rel=0.02)
    np.testing.assert_allclose(payer.returns, alone.returns, atol=1e-10)
    np.testing.assert_allclose(payer.financing, payer.returns, atol=1e-12)
    assert growth(other) == pytest.approx(0, abs=1e-12)
    assert shared.broker.getvalue() == pytest.approx(1e6 * (1 + growth(payer) / 2))
    assert (payer.rejected_orders, other.rejected_orders) == (0, 0)


def test_interest_that_a_brokers_subclass_pays_is_shared_as_a_gain():
    class Generous(bt.brokers.BackBroker):
        def next(self):
            self.cash += 100.0
            super().next()

    cerebro = cerebro_on(FLAT)
    cerebro.broker = Generous(cash=1e6, coc=True)
    for result in results(cerebro, (EqualWeight, {}), (EqualWeight, {"capital_share": 0.2})):
        assert growth(result) == pytest.approx(2900 / 1_000_100)


def test_one_strategys_loan_takes_nothing_from_the_other():
    closes = prices(40).assign(BILL=100 * 1.0002 ** np.arange(40))
    geared = {"invested": [3, 3], "cash_asset": "BILL"}
    pair = [(EqualWeight, geared), (EqualWeight, {"assets": ["SPX", "BOND"]})]
    for together, one in zip(results(cerebro_on(closes, coc=True), *pair), pair, strict=True):
        (alone,) = results(cerebro_on(closes, coc=True), one)
        assert together.rejected_orders == 0
        np.testing.assert_allclose(together.returns, alone.returns, atol=1e-10)
