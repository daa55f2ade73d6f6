"""`RegimeSizer` keeps a strategy's meaning: each run is set beside the same one without it."""

import os
import warnings

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from regimebt.common import RegimeWarning
from regimebt.feeds import add_feeds
from regimebt.strategies import RegimeSizer

BARS = 60
SEEDS = int(os.environ.get("REGIMEBT_DRAWS", 8))
SIZERS = {
    "FixedSize": lambda: bt.sizers.FixedSize(stake=100),
    "FixedReverser": lambda: bt.sizers.FixedReverser(stake=100),
    "FixedSizeTarget": lambda: bt.sizers.FixedSizeTarget(stake=400, tranches=4),
    "PercentSizer": lambda: bt.sizers.PercentSizer(percents=0.01),
    "PercentSizerInt": lambda: bt.sizers.PercentSizerInt(percents=0.01),
    "AllInSizer": lambda: bt.sizers.AllInSizer(percents=0.02),
    "AllInSizerInt": lambda: bt.sizers.AllInSizerInt(percents=0.02),
}
ACTIONS = ["", "", "buy", "sell", "close", "close buy", "close sell", "buy_bracket", "sell_bracket"]


class Scripted(RegimeSizer):
    """Its factors come from the strategy, in place of the letters."""

    @property
    def factor(self):
        return self.strategy.p.factors[len(self.strategy) - 1]


class Script(bt.Strategy):
    """Does what it is told, and never looks at its position. `test` first asks to be flat."""

    params = (("actions", ()), ("factors", ()))

    def start(self):
        self.held, self.orders, self.legs_filled = [], [], set()

    def next(self):
        self.held.append(self.position.size)
        price = self.data.close[0]
        for action in self.p.actions[len(self) - 1].split():
            if action == "test":
                if self.position:
                    return
            elif action == "ask":
                if not self.getsizing():
                    return
            elif action.endswith("bracket"):
                side = 1 if action == "buy_bracket" else -1
                if self.p.factors is None and not self.getsizing(isbuy=side > 0):
                    return  # Backtrader's own bracket would crash
                ends = {
                    "stopprice": price * (1 - side * 0.015),
                    "limitprice": price * (1 + side * 0.015),
                }
                assert all(
                    order.ref for order in getattr(self, action)(exectype=bt.Order.Market, **ends)
                )
            else:
                getattr(self, action)()

    def notify_order(self, order):
        if order.executed.size and order.parent is not None:
            self.legs_filled.add(len(self))
        if order.status != order.Canceled:
            self.orders.append((len(self), order.status, order.exectype, order.size))


def run(actions, sizer, factors=None, closes=None, cash=1e9):
    days = pd.bdate_range("2020-01-01", periods=len(actions))
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, pd.DataFrame({"A": 100.0 if closes is None else closes}, days))
    cerebro.broker.setcash(cash)
    cerebro.addstrategy(Script, actions=actions, factors=factors)
    if factors is None:
        cerebro.addsizer(lambda: sizer)
    else:
        cerebro.addsizer(Scripted, sizer=sizer)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RegimeWarning)
        strategy = cerebro.run()[0]
    strategy.said = [
        str(warning.message) for warning in caught if warning.category is RegimeWarning
    ]
    return strategy


def draw(seed):
    """Actions, factors and closes. Brackets overlap, and their legs fill at any time."""
    rng = np.random.default_rng(seed)
    factors = np.repeat(rng.choice([0, 0, 0.5, 1, 2], BARS), rng.integers(1, 5))[:BARS]
    closes = 100 * np.exp(rng.normal(0, 0.008, BARS).cumsum())
    return list(rng.choice(ACTIONS, BARS)), factors, closes


@pytest.mark.parametrize("sizer", SIZERS)
def test_at_a_scale_of_one_the_orders_are_the_inner_sizers(sizer):
    for seed in range(4):
        actions, _, closes = draw(seed)
        options = {"closes": closes, "cash": 1e9 if seed else 3e4}  # some orders are rejected
        ours = run(actions, SIZERS[sizer](), np.ones(BARS), **options)
        assert ours.orders == run(actions, SIZERS[sizer](), **options).orders
        assert ours.said == []


@pytest.mark.parametrize("sizer", SIZERS)
def test_only_the_size_of_entries_differs_from_the_plain_strategy(sizer):
    entries = 0
    for seed in range(SEEDS):
        actions, factors, closes = draw(seed)
        without = run(actions, SIZERS[sizer](), closes=closes)
        done = run(actions, SIZERS[sizer](), factors, closes)
        plain, ours = np.array(without.held), np.array(done.held)
        assert len(done.said) == len(set(done.said))
        # A sizer that reads the cash sizes each run a little differently, and a plain position of
        # rounding errors sends the plain run its own way.
        slight = (plain != 0) & (np.abs(plain) < 50)
        for bar in range(slight.argmax() - 1 if slight.any() else BARS - 1):
            before, after = ours[bar], ours[bar + 1]
            assert after == 0 or after * plain[bar + 1] > 0, (seed, bar)
            if factors[bar] == 0:
                assert after == 0 or 0 < after * before <= before**2 + 1e-6, (seed, bar)
            if plain[bar] == 0 and plain[bar + 1] and bar + 2 not in without.legs_filled:
                entries += 1
                expected = plain[bar + 1] * factors[bar]
                assert after == pytest.approx(expected, rel=0.01, abs=1), (seed, bar)
    assert entries > 10


@pytest.mark.parametrize("sizer", SIZERS)
@pytest.mark.parametrize("blocked", [1, 3, 15])
@pytest.mark.parametrize(
    "entry, leave", [("buy", "sell"), ("sell", "close"), ("buy_bracket", "close")]
)
def test_a_blocked_entry_that_is_tried_on_every_bar_is_one_ordinary_entry(
    sizer, blocked, entry, leave
):
    if leave == "sell" and sizer in ("FixedReverser", "FixedSizeTarget") and blocked < 10:
        leave = "close"  # these reverse, which after a short run of tries has two readings
    actions = [*[f"test {entry}"] * (blocked + 3), leave, "", f"test {entry}", ""]
    factors = [0] * blocked + [1] * 7
    plain = run(actions[blocked:], SIZERS[sizer]()).held
    assert run(actions, SIZERS[sizer](), factors).held[blocked:] == pytest.approx(plain)


def test_an_order_after_a_blocked_entry_is_its_exit_and_the_advice_makes_it_an_entry():
    sizer = SIZERS["FixedSize"]
    done = run(["buy", "sell", ""], sizer(), [0, 1, 1])
    assert done.held == [0, 0, 0]
    assert len(done.said) == 1 and "only while self.getsizing" in done.said[0]
    advised = run(["ask buy", "ask sell", ""], sizer(), [0, 1, 1])
    assert (advised.held, advised.said) == ([0, 0, -100], [])
    persistent = run(
        [*["test buy"] * 12, "test sell", "test sell", ""], sizer(), [0] * 12 + [1] * 3
    )
    assert persistent.held[-1] == -100


class OwnSizes(bt.Strategy):
    params = (("factors", [0.5] * 9),)

    def __init__(self):
        self.held = []
        self.close = self.data.close  # as many strategies have it

    def buy(self, reason):
        return super().buy()

    def next(self):
        self.held.append(self.position.size)
        if len(self) in (1, 3, 5):
            self.buy("a signal")
        elif len(self) == 2:
            self.sell(size=self.position.size)
        elif len(self) == 4:
            self.sell(size=self.getsizing(isbuy=False))
        elif len(self) == 6:
            self.sell(size=100)


def test_a_size_of_the_strategys_own_is_sent_and_warned_of_if_it_was_meant_unscaled():
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, pd.DataFrame({"A": 10.0}, pd.bdate_range("2020-01-01", periods=7)))
    cerebro.addstrategy(OwnSizes)
    cerebro.addsizer(Scripted, sizer=bt.sizers.FixedSize(stake=100))
    with pytest.warns(RegimeWarning, match="its own size=") as caught:
        assert cerebro.run()[0].held == [0, 50, 0, 50, 0, 50, -50]
    assert len(caught) == 1


def test_each_strategy_has_its_own_inner_sizer():
    class Counting(bt.Sizer):
        def __init__(self):
            self.asked = []

        def _getsizing(self, comminfo, cash, data, isbuy):
            self.asked.append(len(self.strategy))
            return len(self.asked) * self.strategy.p.factors[-1]

    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, pd.DataFrame({"A": 10.0}, pd.bdate_range("2020-01-01", periods=2)))
    for stake in (10, 70):
        cerebro.addstrategy(Script, actions=["buy", ""], factors=[1, stake])
    cerebro.addsizer(Scripted, sizer=Counting())
    assert [strategy.orders[0][3] for strategy in cerebro.run()] == [10, 70]


def test_blocked_limit_orders_come_back_cancelled_and_their_exit_sends_nothing():
    class Ladder(Script):
        def next(self):
            super().next()
            if len(self) == 1:
                first = self.buy(exectype=bt.Order.Limit, price=99)
                second = self.buy(exectype=bt.Order.Limit, price=98, oco=first)
                self.statuses = [first.status, second.status]

    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(
        cerebro, pd.DataFrame({"A": [100.0, *[97.0] * 4]}, pd.bdate_range("2020-01-01", periods=5))
    )
    cerebro.addstrategy(Ladder, actions=["", "", "sell", "sell", ""], factors=[0, 1, 1, 1, 1])
    cerebro.addsizer(Scripted, sizer=bt.sizers.FixedSize(stake=10))
    with pytest.warns(RegimeWarning, match="blocked an entry"):
        done = cerebro.run()[0]
    assert done.statuses == [bt.Order.Canceled] * 2
    assert done.held == [0, 0, 0, 0, -10]
