"""The loss forecast and its tests, against plain loops, SciPy and simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from regimebt.risk.forecast import (
    RunningForecast,
    curvature_of,
    forecast_losses,
    risk_shares,
    student_tail,
    todays_shortfall,
)
from regimebt.risk.record import christoffersen, kupiec, track_record

UNIT_T = stats.t(3.5, scale=(1.5 / 3.5) ** 0.5)


def series(values):
    return pd.Series(values, pd.bdate_range("1990-01-01", periods=len(values)))


def garch(days, seed):
    shocks = stats.t(5, scale=0.6**0.5).rvs(days, random_state=seed)
    variance, returns = 1e-4, []
    for shock in shocks:
        returns.append(variance**0.5 * shock)
        variance = 2e-6 + 0.08 * returns[-1] ** 2 + 0.9 * variance
    return series(returns)


def literal_scale(past, horizon):
    def ewma(values, half_life):
        return np.average(values, weights=0.5 ** (np.arange(len(values))[::-1] / half_life))

    skewed = past**2 * np.where(past < 0, 1.8, 0.2)
    today = 0.12 * ewma(skewed, 1) + 0.53 * ewma(skewed, 6) + 0.35 * ewma(past**2, 63)
    share = np.mean([0.975**day for day in range(1, horizon + 1)])
    return np.sqrt(horizon * (share * today + (1 - share) * np.mean(past**2)))


@pytest.mark.parametrize(("horizon", "level"), [(1, 0.975), (21, 0.975), (5, 0.9)])
def test_it_equals_the_recipe_done_day_by_day(horizon, level):
    returns = garch(500, 1)
    values, tail = np.log1p(returns.to_numpy()), 1 - level
    scales = [literal_scale(values[: day + 1], horizon) for day in range(500)]
    found = forecast_losses(returns, horizon, level)
    for day in (130, 293, 294, 499):
        starts = range(62, day - day % 21 - horizon + 1)
        ratios = [values[t + 1 : t + 1 + horizon].sum() / scales[t] for t in starts]
        quantile = np.quantile(ratios, tail)
        mean = np.mean([ratio for ratio in ratios if ratio <= quantile])
        trust = len(ratios) / (len(ratios) + 100 * horizon)
        prior = UNIT_T.ppf(tail), UNIT_T.expect(ub=UNIT_T.ppf(tail), conditional=True)
        ratios = trust * np.array([quantile, mean]) + (1 - trust) * np.array(prior)
        expected = 1 - np.exp(scales[day] * ratios)
        assert found.loc[returns.index[day], ["var", "es"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("tail", [0.2, 0.025, 0.0001])
def test_the_students_tail_is_scipys(tail):
    quantile = UNIT_T.ppf(tail)
    expected = quantile, UNIT_T.expect(ub=quantile, conditional=True)
    assert student_tail(tail) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_shares_of_small_returns_are_the_euler_allocation_of_the_volatility(seed):
    random = np.random.default_rng(seed)
    returns, weights = random.normal(0, 1e-7, (300, 4)), random.normal(0.3, 0.5, 4)

    def volatility(weights):
        return literal_scale(returns @ weights, 21)

    nudged = [volatility(weights * (1 + 1e-7 * unit)) for unit in np.eye(4)]
    expected = (np.array(nudged) / volatility(weights) - 1) / 1e-7
    assert risk_shares(returns, weights, 21) == pytest.approx(expected, abs=1e-5)


def test_the_two_tests_are_scipys_likelihood_ratios():
    breached = np.repeat(np.random.default_rng(0).random(400) < 0.04, [1, 2] * 200)
    counts = np.array([breached.sum(), (~breached).sum()])
    coverage = stats.power_divergence(counts, [15, 585], lambda_="log-likelihood")
    moves = pd.crosstab(breached[:-1], breached[1:])
    independence = stats.chi2_contingency(moves, correction=False, lambda_="log-likelihood")
    assert kupiec(breached, 0.025) == pytest.approx(coverage.pvalue)
    assert christoffersen(breached) == pytest.approx(independence.pvalue, rel=1e-9, abs=0)


def true_months(seed, understated=1.0):
    """Overlapping sums of normal days, with a value at risk that is exact unless `understated`."""
    months = series(np.random.default_rng(seed).normal(size=6000)).rolling(21).sum().dropna()
    limit = stats.norm.ppf(0.975) * 21**0.5 / understated
    return pd.DataFrame({"outcome": months, "var": limit, "es": 1.19 * limit})


def test_overlapping_months_raise_few_false_alarms_and_a_bad_forecast_fails():
    def failures(understated):
        return [track_record(true_months(s, understated), 21, 0.975).failures for s in range(60)]

    assert np.mean([bool(found) for found in failures(1.0)]) <= 0.05
    assert np.mean(["too many" in found for found in failures(1.5)]) >= 0.9


def test_it_is_calibrated_where_volatility_clusters():
    record = track_record(forecast_losses(garch(20_000, 2), 1, 0.975), 1, 0.975)
    assert record.breaches / record.forecasts == pytest.approx(0.025, abs=0.003)
    assert record.shortfall_ratio == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("weights", [(1, 0), (0.3, 0.2), (1.5, -1), (1, -1), (-0.5, 0)])
@pytest.mark.parametrize("horizon", [1, 21, 30])
def test_a_day_at_a_time_and_today_alone_equal_the_whole_history(weights, horizon):
    assets = np.column_stack([garch(300, 3), garch(300, 4)])
    assets[:70] = 0
    weights = np.array(weights)
    curvature = curvature_of(assets, weights)
    whole = forecast_losses(series(assets @ weights), horizon, 0.95, curvature)
    running = RunningForecast(horizon, 0.95, curvature)
    found = np.array([running.update(value) for value in assets @ weights])
    assert np.isnan(found[:62]).all()
    np.testing.assert_allclose(found[62:], whole[["var", "es"]], rtol=1e-9)
    for days in (100, 252, 253, 300):
        today = todays_shortfall(assets[:days], weights, horizon, 0.95)
        assert today == pytest.approx(whole["es"].iloc[days - 63])
    assert todays_shortfall(assets, 0.4 * weights, horizon, 0.95) == pytest.approx(0.4 * today)


@pytest.mark.parametrize("weight", [1, 0.1, 3, -1])
def test_one_long_is_bought_and_held_and_only_a_short_loses_more_than_its_size(weight):
    wild = np.expm1(series(np.random.default_rng(0).normal(0, 0.2, 400)).clip(upper=0.6))
    curvature = curvature_of(wild.to_frame().to_numpy(), np.array([weight]))
    found = forecast_losses(weight * wild, 21, 0.975, curvature)
    prices = (1 + wild).cumprod()
    held = weight * (prices.shift(-21) / prices - 1)
    if weight < 0:
        held = weight * wild.rolling(21).sum().shift(-21)
    np.testing.assert_allclose(found["outcome"], held[62:])
    assert (found["es"].max() < abs(weight)) == (weight > 0)


def test_breaches_that_are_too_evenly_spread_are_not_called_runs():
    outcome = series(np.where(np.arange(4000) % 20 == 0, -2.0, 0.0))
    record = track_record(pd.DataFrame({"outcome": outcome, "var": 1, "es": 2}), 1, 0.95)
    assert record.christoffersen_p < 0.05 and record.failures == ()
