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


def test_optstrategy_results_are_named_by_their_parameters(cerebro, tmp_path):
    cerebro.optstrategy(EqualWeight, rebalance_every=[1, 20])
    cerebro.addanalyzer(Turnover)
    daily, monthly = write_report(cerebro.run(), tmp_path)["strategies"].items()
    assert (daily[0], monthly[0]) == ("equal (rebalance_every=1)", "equal (rebalance_every=20)")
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


class Late(bt.Strategy):
    params = (("wait", 30),)

    def next(self):
        if len(self) == self.p.wait:
            self.buy(size=50)


def own_run(make, wait):
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, 100 * (1 + make.market(140)).cumprod())
    cerebro.addstrategy(Late, wait=wait)
    cerebro.addanalyzer(Turnover)
    cerebro.addanalyzer(bt.analyzers.TimeReturn)
    return cerebro.run()[0]


def test_days_before_the_first_trade_are_named_and_start_counts_them(make, tmp_path):
    run = own_run(make, 30)
    assert write_report(run, tmp_path)["strategies"]["Late"]["days"] == 110
    for page in ("report.html", "Late/tearsheet.html"):
        text = (tmp_path / page).read_text("utf-8")
        assert "first trade: Late on 15 Feb 2021, after 29 days in cash" in text
        assert "start=&#34;2021-01-05&#34;" in text
    truth = pd.Series(run.analyzers.timereturn.get_analysis()).iloc[1:]
    for start in ("2000-01-01", "2021-01-20", "2021-03-01"):
        summary = write_report(run, tmp_path, start=start)
        daily = pd.read_csv(tmp_path / "Late/daily.csv", index_col=0, parse_dates=True)
        assert list(daily.index) == list(truth[start:].index)
        assert daily["return"].tolist() == pytest.approx(truth[start:].tolist())
        assert summary["verdict"]["conditions"] == []
    for bad, message in (("2030-01-01", "Late ends on 2021-07-16"), ("soon", "YYYY-MM-DD")):
        with pytest.raises(InputError, match=message):
            write_report(run, tmp_path, start=bad)


def test_a_later_start_cuts_a_models_decisions_too(make, tmp_path):
    summary = write_report({"hmm": make.model(make.market(100))}, tmp_path, start="2021-03-01")
    figures = summary["strategies"]["hmm"]
    assert figures["days"] == sum(regime["days"] for regime in figures["regimes"].values()) == 60
    trades = (tmp_path / "report.html").read_text("utf-8").partition('id="trades"')[2]
    assert "Apr 2021: moved" in trades and "Jan 2021: moved" not in trades


def test_own_strategies_are_compared_with_a_baseline_or_a_control(make, tmp_path):
    plain, gated = own_run(make, 1), own_run(make, 30)
    summary = write_report({"plain": plain, "gated": gated}, tmp_path, baseline="plain")
    assert summary["verdict"]["headline"] == "gated shows no clear difference from plain."
    ours, theirs = (run.analyzers.turnover.result.returns.iloc[-110:] for run in (gated, plain))
    gap = summary["strategies"]["gated"]["evidence"]["versus"]["plain"]
    expected = (ours.mean() / ours.std() - theirs.mean() / theirs.std()) * 252**0.5
    assert gap["low"] < gap["value"] == pytest.approx(expected)
    assert "Benchmark: plain" in (tmp_path / "gated/tearsheet.html").read_text("utf-8")

    summary = write_report({"control": plain, "gated": gated}, tmp_path)
    assert summary["strategies"]["gated"]["evidence"]["versus"]["control"]["low"] == gap["low"]
    assert summary["verdict"]["lines"][-1].startswith("Against Control: gated ")
    assert "no regimes" not in str(summary["verdict"])


def test_a_baseline_must_be_another_strategy_that_traded(make, tmp_path):
    market = make.market(70)
    results = {"a": make.hold(market), "b": make.idle(market)}
    with pytest.raises(InputError, match=r"\('a', 'b'\), not 'c'"):
        write_report(results, tmp_path, baseline="c")
    with pytest.raises(InputError, match="only strategy"):
        write_report({"a": results["a"]}, tmp_path, baseline="a")
    verdict = write_report(results, tmp_path, baseline="b")["verdict"]
    assert verdict["reference"] == "equal"
    assert verdict["conditions"][0].startswith("The baseline b never traded")
