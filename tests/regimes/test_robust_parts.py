"""The blend and the shrinkage, where the right answer is known."""

import numpy as np
import pytest
from markets import from_returns
from scipy.stats import multivariate_normal

from regimebt.feeds import simulate_prices
from regimebt.regimes import Forecast, Forecaster, LongRun, VolatilityBlend
from regimebt.regimes.hmm.outcomes import Outcomes
from regimebt.regimes.presets import control, preset_forecaster


def scores(forecaster, closes, first):
    following = np.diff(np.log(closes.to_numpy()), axis=0)[first:]
    forecasts = forecaster.walk(closes[:-1], closes.index[first])
    return np.array([f.log_score(row) for (_, f), row in zip(forecasts, following, strict=True)])


def test_the_risk_score_is_a_zero_mean_gaussian_log_density():
    covariance, returns = np.array([[4e-4, 1e-4], [1e-4, 1e-4]]), np.array([0.01, -0.02])
    expected = multivariate_normal(cov=covariance).logpdf(returns)
    assert Forecast(np.ones(2), covariance).log_score(returns) == pytest.approx(expected)


def test_the_long_run_is_the_sample_covariance():
    values = np.random.default_rng(0).normal(size=(50, 2))
    _, forecast = list(LongRun().walk(from_returns(np.tile(values, (2, 1)))))[-1]
    np.testing.assert_allclose(forecast.covariance, np.cov(values, rowvar=False, ddof=0))


@pytest.mark.parametrize(("error", "loss"), [(1.0, 0.02), (3.0, 0.1)])
def test_the_blend_keeps_a_true_anchor_and_drops_a_false_one(error, loss):
    truth = 1e-4 * np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]])

    class Fixed(Forecaster):
        def __init__(self, covariance):
            self.covariance = covariance

        def forecast(self):
            return Forecast(np.zeros(3), self.covariance)

    closes = from_returns(np.random.default_rng(0).multivariate_normal(np.zeros(3), truth, 900))
    anchor = Fixed(truth if error == 1 else error * np.diag(truth.diagonal()))
    best = scores(Fixed(truth), closes, 500).mean()
    assert scores(VolatilityBlend(anchor), closes, 500).mean() > best - loss
    assert error == 1 or scores(anchor, closes, 500).mean() < best - 5 * loss


@pytest.mark.parametrize(("signal", "most_error"), [(0.0, 0.05), (0.05, 0.9), (0.5, 1.05)])
def test_shrinkage_removes_noise_and_keeps_signal(signal, most_error):
    rng, days = np.random.default_rng(0), np.array([1000.0, 300.0, 100.0, 50.0])
    before, after, states = 0.0, 0.0, Outcomes(np.ones((1, 5)), np.array([4]))
    for _ in range(200):
        truth = rng.normal(0, signal, (4, 5))
        seen = truth + rng.normal(size=(4, 5)) / np.sqrt(days)[:, None]
        long_run = days @ seen / days.sum()
        states.days, states.means, states.variances = days, seen, np.ones((4, 5))
        shrunk = states.shrunk_means(long_run)
        before += ((seen - truth) ** 2).sum()
        after += ((shrunk - (truth if signal else long_run)) ** 2).sum()
    assert after < most_error * before


@pytest.mark.parametrize("regimes", [True, False])
def test_regimes_improve_the_risk_forecast_only_where_they_exist(regimes):
    closes = simulate_prices(2500, regimes=regimes)[0]
    robust = preset_forecaster("robust", {"chains": 5, "refit_every": 100, "tolerance": 0.5})
    gain = (scores(robust, closes, 1500) - scores(control({}), closes, 1500)).mean()
    assert gain > 0.03 if regimes else abs(gain) < 0.015
