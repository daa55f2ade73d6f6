"""A subclass may trade, time, name and configure as it would in any Backtrader strategy."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from cerebros import Momentum, all_bars, cerebro_on, run
from markets import QUICK_HMM, prices

from regimebt.common import InputError
from regimebt.strategies import EqualWeight, ForecastStrategy, RegimeIndicator

CLOSES = prices(50)
DAYS = CLOSES.index
MONTH_STARTS = [DAYS[0], pd.Timestamp("2010-02-01"), pd.Timestamp("2010-03-01")]


def order_days(strategy):
    return list(strategy.analyzers.spy.orders.created.unique())


@pytest.mark.parametrize(("kind", "coc"), [("market", True), ("stop", False)])
def test_what_a_subclass_sells_stays_sold_until_the_next_rebalance(kind, coc):
    class Stopped(EqualWeight):
        def next(self):
            super().next()
            if len(self) == 10:
                stop = {"exectype": bt.Order.Stop, "price": 1e9} if kind == "stop" else {}
                self.close(self.datas[0], **stop)
            if len(self) == 14:
                self.broker.add_cash(1e5)

    result = run(cerebro_on(all_bars(CLOSES), coc=coc), Stopped, rebalance_every=21).result
    weights = result.weights
    assert not weights["SPX"][DAYS[10] : DAYS[21]].any()
    np.testing.assert_allclose(weights.loc[DAYS[20]], [0, 1 / 3, 1 / 3], atol=0.02)
    np.testing.assert_allclose(weights.loc[DAYS[22]], 1 / 3, atol=0.01)


@pytest.mark.parametrize(("cheat", "mode"), [(False, {}), (False, {"runonce": False}), (True, {})])
def test_a_timer_rebalances_on_its_own_days_closes(cheat, mode):
    class Timed(EqualWeight):
        def __init__(self):
            self.add_timer(bt.timer.SESSION_START, monthdays=[1], cheat=cheat)

        def notify_timer(self, timer, when):
            super().next()

        def next(self):
            pass

    timed = run(cerebro_on(CLOSES, coc=True, **mode), Timed)
    plain = run(cerebro_on(CLOSES, coc=True), EqualWeight, rebalance="monthly")
    assert order_days(timed) == MONTH_STARTS
    pd.testing.assert_series_equal(timed.result.returns, plain.result.returns)


def with_holiday(day):
    closes = CLOSES.copy()
    closes.loc[day, "BOND"] = np.nan
    return cerebro_on(closes, coc=True)


def asking_on(days):
    class Asker(EqualWeight):
        def next(self):
            if pd.Timestamp(self.datetime.date()) in days:
                super().next()

    return Asker


def test_a_rebalance_asked_for_on_a_holiday_is_made_on_the_next_trading_day():
    found = order_days(run(with_holiday("2010-02-01"), asking_on(MONTH_STARTS)))
    assert found == [DAYS[0], pd.Timestamp("2010-02-02"), MONTH_STARTS[2]]


def test_a_daily_permission_that_ends_on_a_holiday_is_not_carried_over():
    assert order_days(run(with_holiday(DAYS[4]), asking_on(DAYS[:5]))) == list(DAYS[:4])


@pytest.mark.parametrize("hook", ["start", "nextstart"])
def test_broker_settings_made_by_the_subclass_are_read(hook):
    def configured(**scheme):
        def configure(self):
            self.broker.set_coc(True)
            self.broker.setcommission(**scheme)

        late = type(EqualWeight)("Late", (EqualWeight,), {hook: configure})
        return run(cerebro_on(CLOSES, commission=0.0), late, start=DAYS[1]).result

    plain = run(cerebro_on(CLOSES, coc=True, commission=0.002), EqualWeight, start=DAYS[1]).result
    pd.testing.assert_series_equal(configured(commission=0.002).returns, plain.returns)
    with pytest.raises(InputError, match="leverage 2"):
        configured(leverage=2)


def test_a_subclasss_own_attributes_win():
    class Mine(ForecastStrategy):
        forecast = "sunny"

        def __init__(self):
            self.assets, self.result = self.datas[:1], []

    mine = run(cerebro_on(CLOSES, coc=True), Mine, forecaster=Momentum())
    assert (len(mine.assets), mine.result, mine.forecast) == (1, [], "sunny")
    assert set(mine.analyzers.spy.fills.asset) == set(CLOSES)


def test_the_result_can_be_read_in_stop_and_not_before():
    class Reader(EqualWeight):
        def start(self):
            with pytest.raises(InputError, match="once the run has ended"):
                _ = self.result

        def stop(self):
            self.days = len(self.result.returns)

    assert run(cerebro_on(CLOSES), Reader).days == len(CLOSES) - 1


def test_a_subclass_is_not_held_back_by_an_asset_that_lists_later():
    closes = CLOSES.assign(GOLD=CLOSES["GOLD"][30:])
    mine = run(cerebro_on(closes, coc=True), asking_on(DAYS), universe="changing", seasoning=5)
    assert order_days(mine) == list(DAYS[:-1])


def test_recursive_averages_of_the_indicator_begin_when_it_does():
    class Inside(bt.Indicator):
        lines = ("smooth",)

        def __init__(self):
            self.lines.smooth = bt.ind.SMMA(self.data, period=3)

    class Watcher(bt.Strategy):
        def __init__(self):
            self.line = RegimeIndicator(*self.datas, start="2010-05-20", **QUICK_HMM).p_a
            self.once = bt.ind.EMA(self.line, period=5)
            self.twice = bt.ind.EMA(2 * Inside(self.line), period=4)

    closes = prices(115)
    closes.iloc[[7, 30], 1] = np.nan
    watcher = run(cerebro_on(closes), Watcher)
    line, once, twice = (pd.Series(x.array) for x in (watcher.line, watcher.once, watcher.twice))
    assert (once.count(), twice.count()) == (line.count() - 4, line.count() - 5)
    seeded = line.where(line.index > once.first_valid_index(), line.rolling(5).mean())
    np.testing.assert_allclose(once, seeded.ewm(span=5, adjust=False).mean())


@pytest.mark.parametrize("hook", ["__init__", "start"])
def test_a_subclass_may_keep_anything_under_names_like_ours(hook):
    def keep(self):
        self._bars = self._account = self._rebalancer = self.before_stop = self.decision = 0

    members = {hook: keep, "params": {"holdings": 3}}
    mine = run(cerebro_on(CLOSES), type(EqualWeight)("Mine", (EqualWeight,), members))
    plain = run(cerebro_on(CLOSES), EqualWeight)
    assert (mine._bars, mine.decision) == (0, 0)
    pd.testing.assert_series_equal(mine.result.returns, plain.result.returns)
