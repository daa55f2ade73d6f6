import backtrader as bt
import pandas as pd
import pytest

from regimebt.analyzers import Turnover
from regimebt.common import InputError
from regimebt.feeds import add_feeds
from regimebt.reports import write_report
from regimebt.reports.pages import report as page
from regimebt.strategies import EqualWeight, SPXHold


class Mine(bt.Strategy):
    def nextstart(self):
        self.buy(size=50)


@pytest.fixture(autouse=True)
def no_tearsheets(monkeypatch):
    """They are slow, and have their own tests."""
    monkeypatch.setattr(page, "render_sheets", lambda sheets: ({}, {}))


@pytest.fixture
def cerebro(make):
    cerebro = bt.Cerebro(stdstats=False, maxcpus=1)
    add_feeds(cerebro, 100 * (1 + make.market(70)).cumprod())
    return cerebro


def test_our_strategies_get_the_command_lines_names(cerebro, tmp_path):
    cerebro.addstrategy(EqualWeight)
    cerebro.addstrategy(SPXHold)
    summary = write_report(cerebro.run(), str(tmp_path))
    assert list(summary["strategies"]) == ["equal", "spx"]
    assert not summary["simulated"]
    assert "SPX buy and hold" in (tmp_path / "report.html").read_text("utf-8")


def test_any_strategy_needs_one_of_our_analyzers(cerebro, tmp_path):
    cerebro.addstrategy(Mine)
    with pytest.raises(InputError, match="addanalyzer"):
        write_report(cerebro.run()[0], tmp_path)
    cerebro.addanalyzer(Turnover)
    summary = write_report(cerebro.run()[0], tmp_path, simulated=True)
    assert summary["strategies"]["Mine"]["days"] == 69
    assert summary["simulated"]


def test_optstrategy_results_are_numbered(cerebro, tmp_path):
    cerebro.optstrategy(EqualWeight, rebalance_every=[1, 20])
    cerebro.addanalyzer(Turnover)
    daily, monthly = write_report(cerebro.run(), tmp_path)["strategies"].items()
    assert (daily[0], monthly[0]) == ("equal 1", "equal 2")
    assert daily[1]["turnover_mean"] > monthly[1]["turnover_mean"]


@pytest.mark.parametrize("run", [None, [], "hmm", EqualWeight, pd.Series([0.01]), {"a": 1}])
def test_anything_else_is_refused(run, tmp_path):
    with pytest.raises(InputError, match=r"cerebro\.run\(\)"):
        write_report(run, tmp_path)


def test_cash_prices_become_returns_on_the_same_days(make, tmp_path):
    result = make.equal(make.market(70))
    days = pd.bdate_range("2020-12-01", "2021-06-01", tz="America/New_York")
    cash = pd.Series([1.0002**n for n in range(len(days))], days)
    figures = write_report(result, tmp_path, cash_prices=cash.to_frame())["strategies"]["strategy"]
    excess = result.returns - 0.0002
    assert figures["excess_sharpe"] == pytest.approx(excess.mean() / excess.std() * 252**0.5)
    for bad, message in (
        (cash.iloc[40:], "must run from"),
        (cash.iloc[:40], "must run from"),
        (cash * 0, "look like returns"),
        (cash.to_numpy(), "Series indexed by date"),
    ):
        with pytest.raises(InputError, match=message):
            write_report(result, tmp_path, cash_prices=bad)
