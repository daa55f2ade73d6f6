"""A user's program, as written against release b0060a3: every stable name, on simulated prices.

It prints its figures as JSON. Never edit it to suit a later release.
"""

import json
import warnings

import backtrader as bt
import numpy as np

from regimebt.analyzers import EffectiveN, Turnover
from regimebt.common import InputError, RegimeWarning
from regimebt.feeds import add_feeds, read_prices, simulate_prices
from regimebt.regimes import (
    EnsembleSettings,
    Forecast,
    Forecaster,
    HMMEnsemble,
    HMMSettings,
    KNNSettings,
    LongRun,
    NearestNeighbors,
    VolatilityBlend,
    WassersteinHMM,
)
from regimebt.reports import Result, write_report
from regimebt.strategies import (
    ControlStrategy,
    EqualWeight,
    ForecastStrategy,
    KNNStrategy,
    RegimeIndicator,
    SPXHold,
    WassersteinHMMStrategy,
)

FEATURES = {"volatility_window": 10, "mean_window": 5, "regime_assets": ["SPX", "BOND"]}
CHAINS = {**FEATURES, "max_states": 3, "templates": 3, "template_smoothing": 0.1}


class Recent(Forecaster):
    min_history = 30

    def forecast(self):
        rows = self.returns[-30:]
        return Forecast(rows.mean(axis=0), np.cov(rows.T))


class Watcher(bt.Strategy):
    def __init__(self):
        self.view = RegimeIndicator(*self.datas, preset="robust", chains=2, **CHAINS)


def run(strategy, **params):
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, prices)
    cerebro.broker.setcash(1e6)
    cerebro.addstrategy(strategy, **params)
    cerebro.addanalyzer(Turnover, _name="turnover")
    cerebro.addanalyzer(EffectiveN, _name="n_eff")
    return cerebro.run()[0]


warnings.simplefilter("ignore", RegimeWarning)
simulated, truth = simulate_prices(days=160, seed=0, regimes=True)
simulated[["SPX", "BOND", "GOLD"]].to_csv("simulated.csv")
prices = read_prices("simulated.csv", date_order="ymd")
assert len(truth) == len(prices)

runs = {
    "hmm": run(WassersteinHMMStrategy, validation_days=30, **CHAINS),
    "robust": run(WassersteinHMMStrategy, preset="robust", chains=2, threads=1, **CHAINS),
    "knn": run(KNNStrategy, neighbors=20, **FEATURES),
    "control": run(ControlStrategy, volatility_target=0.03, bounds={"GOLD": (0, 0.2)}),
    "own": run(ForecastStrategy, forecaster=Recent(), max_turnover=0.1),
    "equal": run(EqualWeight, rebalance_every=5, whole_shares=True),
    "spx": run(SPXHold, asset="GOLD"),
}
figures = {}
for name, strategy in runs.items():
    assert isinstance(strategy.result, Result) and strategy.assets
    figures[name] = [
        len(strategy.result.returns),
        float((1 + strategy.result.returns).prod()),
        strategy.analyzers.turnover.get_analysis()["mean"],
        strategy.analyzers.n_eff.get_analysis()["median"],
    ]
for name in ("hmm", "robust"):
    regimes = runs[name].result.regimes
    assert list(regimes.probabilities) == list(regimes.means.index) == ["A", "B", "C"]
    assert regimes.n_states.min() >= 2 and regimes.distance.min() >= 0
    assert regimes.volatilities.shape == (3, 3) and len(regimes.usual_volatility) == 3
assert runs["robust"].result.regimes.disagreement.between(0, 1).all()

for forecaster in (
    WassersteinHMM(HMMSettings(validation_days=30, **CHAINS)),
    HMMEnsemble(EnsembleSettings(chains=2, quick_chains=1, **CHAINS)),
    NearestNeighbors(KNNSettings(neighbors=20, **FEATURES)),
    VolatilityBlend(LongRun(), rehearsal_days=20),
):
    *_, (day, forecast) = forecaster.walk(prices, start="2010-08-02")
    assert day == prices.index[-1] and np.isfinite(forecast.log_score(np.zeros(3)))
    assert forecast.regimes is None or forecast.regimes.label in forecast.regimes.letters
    figures[type(forecaster).__name__] = np.sqrt(forecast.covariance.diagonal()).tolist()

view = run(Watcher).view
assert view.regime[0] in (0, 1, 2) and view.p_f[0] == 0
assert abs(view.p_a[0] + view.p_b[0] + view.p_c[0] - 1) < 1e-9

summary = write_report({"robust": runs["robust"]}, "report", cash_prices=None, simulated=True)
assert summary["simulated"] and summary["strategies"]["robust"]["latest_regime"]["regime"]

try:
    run(EqualWeight, rebalance_every=0)
except InputError as error:
    assert isinstance(error, ValueError)
    print(json.dumps(figures, indent=1))
