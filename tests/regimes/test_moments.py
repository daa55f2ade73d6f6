"""Weighted moments, features and KNN, against scikit-learn and pandas."""

import numpy as np
import pandas as pd
import pytest
from markets import from_returns, prices
from scipy.stats import multivariate_normal
from sklearn.covariance import ledoit_wolf
from sklearn.neighbors import NearestNeighbors as SklearnNeighbors

from regimebt.common import InputError
from regimebt.regimes import KNNSettings, NearestNeighbors
from regimebt.regimes.hmm.features import Features
from regimebt.regimes.moments import WIDE, _deviations, log_density, weighted_moments
from regimebt.regimes.settings import FeatureSettings


def pandas_features(returns, calibrated_on):
    frame = pd.DataFrame(returns)
    raw = pd.concat([frame, frame.rolling(60).std(), frame.rolling(20).mean()], axis=1).dropna()
    known = raw.loc[: calibrated_on - 1]
    return ((raw - known.mean()) / known.std(ddof=0)).to_numpy()


@pytest.mark.parametrize("width", [1, 4, 30])
def test_whole_number_weights_act_as_repeated_days_in_ledoit_wolf(width):
    rng = np.random.default_rng(width)
    returns = rng.standard_t(5, (80, width)) @ rng.normal(size=(width, width)) / 100
    counts = rng.integers(0, 3, (80, 2))
    moments = weighted_moments(returns, counts.astype(float))
    for k in range(2):
        repeated = returns.repeat(counts[:, k], axis=0)
        np.testing.assert_allclose(moments.means[k], repeated.mean(axis=0), atol=1e-15)
        np.testing.assert_allclose(moments.covariances[k], ledoit_wolf(repeated)[0], atol=1e-15)


def test_features_built_day_by_day_match_pandas_and_keep_their_first_scale():
    returns = np.random.default_rng(0).normal(0, 0.01, (200, 2))
    features = Features(("a", "b"), FeatureSettings())
    for days in (120, 121, 122, 150, 200):
        rows = features.catch_up(returns[:days])
    np.testing.assert_allclose(rows, pandas_features(returns, 120), atol=1e-10)


@pytest.mark.parametrize(
    ("assets", "settings", "series"),
    [
        (8, {}, 8),
        (9, {}, 5),
        (9, {"factors": 0}, 9),
        (4, {"factors": 2}, 2),
        (30, {"regime_assets": ["A1"]}, 1),
    ],
)
def test_wide_universes_are_summarised_by_factors(assets, settings, series):
    features = Features([f"A{i}" for i in range(assets)], FeatureSettings(**settings))
    returns = np.random.default_rng(0).normal(0, 0.01, (100, assets))
    assert features.catch_up(returns).shape == (41, 3 * series)


def test_too_many_series_and_unknown_regime_assets_are_refused():
    with pytest.raises(InputError, match="limit is 20"):
        Features([f"A{i}" for i in range(30)], FeatureSettings(factors=0))
    with pytest.raises(InputError, match="Did you mean 'GOLD'"):
        next(NearestNeighbors(KNNSettings(regime_assets=["gold"])).walk(prices(200)))


@pytest.mark.parametrize("lookback", [None, 70])
def test_knn_averages_the_day_after_each_neighbour(lookback):
    frame = prices(260)
    returns = np.diff(np.log(frame.to_numpy()), axis=0)
    rows = pandas_features(returns, 250)
    walk = NearestNeighbors(KNNSettings(lookback=lookback)).walk(frame, frame.index[250])
    for day, (_, forecast) in zip(range(250, 260), walk, strict=True):
        today = day - 60
        first = today - (lookback or today)
        search = SklearnNeighbors(n_neighbors=50).fit(rows[first:today])
        following = returns[search.kneighbors(rows[[today]])[1][0] + first + 60]
        np.testing.assert_allclose(forecast.mean, following.mean(axis=0), atol=1e-15)
        np.testing.assert_allclose(forecast.covariance, ledoit_wolf(following)[0], atol=1e-15)


@pytest.mark.parametrize(
    ("trigger", "level"), [("mean_trigger", 0.002), ("covariance_trigger", 0.1)]
)
def test_a_knn_trigger_holds_until_the_forecast_has_moved_since_the_last_solve(trigger, level):
    frame = from_returns(np.random.default_rng(0).normal(0, 0.01, (260, 3)))
    forecasts = [f for _, f in NearestNeighbors(KNNSettings(**{trigger: level})).walk(frame)]
    acted = forecasts[0]
    for forecast in forecasts[1:]:
        moved = np.linalg.norm(forecast.mean - acted.mean)
        if trigger == "covariance_trigger":
            moved = np.linalg.norm(forecast.covariance - acted.covariance)
            moved /= np.linalg.norm(acted.covariance)
        assert forecast.hold == (moved <= level)
        acted = acted if forecast.hold else forecast
    assert 5 < sum(forecast.hold for forecast in forecasts) < len(forecasts) - 5


@pytest.mark.parametrize("width", [1, 20, WIDE + 1])
def test_the_log_density_is_scipys_and_nan_for_a_singular_covariance(width):
    rng = np.random.default_rng(width)
    covariance = np.atleast_2d(np.cov(rng.normal(size=(width, 400))))
    point = rng.normal(size=width)
    expected = multivariate_normal(cov=covariance).logpdf(point)
    assert log_density(point, covariance) == pytest.approx(expected, rel=1e-12)
    covariance[-1] = covariance[:, -1] = 0.0
    assert np.isnan(log_density(point, covariance))


def test_the_moments_do_not_depend_on_where_their_arrays_lie():
    rng = np.random.default_rng(0)
    memory = rng.normal(size=400)
    mean = memory[:5]
    for rows in rng.normal(size=(50, 2, 5)):
        beside = _deviations(rows, np.ones(2), mean, memory[6:16].reshape(2, 5))
        assert beside == _deviations(rows, np.ones(2), mean, memory[200:210].reshape(2, 5))
