"""Volatility moves within days and correlation within months, so each has its own mixture."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.arrays import Array
from ..forecaster import Forecast, Forecaster
from ..moments import WIDE
from ..rows import RowDates
from .correlations import AssetCorrelations, FactorCorrelations
from .mixture import ANCHOR, TINY, EwmaMixture, add_squares


class VolatilityBlend(Forecaster):
    """Keeps another forecaster's mean and regimes, and brings its covariance up to today.

    Args:
        anchor: the slow forecaster. Its covariance is mixed with EWMAs of several half-lives,
            each weighted by how well it has lately predicted.
        rehearsal_days: the trading days before the first forecast through which the anchor is
            walked out of sample, so that the mixes already have scores.

    Each `Forecast` is of daily log returns.

    Example, where `prices` is a DataFrame of daily closes:
        >>> date, forecast = next(VolatilityBlend(LongRun()).walk(prices))
    """

    def __init__(self, anchor: Forecaster, rehearsal_days: int = 252) -> None:
        self._anchor = anchor
        self._rehearsal_days = rehearsal_days

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        anchor = self._anchor
        count = len(assets)
        anchor.start(assets)
        self.watch(anchor.signals)
        self.min_history = anchor.min_history
        self.restart_every = anchor.restart_every
        self.ladder = anchor.ladder
        self._variances = np.zeros((ANCHOR + 1, count))
        self._mixture = EwmaMixture()
        self._correlations = FactorCorrelations(count) if count > WIDE else AssetCorrelations(count)
        self._volatilities: Array | None = None  # of the last forecast
        self._seen = 0

    def date_rows(self, dates: RowDates) -> None:
        super().date_rows(dates)
        self._anchor.date_rows(dates)

    def forecast(self) -> Forecast:
        observed = self.observed
        self._anchor.known_from = self.known_from
        today = len(observed)
        first = max(today - self._rehearsal_days, self.min_history, self._seen + 1)
        for day in range(first, today):
            self._forecast_after(observed[self._seen : day])
        forecast = self._forecast_after(observed[self._seen :])
        self.fallbacks = self._anchor.fallbacks
        return forecast

    def _forecast_after(self, new: Array) -> Forecast:
        returns = np.ascontiguousarray(new[:, : len(self.assets)])
        if self._volatilities is not None and len(returns):
            self._mixture.score_variances(self._variances, returns[0])
            self._correlations.score(returns[0] / self._volatilities)
        standardised = np.empty(returns.shape)
        add_squares(returns, self._seen, self._variances, standardised)
        self._correlations.add(standardised)
        self._seen += len(returns)
        for row in new:
            self._anchor.update(row)
        slow = self._anchor.array_forecast()
        np.maximum(slow.covariance.diagonal(), TINY, out=self._variances[ANCHOR])
        self._volatilities = np.sqrt(self._mixture.mix(self._variances))
        covariance = self._correlations.covariance(slow.covariance, self._volatilities)
        return replace(slow, covariance=covariance)
