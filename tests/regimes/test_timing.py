"""The timed means against plain pandas."""

import numpy as np
import pandas as pd
import pytest
from markets import from_returns, with_another_future

from regimebt.common import InputError
from regimebt.regimes import LongRun, VolatilityBlend
from regimebt.regimes.jump.bull import bull_probabilities
from regimebt.regimes.timing import BullBear, TimingSettings, Trend

RETURNS = np.random.default_rng(0).normal(3e-4, [0.01, 0.004], (640, 2))
CASH = np.linspace(0, 2e-4, len(RETURNS))
EXCESS = pd.DataFrame(RETURNS - CASH[:, None])


def last_forecast(forecaster, returns=RETURNS, known_from=(0, 0)):
    forecaster.start(["A", "B"])
    forecaster.known_from = known_from
    for day, row in enumerate(np.column_stack([returns, CASH]), start=1):
        forecaster.update(row)
        if day >= len(returns) - 3:
            forecast = forecaster.forecast()
    return forecast


def untimed(excess):
    share = excess.count() / (excess.count() + 5040)
    prior = 0.3 * excess.std(ddof=0) / 252**0.5
    return (CASH[-63:].mean() + (1 - share) * prior + share * excess.mean()).to_numpy()


def tilted(forecast, scores, excess=EXCESS):
    return untimed(excess) + 0.25 * np.sqrt(forecast.covariance.diagonal() / 252) * scores


def trend_scores(excess):
    scaled = excess / (excess**2).ewm(halflife=21).mean().shift() ** 0.5
    scaled = scaled.clip(-10, 10).fillna(0)
    trends = {h: scaled.ewm(halflife=h, adjust=False).mean().iloc[-1] for h in (42, 84, 168)}
    return np.mean([(z * np.sqrt(2 * h / np.log(2))).clip(-2, 2) for h, z in trends.items()], 0)


@pytest.mark.parametrize("kind", [BullBear, Trend])
def test_without_tilt_the_mean_is_the_base(kind):
    forecast = last_forecast(kind(TimingSettings(tilt=0), LongRun()))
    assert forecast.mean == pytest.approx(untimed(EXCESS))
    assert forecast.covariance == pytest.approx(np.cov(RETURNS.T, ddof=0))
    assert forecast.bull is None


def test_the_state_over_cash_tilts_the_mean():
    forecast = last_forecast(BullBear(risk=LongRun()))
    assert forecast.bull == pytest.approx(bull_probabilities(EXCESS.to_numpy())[-1])
    assert forecast.mean == pytest.approx(tilted(forecast, 2 * forecast.bull - 1))


def test_the_trend_over_cash_tilts_the_mean():
    forecast = last_forecast(Trend(risk=LongRun()))
    assert forecast.mean == pytest.approx(tilted(forecast, trend_scores(EXCESS)))


def test_rows_from_before_an_asset_listed_do_not_count():
    real = EXCESS.copy()
    real.iloc[:400, 1] = np.nan
    trend = last_forecast(Trend(risk=LongRun()), known_from=(0, 400))
    assert trend.mean == pytest.approx(tilted(trend, trend_scores(real), real))
    forecaster = BullBear(risk=LongRun())
    jump = last_forecast(forecaster, known_from=(0, 400))
    assert np.isnan(jump.bull).tolist() == [False, True]
    assert jump.mean == pytest.approx(tilted(jump, np.array([2 * jump.bull[0] - 1, 0]), real))
    assert forecaster.fallbacks == {"too_young_to_time": 4}


def test_the_covariance_is_the_controls():
    closes = from_returns(RETURNS)
    ours, control = (
        next(forecaster.walk(closes, closes.index[-1]))[1]
        for forecaster in (BullBear(), VolatilityBlend(LongRun()))
    )
    np.testing.assert_allclose(ours.covariance, control.covariance, rtol=1e-12)


@pytest.mark.parametrize("kind", [BullBear, Trend])
def test_later_prices_change_no_earlier_forecast(kind):
    forecaster, closes = kind(risk=LongRun()), from_returns(RETURNS)
    whole, changed = (
        pd.DataFrame({day: f.mean for day, f in forecaster.walk(frame)}).T
        for frame in (closes, with_another_future(closes, 560))
    )
    same = (whole == changed).all(axis=1)
    assert same.equals(pd.Series(same.index <= closes.index[560], same.index))


@pytest.mark.parametrize("kind", [BullBear, Trend])
def test_a_constant_a_duplicate_and_a_late_first_move_are_borne(kind):
    late = np.where(np.arange(len(RETURNS)) < 600, 0, RETURNS[:, 1])
    closes = from_returns(np.column_stack([RETURNS[:, 0], RETURNS[:, 0], 0 * late, late]))
    means = np.array([f.mean for _, f in kind(risk=LongRun()).walk(closes)])
    assert np.abs(means).max() < 1e-3
    assert means[:, 0] == pytest.approx(means[:, 1])
    assert not means[:, 2].any()


def test_too_short_a_history_or_a_bad_tilt_is_refused():
    with pytest.raises(InputError, match="BullBear needs 505 days of prices and has 301"):
        next(BullBear().walk(from_returns(RETURNS[:300])))
    with pytest.raises(InputError, match="tilt must be a number from 0 to 5"):
        TimingSettings(tilt=25)
