"""The blend against a plain pandas and SciPy one, and its factor form where the truth is known."""

import numpy as np
import pandas as pd
import pytest
from markets import from_returns, with_another_future
from scipy.special import softmax
from scipy.stats import multivariate_normal, norm

from regimebt.common import InputError
from regimebt.regimes import Forecast, Forecaster, LongRun, VolatilityBlend
from regimebt.regimes.blend import forecaster as blend
from regimebt.regimes.blend.mixture import ANCHOR_SHARES, HALF_LIVES, TEMPERATURE, EwmaMixture


def as_correlation(covariance):
    scale = np.sqrt(covariance.diagonal())
    return (covariance / np.outer(scale, scale) + 1e-6 * np.eye(len(scale))) / 1.000001


def plain_blend(returns, first):
    """The covariance after the last row, with candidates scored from `first` rows on."""
    count = returns.shape[1]

    def running(values):
        return [pd.DataFrame(values).ewm(halflife=h).mean().to_numpy() for h in HALF_LIVES]

    squares = running(returns**2)
    before = np.vstack([np.zeros(count), squares[2][:-1]])
    units = returns / np.sqrt(np.maximum(before, returns**2 / 100))
    products = running(np.array([np.outer(row, row).ravel() for row in units]))
    scores = np.zeros((2, 30))
    for days in range(first, len(returns) + 1):
        slow = np.atleast_2d(np.cov(returns[:days].T, ddof=0))
        fast = [as_correlation(part[days - 1].reshape(count, count)) for part in products]
        variances = [
            (1 - s) * v[days - 1] + s * np.diag(slow) for v in squares for s in ANCHOR_SHARES
        ]
        matrices = [(1 - s) * c + s * as_correlation(slow) for c in fast for s in ANCHOR_SHARES]
        scale = np.sqrt(softmax(scores[0] / 5) @ variances)
        if days == len(returns):
            return np.tensordot(softmax(scores[1] / 5), matrices, 1) * np.outer(scale, scale)
        scores *= 0.5 ** (1 / 252)
        scores[0] += norm.logpdf(returns[days], 0, np.sqrt(variances)).sum(axis=1)
        scores[1] += [multivariate_normal.logpdf(returns[days] / scale, cov=c) for c in matrices]


@pytest.mark.parametrize("assets", [1, 4])
def test_the_blend_matches_a_plain_one(assets):
    rng = np.random.default_rng(assets)
    returns = rng.standard_t(4, (90, assets)) @ rng.normal(size=(assets, assets)) / 100
    closes = from_returns(returns)
    *_, (_, forecast) = VolatilityBlend(LongRun(), 10).walk(closes, closes.index[80])
    np.testing.assert_allclose(forecast.covariance, plain_blend(returns, 70), rtol=1e-8)


def test_an_anchor_that_is_no_covariance_is_refused():
    class Impossible(Forecaster):
        def forecast(self):
            return Forecast(np.zeros(2), np.array([[1.0, 2.0], [2.0, 1.0]]))

    closes = from_returns(np.random.default_rng(0).normal(0, 0.01, (9, 2)))
    with pytest.raises(InputError, match="positive semi-definite"):
        list(VolatilityBlend(Impossible()).walk(closes))


def factor_market(days, assets=130):
    rng = np.random.default_rng(0)
    loadings = rng.normal([0.01, 0, 0], 0.004, (assets, 3))
    truth = loadings @ loadings.T + np.diag(rng.uniform(0.008, 0.02, assets) ** 2)
    return rng.multivariate_normal(np.zeros(assets), truth, days), truth


def test_a_wide_universe_gets_a_factor_form_that_is_nearer_the_truth(monkeypatch):
    returns, truth = factor_market(400)

    def divergence():
        closes = from_returns(returns)
        _, forecast = next(VolatilityBlend(LongRun(), 20).walk(closes, closes.index[-1]))
        ratios = np.linalg.eigvals(np.linalg.solve(forecast.covariance, truth)).real
        return (ratios - np.log(ratios) - 1).sum() / 2

    by_factors = divergence()
    monkeypatch.setattr(blend, "WIDE", 1000)
    assert by_factors < 2 < divergence() / 4


def test_the_factor_form_is_causal_and_survives_constant_and_duplicate_assets():
    returns, _ = factor_market(130)
    returns[:, 0], returns[:, 1] = 0.0, returns[:, 2]
    closes = from_returns(returns)
    whole, changed = (
        np.array(
            [f.covariance for _, f in VolatilityBlend(LongRun(), 5).walk(frame, frame.index[120])]
        )
        for frame in (closes, with_another_future(closes, 127))
    )
    assert (whole[:8] == changed[:8]).all() and not np.allclose(whole[8], changed[8])
    assert all(np.isfinite(Forecast(returns[0], c).log_score(returns[0])) for c in whole)


@pytest.mark.parametrize("assets", [2, 3, 7, 30])  # the point ends a band of rows, or begins one
def test_each_candidate_gets_its_gaussian_score(assets):
    rng = np.random.default_rng(assets)
    table = np.array([np.cov(rng.normal(size=(assets, 99))) for _ in range(len(HALF_LIVES) + 1)])
    point = rng.normal(size=assets)
    candidates = [(1 - s) * row + s * table[-1] for row in table[:-1] for s in ANCHOR_SHARES]
    scores = np.array([multivariate_normal(cov=each).logpdf(point) for each in candidates])
    mixture = EwmaMixture()
    mixture.score_covariances(table, point)
    expected = np.tensordot(softmax(scores / TEMPERATURE), candidates, 1)
    np.testing.assert_allclose(mixture.mix(table), expected, atol=1e-12)
