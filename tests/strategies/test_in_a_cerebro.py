"""Our classes under Backtrader's conventions: params, subclasses, optstrategy, plots."""

import multiprocessing
import subprocess
import sys
from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from cerebros import Momentum, all_bars, cerebro_on, run
from markets import QUICK_CHAINS, QUICK_HMM, QUICK_KNN, QUICK_ROBUST, prices, with_another_future

from regimebt.common import InputError
from regimebt.regimes import Forecast, Forecaster
from regimebt.strategies import (
    ControlStrategy,
    EqualWeight,
    ForecastStrategy,
    KNNStrategy,
    RegimeIndicator,
    SPXHold,
    WassersteinHMMStrategy,
)

CLOSES = prices(140)
MODELS = {
    "hmm": (WassersteinHMMStrategy, QUICK_HMM),
    "knn": (KNNStrategy, QUICK_KNN),
    "robust": (WassersteinHMMStrategy, QUICK_ROBUST),
    "control": (ControlStrategy, {"volatility_target": 0.03}),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("coc", [True, False])
def test_later_prices_change_no_earlier_weight(model, coc):
    strategy, params = MODELS[model]
    whole, changed, cut = (
        run(cerebro_on(closes, coc=coc), strategy, trade_penalty=1e-6, **params).result
        for closes in (CLOSES, with_another_future(CLOSES, 115), CLOSES.iloc[:116])
    )
    day = CLOSES.index[115]
    assert len(whole.weights[:day]) > 25
    for other in (changed, cut):
        pd.testing.assert_frame_equal(other.weights[:day], whole.weights[:day], check_exact=True)
        pd.testing.assert_frame_equal(
            other.decisions.target[:day], whole.decisions.target[:day], check_exact=True
        )
    assert not np.allclose(changed.weights, whole.weights, atol=0.01)


@pytest.mark.parametrize("start", ["2010-03-01", pd.Timestamp("2010-03-01").date(), "2010-02-27"])
def test_start_is_the_first_decision_day(start):
    result = run(cerebro_on(CLOSES, coc=True), EqualWeight, start=start).result
    assert result.returns.index[0] == pd.Timestamp("2010-03-02")


def test_orders_that_the_history_cannot_support_join_later():
    params = {
        **QUICK_HMM,
        "max_states": 6,
        "templates": 2,
        "order_penalty": 0.0,
        "fit_on_validation": True,
    }
    orders = run(cerebro_on(prices(200)), WassersteinHMMStrategy, **params).result.regimes.n_states
    assert orders.iloc[0] <= 3
    assert orders.max() > 3


def test_rebalance_every_trades_on_those_days_alone():
    result = run(
        cerebro_on(CLOSES, coc=True), ForecastStrategy, forecaster=Momentum(), rebalance_every=5
    ).result
    assert set(np.flatnonzero(result.traded) % 5) == {0}


def test_bounds_groups_turnover_cap_and_constraints_reach_the_weights():
    limits = {
        "bounds": {"SPX": (0.2, 0.4)},
        "groups": {"havens": (["BOND", "GOLD"], 0.0, 0.75)},
        "max_turnover": 0.02,
        "constraints": lambda weights, assets: [weights[assets.index("GOLD")] <= 0.25],
    }
    result = run(
        cerebro_on(CLOSES[:50], coc=True), ForecastStrategy, forecaster=Momentum(), **limits
    ).result
    target = result.decisions.target
    assert target["SPX"].between(0.25 - 1e-6, 0.4 + 1e-6).all()
    assert target["GOLD"].max() == pytest.approx(0.25, abs=1e-6)
    assert result.turnover.max() == pytest.approx(0.02, abs=1e-4)


@pytest.mark.parametrize(
    ("strategy", "params", "message"),
    [
        (WassersteinHMMStrategy, {"max_wieght": 0.5}, "Did you mean 'max_weight'"),
        (EqualWeight, {"strat": "2020-01-01"}, "Did you mean 'start'"),
        (WassersteinHMMStrategy, {"preset": "robsut"}, "Did you mean 'robust'"),
        (WassersteinHMMStrategy, {"chains": 3}, "paper preset has no chains"),
        (KNNStrategy, {"assets": ["SPX"]}, "Raise max_weight"),
        (KNNStrategy, {"assets": ["SPY", "BOND"]}, "Did you mean 'SPX'"),
        (KNNStrategy, {"neighbors": 2.5}, "whole number"),
        (SPXHold, {"asset": "OIL"}, "Unknown feed 'OIL'"),
        (EqualWeight, {"start": 2020}, "start must be a date"),
        (EqualWeight, {"history": CLOSES[["SPX"]]}, "no column 'BOND'"),
        (ForecastStrategy, {}, "needs forecaster="),
        (ForecastStrategy, {"forecaster": Momentum}, "an instance"),
    ],
)
def test_a_wrong_parameter_is_an_error_with_the_fix(strategy, params, message):
    with pytest.raises(InputError, match=message):
        run(cerebro_on(CLOSES), strategy, **params)


def test_a_forecast_that_is_not_finite_is_refused_with_its_day():
    class Broken(Forecaster):
        def forecast(self):
            return Forecast(np.full(3, np.nan), np.eye(3))

    with pytest.raises(InputError, match="On 2010-01-06, Broken did not return"):
        run(cerebro_on(CLOSES), ForecastStrategy, forecaster=Broken())


def test_a_subclass_overrides_the_usual_hooks_without_calling_ours():
    class Mine(KNNStrategy):
        params = (("skip", 3),)

        def __init__(self):
            self.average, self.statuses = bt.ind.SMA(self.data, period=20), []

        def notify_order(self, order):
            self.statuses.append(order.getstatusname())

        def next(self):
            if len(self) % self.p.skip and self.average[0] > 0:
                super().next()

    mine = run(cerebro_on(CLOSES, coc=True), Mine, start=CLOSES.index[60], **QUICK_KNN)
    plain = run(cerebro_on(CLOSES, coc=True), KNNStrategy, start=CLOSES.index[60], **QUICK_KNN)
    expected, plain = mine.result.decisions.expected, plain.result.decisions.expected
    assert "Completed" in mine.statuses
    assert len(expected) == pytest.approx(2 / 3 * len(plain), abs=1)
    np.testing.assert_allclose(expected, plain.loc[expected.index])


def test_two_strategies_in_one_cerebro_keep_their_own_models_and_books():
    shared = Momentum()
    cerebro = cerebro_on(CLOSES, coc=True)
    for aversion in (5, 500):
        cerebro.addstrategy(ForecastStrategy, forecaster=shared, risk_aversion=aversion)
    for together, aversion in zip(cerebro.run(), (5, 500), strict=True):
        alone = run(
            cerebro_on(CLOSES, coc=True),
            ForecastStrategy,
            forecaster=shared,
            risk_aversion=aversion,
        )
        assert together.result.rejected_orders == 0
        np.testing.assert_allclose(together.result.returns, alone.result.returns, atol=1e-9)
    assert not hasattr(shared, "assets")


OPTIMISE = """
import multiprocessing, sys
from cerebros import cerebro_on, run
from markets import QUICK_HMM, prices
from regimebt.analyzers import EffectiveN, Turnover
from regimebt.strategies import WassersteinHMMStrategy

def cerebro(**options):
    made = cerebro_on(prices(110), coc=True, **options)
    made.analyzers.clear()
    made.addanalyzer(Turnover)
    made.addanalyzer(EffectiveN)
    return made

if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    whole = sys.argv[2] == "whole"
    fixed = {**QUICK_HMM, "solver": "cvxpy" if whole else "auto"}
    swept = cerebro(maxcpus=2, optreturn=not whole)
    wrapped = {name: [value] for name, value in fixed.items()}
    swept.optstrategy(WassersteinHMMStrategy, risk_aversion=[5, 500], **wrapped)
    for (found,) in swept.run():
        alone = run(cerebro(), WassersteinHMMStrategy, risk_aversion=found.p.risk_aversion, **fixed)
        for name in ("turnover", "effectiven"):
            analysis = found.analyzers.getbyname(name).get_analysis()
            assert analysis == alone.analyzers.getbyname(name).get_analysis()
        assert found.analyzers.turnover.result.regimes is not None
        print(analysis["mean"])
"""


def python(script, tmp_path, *arguments):
    path = tmp_path / "script.py"
    path.write_text(f"import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r})\n{script}")
    done = subprocess.run(
        [sys.executable, path, *arguments], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("method", "returned"), [("fork", "light"), ("spawn", "light"), ("fork", "whole")]
)
def test_optstrategy_across_processes_equals_single_runs(method, returned, tmp_path):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this platform cannot {method}")
    assert len(set(python(OPTIMISE, tmp_path, method, returned).split())) == 2


PLOT = """
import backtrader.plot, matplotlib
matplotlib.use("Agg", force=True)
from cerebros import all_bars, cerebro_on, run
from markets import QUICK_HMM, prices
from regimebt.strategies import RegimeIndicator, WassersteinHMMStrategy

class Plotted(WassersteinHMMStrategy):
    def __init__(self):
        RegimeIndicator(*self.datas, **QUICK_HMM)

for data in (prices(110), all_bars(prices(110))):
    cerebro = cerebro_on(data, stdstats=True)
    run(cerebro, Plotted, **QUICK_HMM)
    print(len(cerebro.plot(iplot=False)[0][0].axes))
"""


def test_cerebro_plots(tmp_path):
    assert min(map(int, python(PLOT, tmp_path).split())) >= 6


IMPORT = """
import logging, warnings, sys, numpy, pandas, numba, threadpoolctl
def state():
    root = logging.root
    return root.handlers[:], root.level, warnings.filters[:], threadpoolctl.threadpool_info()
before = state()
import regimebt.strategies, regimebt.analyzers, regimebt.feeds, regimebt.reports
assert state() == before
print(*sys.modules)
"""


def test_importing_changes_no_global_state_and_loads_nothing_heavy(tmp_path):
    heavy = {"quantstats", "yfinance", "plotly", "hmmlearn", "cvxpy", "matplotlib", "sklearn"}
    assert not heavy & set(python(IMPORT, tmp_path).split())


@pytest.mark.parametrize("params", [QUICK_HMM, QUICK_ROBUST])
def test_the_indicator_shows_the_strategys_regimes(params):
    class Watcher(bt.Strategy):
        def __init__(self):
            self.regime, self.rows = RegimeIndicator(*self.datas, **params), {}

        def next(self):
            self.rows[pd.Timestamp(self.datetime.date())] = [line[0] for line in self.regime.lines]

    data = all_bars(CLOSES)
    data["BOND"] = data["BOND"].iloc[4:].drop(CLOSES.index[120])
    seen = pd.DataFrame.from_dict(run(cerebro_on(data), Watcher).rows, orient="index")
    expected = run(cerebro_on(data), WassersteinHMMStrategy, **params).result.regimes.probabilities
    assert seen[0].first_valid_index() == expected.index[0]
    np.testing.assert_allclose(seen.loc[expected.index, 1:3], expected)
    np.testing.assert_array_equal(seen.loc[expected.index, 0], expected.to_numpy().argmax(axis=1))


def test_an_indicator_longer_than_the_data_stays_blank():
    class Watcher(bt.Strategy):
        def __init__(self):
            self.regime = RegimeIndicator(*self.datas, **QUICK_CHAINS)

    assert np.isnan(run(cerebro_on(CLOSES), Watcher).regime.array).all()


def test_a_subclass_sees_todays_forecast_before_it_calls_ours():
    class Choosy(ForecastStrategy):
        def next(self):
            if self.forecast and self.forecast.mean[0] > 0:
                super().next()

    decided = run(cerebro_on(CLOSES), Choosy, forecaster=Momentum()).result.decisions.expected.index
    assert list(decided) == list(CLOSES.index[CLOSES["SPX"] > CLOSES["SPX"].shift(10)])


def test_the_indicator_reads_a_feed_that_it_was_not_given():
    params = {**QUICK_ROBUST, "regime_assets": ["GOLD"]}

    class Watcher(bt.Strategy):
        def __init__(self):
            self.regime = RegimeIndicator(*self.datas[:2], **params)

    seen = pd.Series(run(cerebro_on(CLOSES), Watcher).regime.p_a.array, CLOSES.index).dropna()
    traded = run(cerebro_on(CLOSES), WassersteinHMMStrategy, assets=["SPX", "BOND"], **params)
    assert len(seen) > 10
    np.testing.assert_allclose(seen, traded.result.regimes.probabilities["A"])
