"""Whole forecasters on plain frames: causal, repeatable, hard to stop, and right when we know."""

import numpy as np
import pandas as pd
import pytest
from markets import QUICK_CHAINS, QUICK_HMM, QUICK_KNN, from_returns, prices, with_another_future

from regimebt.common import InputError
from regimebt.feeds import simulate_prices
from regimebt.regimes import (
    EnsembleSettings,
    HMMEnsemble,
    HMMSettings,
    KNNSettings,
    LongRun,
    NearestNeighbors,
    VolatilityBlend,
    WassersteinHMM,
)
from regimebt.regimes.hmm import em
from regimebt.regimes.hmm.model import Model
from regimebt.regimes.jump.ladder import StressLadder

CLOSES = prices(150)
MAKERS = {
    "hmm": lambda **more: WassersteinHMM(HMMSettings(**QUICK_HMM | more)),
    "knn_unscaled": lambda **more: NearestNeighbors(
        KNNSettings(**QUICK_KNN | more, standardize=False, skip_days=1)
    ),
    "knn": lambda **more: NearestNeighbors(KNNSettings(**QUICK_KNN | more)),
    "ensemble": lambda **more: HMMEnsemble(EnsembleSettings(**QUICK_CHAINS | more, chains=4)),
    "robust": lambda **more: VolatilityBlend(MAKERS["ensemble"](**more)),
    "control": lambda **_: VolatilityBlend(LongRun()),
}


def path(forecaster, closes=CLOSES, start=None):
    """One row a day: the mean, the covariance and any regime probabilities."""
    rows = {
        day: np.hstack([f.mean, f.covariance.ravel(), f.regimes.probabilities if f.regimes else []])
        for day, f in forecaster.walk(closes, start)
    }
    return pd.DataFrame.from_dict(rows, orient="index")


@pytest.mark.parametrize("name", MAKERS)
def test_later_prices_change_no_earlier_forecast(name):
    options, day = {"regime_assets": None, "factors": 2}, CLOSES.index[120]
    whole = path(MAKERS[name](**options), CLOSES, CLOSES.index[100])
    changed = path(MAKERS[name](**options), with_another_future(CLOSES, 120), CLOSES.index[100])
    pd.testing.assert_frame_equal(changed[:day], whole[:day], check_exact=True)
    assert not changed.iloc[21].equals(whole.iloc[21])


@pytest.mark.parametrize("name", MAKERS)
def test_a_forecaster_starts_afresh_each_walk(name):
    forecaster = MAKERS[name]()
    pd.testing.assert_frame_equal(path(forecaster), path(forecaster), check_exact=True)


@pytest.mark.parametrize("name", ["hmm", "ensemble"])
def test_the_seed_matters(name):
    assert not np.allclose(path(MAKERS[name](seed=1)), path(MAKERS[name](seed=2)))


def test_the_ensembles_letters_are_the_ladders_whatever_the_start_or_seed():
    returns = np.diff(np.log(CLOSES.to_numpy()), axis=0)
    expected = StressLadder(list(CLOSES), 3, ["SPX", "BOND"]).extend(returns)[-30:]
    for seed, start in enumerate([None, CLOSES.index[-30]]):
        views = [f.regimes for _, f in MAKERS["robust"](seed=seed).walk(CLOSES, start)][-30:]
        np.testing.assert_allclose([view.probabilities for view in views], expected, atol=1e-12)
        assert 0 < max(view.disagreement for view in views) < 1


def test_a_lone_chain_agrees_with_itself():
    lone = HMMEnsemble(EnsembleSettings(**QUICK_CHAINS, chains=1))
    assert {f.regimes.disagreement for _, f in lone.walk(CLOSES)} == {0}


def test_the_thread_count_changes_nothing():
    pd.testing.assert_frame_equal(
        path(MAKERS["ensemble"](threads=1)), path(MAKERS["ensemble"](threads=3)), check_exact=True
    )


@pytest.mark.parametrize("name", ["hmm", "ensemble"])
def test_permuting_the_states_of_every_start_changes_no_forecast_or_label(name, monkeypatch):
    expected, cold_start, rng = path(MAKERS[name]()), em.cold_start, np.random.default_rng(0)

    def shuffled(*arguments):
        model = cold_start(*arguments)
        order = rng.permutation(model.order)
        moves = np.ascontiguousarray(model.transitions[order][:, order])
        return Model(moves, model.means[order], model.covariances[order])

    monkeypatch.setattr(em, "cold_start", shuffled)
    np.testing.assert_allclose(path(MAKERS[name]()), expected, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(("name", "days"), [("hmm", 100), ("ensemble", 300)])
def test_both_engines_give_the_same_forecasts(name, days):
    closes = prices(days)
    fast, reference = (
        path(MAKERS[name](engine=engine), closes, closes.index[-12])
        for engine in ("fast", "hmmlearn")
    )
    np.testing.assert_allclose(fast, reference, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("name", MAKERS)
@pytest.mark.parametrize("fault", ["20 sigma", "constant", "duplicate", "all constant", "wakes up"])
def test_awkward_markets_do_not_stop_a_forecaster(name, fault):
    returns = np.random.default_rng(0).normal(0, 0.01, (125, 3))
    if fault == "20 sigma":
        returns[[60, 110, -1]] = -0.2
    elif fault == "duplicate":
        returns[:, 1] = returns[:, 0]
    else:
        returns[: 110 if fault == "wakes up" else None, : 3 if fault == "all constant" else 1] = 0
    forecasts = [f for _, f in MAKERS[name]().walk(from_returns(returns, list(CLOSES)))]
    assert len(forecasts) > 30
    for forecast in forecasts:
        assert np.isfinite(forecast.mean).all()
        assert np.linalg.eigvalsh(forecast.covariance).min() > -1e-15
        assert forecast.regimes is None or forecast.regimes.probabilities.sum() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(2))
def test_the_papers_labels_recover_the_true_regimes_of_the_simulated_market(seed):
    forecaster = WassersteinHMM(HMMSettings(refit_every=10, select_every=100, tolerance=0.5))
    closes, truth = simulate_prices(3000, seed)
    labels = pd.Series(
        {day: f.regimes.label for day, f in forecaster.walk(closes, closes.index[1500])}
    )
    table = pd.crosstab(labels, truth)
    # Reading each letter as its commonest true regime, against always guessing the commonest.
    errors, blind = 1 - table.max(axis=1).sum() / len(labels), 1 - table.sum().max() / len(labels)
    assert errors < 0.8 * blind  # the 60-day window lags regimes that last 60 to 170 days


@pytest.mark.parametrize("seed", range(2))
def test_default_windows_recover_regimes_that_last(seed):
    truth = np.tile([0, 1, 2], 3).repeat(400)
    scales = np.array([[0.005, 0.003, 0.008], [0.01, 0.009, 0.008], [0.03, 0.004, 0.02]])
    closes = from_returns(np.random.default_rng(seed).normal(size=(3600, 3)) * scales[truth])
    forecaster = WassersteinHMM(HMMSettings(refit_every=10, select_every=100, tolerance=0.5))
    labels = [f.regimes.label for _, f in forecaster.walk(closes, closes.index[2401])]
    assert pd.crosstab(np.array(labels), truth[2400:]).max(axis=1).sum() > 0.9 * 1200


def test_order_selection_finds_two_plain_regimes_and_labels_the_calm_one_a():
    rng = np.random.default_rng(0)
    wild = np.arange(1300) // 130 % 2 == 1
    closes = from_returns(rng.normal(size=(1300, 2)) * np.where(wild, 0.03, 0.005)[:, None])
    settings = HMMSettings(
        volatility_window=5, mean_window=3, min_states=1, max_states=2, templates=2
    )
    views = [f.regimes for _, f in WassersteinHMM(settings).walk(closes, closes.index[1001])]
    assert {view.n_states for view in views} == {2}
    assert (
        np.mean([view.label == "AB"[int(w)] for view, w in zip(views, wild[1000:], strict=True)])
        > 0.95
    )
    np.testing.assert_allclose(views[-1].volatilities, [[0.005] * 2, [0.03] * 2], rtol=0.5)


@pytest.mark.parametrize(
    ("closes", "message"),
    [(CLOSES[:20], "needs 88 days"), (CLOSES[::-1], "ascend"), (CLOSES.shift(), "no gaps")],
)
def test_walk_refuses_what_it_cannot_use(closes, message):
    with pytest.raises(InputError, match=message):
        path(MAKERS["hmm"](), closes)
