"""The figures that real prices must give."""

import json

import backtrader as bt
import pandas as pd
import pytest
from cerebros import cerebro_on, run
from commands import command

from regimebt.evidence.statistics import paper_convention
from regimebt.feeds import add_feeds, read_prices
from regimebt.strategies import EqualWeight, KNNStrategy, SPXHold, WassersteinHMMStrategy


def test_the_papers_window(real_data, tmp_path, capsys):
    window = ("--start", "2023-06-05", "--end", "2026-02-19", "--no-report", "--out", tmp_path)
    assert command(capsys, "--prices", real_data / "paper_universe.csv", *window).status == 0
    found = json.loads((tmp_path / "summary.json").read_text())["strategies"]
    assert {(figures["days"], figures["rejected_orders"]) for figures in found.values()} == {
        (680, 0)
    }
    for name, ratios in (("spx", [1.175, 1.497]), ("equal", [1.588, 2.263])):
        paper = found[name]["paper"]
        assert [paper["sharpe"], paper["sortino"]] == pytest.approx(ratios, abs=0.005)
    hmm, knn, robust = found["hmm"], found["knn"], found["robust"]
    assert 0.002 < hmm["turnover_mean"] < min(0.02, knn["turnover_mean"] / 20)
    assert hmm["max_drawdown"] > -0.09
    assert 2.5 < hmm["n_eff_mean"] < 4.2
    assert knn["n_eff_mean"] == pytest.approx(2, abs=0.2)
    assert robust["sharpe"] > 2.18
    assert robust["max_drawdown"] > -0.0543
    assert robust["turnover_mean"] < 0.008
    assert robust["risk_score"] > hmm["risk_score"] + 0.3


def test_the_papers_knn_reproduces(real_data, tmp_path, capsys):
    prices = real_data / "paper_universe.csv"
    flags = ("--start", "2023-06-01", "--strategies", "knn_published", "--no-report")
    done = command(capsys, "--prices", prices, *flags, "--out", tmp_path)
    found = json.loads((tmp_path / "summary.json").read_text())["strategies"]["knn_published"]
    assert found["paper"]["sharpe"] == pytest.approx(1.81, abs=0.01)
    assert found["paper"]["max_drawdown"] == pytest.approx(-0.1252, abs=0.0005)
    assert found["turnover_mean"] == pytest.approx(0.5665, abs=0.002)
    assert found["n_eff_mean"] == pytest.approx(2.07, abs=0.01)
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    assert "This run 1.81 -12.52% 0.5665 2.07" in lines
    assert "Published 1.81 -12.52% 0.5665 2.07" in lines

    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, read_prices(prices))
    cerebro.broker.setcash(1e6)
    cerebro.broker.set_coc(True)
    cerebro.addstrategy(KNNStrategy, preset="published", start="2023-05-31")
    paper = paper_convention(cerebro.run()[0].result)
    assert paper == pytest.approx(found["paper"], abs=0.002)


@pytest.mark.parametrize(
    ("strategy", "params"),
    [
        (WassersteinHMMStrategy, {"refit_every": 5, "select_every": 60}),
        (KNNStrategy, {}),
        (EqualWeight, {}),
        (SPXHold, {}),
    ],
)
def test_next_open_fills_with_real_gaps_are_seldom_rejected(strategy, params, real_data):
    files = sorted((real_data / "ohlcv").glob("*.csv"))
    frames = {
        path.stem: pd.read_csv(path, index_col=0, parse_dates=True)["2017":"2021"] for path in files
    }
    cerebro = cerebro_on({name: bt.feeds.PandasData(dataname=f) for name, f in frames.items()})
    cerebro.broker.set_slippage_perc(5e-4)
    finished = run(cerebro, strategy, start="2019-01-01", **params)
    spy, result = finished.analyzers.spy, finished.result
    assert result.rejected_orders < 0.005 * len(spy.orders)
    assert min(spy.cash) >= 0
    assert 1 - result.weights.sum(axis=1).mean() < 0.02
