"""Forecasters on assets that list and delist."""

import numpy as np
import pytest

from regimebt.common import InputError
from regimebt.regimes import Forecast, Forecaster
from regimebt.regimes.long_run import LongRun
from regimebt.regimes.universe import ChangingUniverse, filled

SEASONING = 40


class Strict(LongRun):
    """Would notice a NaN. `starts` is shared by its copies."""

    starts: list = []  # noqa: RUF012

    def update(self, returns):
        assert np.isfinite(returns).all()
        if not len(self.returns):
            self.starts.append((self.assets, self.known_from))
        super().update(returns)


def market(days, count, seed=0):
    rng = np.random.default_rng(seed)
    factor = rng.normal(4e-4, 0.01, (days, 1))
    return factor * np.linspace(0.5, 1.5, count) + rng.normal(0, 0.008, (days, count))


def walk(returns, model=None, first=100):
    """{day: forecast}, with membership as the strategies tell it."""
    Strict.starts.clear()
    universe = ChangingUniverse(model or Strict())
    universe.start([f"A{i}" for i in range(returns.shape[1])])
    forecasts = {}
    for day, row in enumerate(returns):
        universe.update(row)
        if day >= first:
            universe.admit(~np.isnan(returns[max(day + 1 - SEASONING, 0) : day + 1]).any(axis=0))
            if day + 1 >= universe.min_history:
                forecasts[day] = universe.checked_forecast()
    return forecasts, universe


def test_a_universe_that_never_changes_is_a_fixed_one():
    returns = market(120, 3)
    forecasts, universe = walk(returns)
    np.testing.assert_allclose(forecasts[119].covariance, np.cov(returns.T, ddof=0))
    assert not universe.fallbacks


def test_a_young_asset_shortens_no_history():
    returns = market(400, 3)
    returns[:300, 2] = np.nan
    forecasts, universe = walk(returns)
    assert np.isnan(forecasts[338].mean[2]) and np.isfinite(forecasts[339].covariance).all()
    np.testing.assert_allclose(forecasts[399].mean[:2], returns[:, :2].mean(axis=0))
    np.testing.assert_allclose(forecasts[399].covariance[:2, :2], np.cov(returns[:, :2].T, ddof=0))
    assert Strict.starts == [(("A0", "A1"), (0, 0)), (("A0", "A1", "A2"), (0, 0, 300))]
    assert universe.fallbacks == {"young_asset": 1}


def test_later_listings_and_prices_change_no_earlier_forecast():
    returns = market(300, 14)
    returns[:90, 1] = returns[:110, 2] = returns[140:, 3] = returns[:200, 13] = np.nan
    other = returns[:, :13].copy()
    other[201:] = market(99, 13, seed=1)
    one, two = walk(returns)[0], walk(other)[0]
    for day in range(100, 201):
        np.testing.assert_array_equal(one[day].mean[:13], two[day].mean)
        np.testing.assert_array_equal(one[day].covariance[:13, :13], two[day].covariance)


def test_filled_days_have_the_risk_of_the_hidden_ones():
    truth = market(3000, 30)
    returns = truth.copy()
    returns[:2500, 25:] = returns[1000:1100, 0] = np.nan
    full, known = filled(returns), ~np.isnan(returns)
    assert (full[known] == truth[known]).all()
    np.testing.assert_allclose(full.std(axis=0), truth.std(axis=0), rtol=0.08)
    np.testing.assert_allclose(np.corrcoef(full.T), np.corrcoef(truth.T), atol=0.1)


def test_small_changes_of_a_wide_universe_await_a_restart_and_are_bridged():
    truth = market(360, 50)
    returns = truth.copy()
    returns[:200, 49] = returns[:210, 48] = returns[260:, 0] = returns[262:, 1] = np.nan
    model = Strict()
    model.restart_every = 200
    forecasts, _ = walk(returns, model, first=150)
    assert [assets[0] for assets, _ in Strict.starts] == ["A0", "A2"]
    assert np.isnan(forecasts[349].mean[:2]).all()
    covariance = forecasts[349].covariance[2:, 2:]
    assert np.linalg.eigvalsh(covariance)[0] > 0
    np.testing.assert_allclose(covariance[-2:], np.cov(truth[:, 2:].T)[-2:], rtol=0.3)


def test_when_every_old_asset_ends_the_forecast_waits_for_the_young_ones_history():
    returns = market(300, 2)
    returns[150:, 0] = returns[:130, 1] = np.nan
    forecasts, _ = walk(returns)
    assert sorted(forecasts) == [*range(100, 150), *range(189, 300)]
    assert forecasts[299].mean[1] == pytest.approx(returns[130:, 1].mean())


def test_the_score_leaves_out_assets_without_a_forecast_or_a_return():
    covariance = np.diag([1e-4, np.nan, 4e-4])
    wide = Forecast(np.array([0, np.nan, 0]), covariance).log_score(np.array([0.01, 0.02, np.nan]))
    assert wide == pytest.approx(-np.log(2 * np.pi * 1e-4) / 2 - 0.5)


def test_a_bad_forecast_is_refused_by_the_name_of_its_author():
    class Careless(Forecaster):
        def forecast(self):
            return Forecast(np.zeros(3), np.eye(3))

    returns = market(120, 3)
    returns[:, 2] = np.nan
    with pytest.raises(InputError, match=r"Careless did not return .* shape \(2,\)"):
        walk(returns, Careless())
