import doctest
from types import SimpleNamespace

import backtrader as bt
import pandas as pd
import pytest

from regimebt import strategies
from regimebt.analyzers import Turnover
from regimebt.common import InputError
from regimebt.common.catalog import CATALOG
from regimebt.feeds import add_feeds
from regimebt.reports import write_report
from regimebt.strategies import EqualWeight, SPXHold

pytestmark = pytest.mark.usefixtures("no_tearsheets")


class Mine(bt.Strategy):
    def nextstart(self):
        self.buy(size=50)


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
        (100 * (1 + make.market(70)["SPX"] * 5).cumprod(), "risky asset"),
        (cash.to_numpy(), "Series indexed by date"),
    ):
        with pytest.raises(InputError, match=message):
            write_report(result, tmp_path, cash_prices=bad)


def test_a_yield_earns_interest_over_weekends_too(make, tmp_path):
    result = make.equal(make.market(70))
    yields = pd.Series(0.0365, pd.bdate_range("2020-12-01", "2021-06-01"))
    summary = write_report(result, tmp_path, cash_prices=yields, cash_values="annual-fraction")
    excess = result.returns - (1.0001 ** (1 + 2 * (result.returns.index.day_of_week == 0)) - 1)
    ratio = summary["strategies"]["strategy"]["excess_sharpe"]
    assert ratio == pytest.approx(excess.mean() / excess.std() * 252**0.5)
    assert "annual yields" in summary["notes"][0]


def test_a_strategy_of_ones_own_gets_regimes_when_they_are_given(make, tmp_path):
    market = make.market(70)
    result, ladder = make.equal(market), make.ladder(market)
    write_report(result, tmp_path)
    assert "regimes=label_regimes(prices)" in (tmp_path / "report.html").read_text("utf-8")
    assert write_report(result, tmp_path, regimes=ladder)["backdrop"]["today"]["name"] == "crisis"
    for bad in (market, ladder["regime"], ladder.reset_index(), ladder.drop(columns="p_B")):
        with pytest.raises(InputError, match="label_regimes"):
            write_report(result, tmp_path, regimes=bad)


def test_the_docstrings_example_runs(cerebro, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cerebro.addstrategy(EqualWeight)
    names = {"cerebro": cerebro, "write_report": write_report}
    example = doctest.DocTestParser().get_doctest(write_report.__doc__, names, "", None, None)
    assert doctest.DocTestRunner().run(example) == (0, 2)


@pytest.mark.parametrize(
    ("strategy", "params", "name"),
    [
        *((entry.class_name, entry.params, name) for name, entry in CATALOG.items()),
        ("JumpStrategy", {"tilt": 0}, "untimed"),
        ("ForecastStrategy", {}, "ForecastStrategy"),
    ],
)
def test_a_strategy_is_named_as_the_catalog_describes_it(make, tmp_path, strategy, params, name):
    finished = SimpleNamespace(
        strategycls=getattr(strategies, strategy),
        params=SimpleNamespace(**{"tilt": 0.25, **params}),
        result=make.equal(make.market(5)),
    )
    assert list(write_report(finished, tmp_path)["strategies"]) == [name]
