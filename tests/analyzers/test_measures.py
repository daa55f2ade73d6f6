"""Turnover and N_eff on strategies that are not ours, against sums done by hand."""

import backtrader as bt
import pandas as pd
import pytest
from cerebros import cerebro_on, run
from markets import prices

from regimebt.analyzers import EffectiveN, Turnover
from regimebt.common import RegimeWarning
from regimebt.evidence.statistics import headline
from regimebt.strategies import EqualWeight

FLAT = pd.DataFrame({"a": 10.0, "b": 20.0}, index=pd.bdate_range("2020-01-06", periods=8))


class Scripted(bt.Strategy):
    params = (("trades", {}),)

    def next(self):
        for feed, size in zip(self.datas, self.p.trades.get(len(self), ()), strict=False):
            if size:
                (self.buy if size > 0 else self.sell)(feed, abs(size))


def analyses(strategy, closes=FLAT, **params):
    cerebro = cerebro_on(closes, cash=1000.0, commission=0.0, coc=True)
    cerebro.addanalyzer(Turnover)
    cerebro.addanalyzer(EffectiveN)
    analyzers = run(cerebro, strategy, **params).analyzers
    return analyzers.turnover.get_analysis(), analyzers.effectiven.get_analysis()


def test_a_users_own_strategy_is_measured_from_its_first_fill():
    turnover, n_eff = analyses(Scripted, trades={3: (50, 25), 5: (-30, 15)})
    assert next(iter(turnover["daily"])) == FLAT.index[3].date()
    assert list(turnover["daily"].values()) == pytest.approx([0, 0, 0.3, 0, 0])
    assert turnover["mean"] == pytest.approx(0.06)
    assert list(n_eff["daily"].values()) == pytest.approx([2, 2, *[1 / (0.2**2 + 0.8**2)] * 3])


def test_shorts_count_by_their_size_and_days_in_cash_are_left_out():
    _, n_eff = analyses(Scripted, trades={1: (20, -10), 3: (-20, 10)})
    assert list(n_eff["daily"].values()) == pytest.approx([2, 2])


def test_a_strategy_that_never_trades_has_no_figures():
    for analysis in analyses(Scripted):
        assert analysis == {"mean": None, "median": None, "daily": {}}


def test_equal_weight_turnover_is_its_daily_drift():
    closes = prices(40)
    turnover, n_eff = analyses(EqualWeight, closes)
    grown = (1 + closes.pct_change()).iloc[1:-1]
    drift = (grown.div(grown.sum(axis=1), axis=0) - 1 / 3).abs().sum(axis=1) / 2
    assert list(turnover["daily"].values()) == pytest.approx([0, *drift], abs=1e-9)
    assert n_eff["mean"] == pytest.approx(3)


def test_a_shared_account_is_warned_of():
    cerebro = cerebro_on(FLAT, coc=True)
    cerebro.addanalyzer(Turnover)
    for trade in ((1, 0), (0, 1)):
        cerebro.addstrategy(Scripted, trades={1: trade})
    with pytest.warns(RegimeWarning, match="whole account"):
        assert "whole account" in cerebro.run()[0].analyzers.turnover.result.notes[0]


@pytest.mark.parametrize(("step", "periods"), [("D", 365), ("B", 252), ("W-FRI", 52), ("BME", 12)])
def test_a_users_strategy_is_annualised_by_its_own_bars(step, periods):
    closes = prices(40).set_axis(pd.date_range("2020-01-06", periods=40, freq=step))
    cerebro = cerebro_on(closes, coc=True)
    cerebro.addanalyzer(Turnover)
    result = run(cerebro, Scripted, trades={1: (100,)}).analyzers.turnover.result
    assert headline(result)["volatility"] == pytest.approx(result.returns.std() * periods**0.5)
