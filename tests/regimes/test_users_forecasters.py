"""A user's forecaster may use pandas, and may change the rows that it reads."""

import numpy as np
import pandas as pd
import pytest
from cerebros import Momentum, cerebro_on, run
from markets import prices

from regimebt.common import InputError
from regimebt.regimes import Forecast, LongRun, VolatilityBlend
from regimebt.runner import compare
from regimebt.strategies import ForecastStrategy
from regimebt.sweeps.forecasts import ForecastCache, RecordingForecaster

CLOSES = prices(70)
RETURNS = np.log(CLOSES / CLOSES.shift())


class Sorted(Momentum):
    def forecast(self):
        recent = self.returns_frame.iloc[-10:].sort_index(axis=1)
        return Forecast(recent.mean().sort_values(), recent.cov().iloc[::-1])


class Numbered(Momentum):
    def forecast(self):
        recent = pd.DataFrame(self.returns[-10:])
        return Forecast(recent.mean().sort_values(), recent.cov())


class Rolling(Momentum):
    def forecast(self):
        window = self.returns_frame.iloc[-10:, ::-1].rolling(10)
        return Forecast(window.mean().iloc[-1], window.cov().iloc[-len(self.assets) :])


class InPlace(Momentum):
    def forecast(self):
        recent = self.returns[-10:]
        mean = recent.mean(axis=0)
        recent -= mean
        covariance = recent.T @ recent / 9
        self.observed[:] = np.nan
        return Forecast(mean, covariance)


def decisions(forecaster, universe):
    closes = CLOSES.copy()
    if universe == "changing":
        closes.iloc[45:, 2] = np.nan
    cerebro = cerebro_on(closes, coc=True)
    return run(cerebro, ForecastStrategy, forecaster=forecaster, universe=universe).result.decisions


@pytest.mark.parametrize("kind", [Sorted, Numbered, Rolling, InPlace])
@pytest.mark.parametrize("universe", ["fixed", "changing", "blended"])
def test_it_forecasts_as_plain_arrays_do(kind, universe):
    if universe == "blended":
        found, plain = (decisions(VolatilityBlend(k()), "fixed") for k in (kind, Momentum))
    else:
        found, plain = (decisions(k(), universe) for k in (kind, Momentum))
    np.testing.assert_allclose(found.expected, plain.expected, atol=1e-12)
    np.testing.assert_allclose(found.risk_charge, plain.risk_charge, atol=1e-7)


def test_dicts_are_read_by_their_keys():
    class InDicts(Momentum):
        def forecast(self):
            labelled = super().forecast().labelled(self.assets)
            return Forecast(labelled.mean[::-1].to_dict(), labelled.covariance[::-1].to_dict())

    found, plain = (decisions(kind(), "fixed") for kind in (InDicts, Momentum))
    np.testing.assert_allclose(found.expected, plain.expected, atol=1e-12)
    np.testing.assert_allclose(found.risk_charge, plain.risk_charge, atol=1e-7)


def test_a_missing_label_is_named():
    class Short(Momentum):
        def forecast(self):
            return Forecast(self.returns_frame.mean().drop("BOND"), np.eye(3))

    with pytest.raises(InputError, match="no label 'BOND'"):
        decisions(Short(), "fixed")


@pytest.mark.parametrize("way", ["walk", "cerebro", "history", "changing", "blend", "recorded"])
def test_the_frame_has_each_returns_own_date(way):
    frames = []

    class Reader(Momentum):
        def forecast(self):
            frames.append(self.returns_frame)
            return super().forecast()

    if way == "walk":
        list(Reader().walk(CLOSES))
    elif way == "history":
        compare(CLOSES, [Reader()], start=CLOSES.index[65], jobs=1)
    elif way == "changing":  # the oldest asset ends, so the model restarts on a later row
        closes = CLOSES[["SPX", "BOND"]].copy()
        closes.iloc[45:, 0] = closes.iloc[:5, 1] = np.nan
        mandate = {"universe": "changing", "seasoning": 21}
        run(cerebro_on(closes), ForecastStrategy, forecaster=Reader(), **mandate)
        assert frames[-1].index[0] == CLOSES.index[6]
    else:
        recorded = RecordingForecaster(Reader(), ForecastCache())
        wrapped = {"cerebro": Reader(), "blend": VolatilityBlend(Reader()), "recorded": recorded}
        decisions(wrapped[way], "fixed")
    assert frames[-1].index[-1] == CLOSES.index[-1]
    for frame in frames[0], frames[-1]:
        np.testing.assert_allclose(frame, RETURNS.loc[frame.index, frame.columns], atol=1e-15)


def test_a_forecast_can_be_labelled():
    _, forecast = next(Momentum().walk(CLOSES))
    labelled = forecast.labelled(CLOSES.columns)
    pd.testing.assert_series_equal(labelled.mean, RETURNS[1:11].mean())
    pd.testing.assert_frame_equal(labelled.covariance, RETURNS[1:11].cov())
    with pytest.raises(InputError, match="3 asset"):
        forecast.labelled(["SPX"])


def test_our_own_forecasters_get_no_copy():
    model = LongRun()
    next(model.walk(CLOSES))
    before = model.returns
    model.update(np.zeros(3))
    assert np.shares_memory(before, model.returns)
