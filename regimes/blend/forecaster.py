"""Volatility moves within days and correlation within months, so each has its own contest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.arrays import Array
from ..forecaster import Forecast, Forecaster
from ..moments import WIDE
from .contest import ANCHOR, TINY, Contest, add_squares
from .correlations import AssetCorrelations, FactorCorrelations


class VolatilityBlend(Forecaster):
    """`anchor`'s mean and regimes, with its covariance brought up to today.

    The anchor is first walked through the last `rehearsal_days` of history, out of sample, so
    that the candidates have scores by the first forecast.
    """

    def __init__(self, anchor: Forecaster, rehearsal_days: int = 252) -> None:
        self._anchor, self._rehearsal_days = anchor, rehearsal_days

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        anchor, count = self._anchor, len(assets)
        anchor.start(assets)
        self.watch(anchor.signals)
        self.min_history, self.restart_every = anchor.min_history, anchor.restart_every
        self.ladder = anchor.ladder
        self._variances, self._contest = np.zeros((ANCHOR + 1, count)), Contest()
        self._correlations = FactorCorrelations(count) if count > WIDE else AssetCorrelations(count)
        self._volatilities: Array | None = None  # of the last forecast
        self._seen = 0

    def forecast(self) -> Forecast:
        observed = self.observed
        self._anchor.known_from, today = self.known_from, len(observed)
        for day in range(
            max(today - self._rehearsal_days, self.min_history, self._seen + 1), today
        ):
            self._forecast_after(observed[self._seen : day])
        forecast = self._forecast_after(observed[self._seen :])
        self.fallbacks = self._anchor.fallbacks
        return forecast

    def _forecast_after(self, new: Array) -> Forecast:
        returns = np.ascontiguousarray(new[:, : len(self.assets)])
        if self._volatilities is not None and len(returns):
            self._contest.score_variances(self._variances, returns[0])
            self._correlations.score(returns[0] / self._volatilities)
        standardised = np.empty(returns.shape)
        add_squares(returns, self._seen, self._variances, standardised)
        self._correlations.add(standardised)
        self._seen += len(returns)
        for row in new:
            self._anchor.update(row)
        slow = self._anchor.forecast()
        np.maximum(slow.covariance.diagonal(), TINY, out=self._variances[ANCHOR])
        self._volatilities = np.sqrt(self._contest.mix(self._variances))
        covariance = self._correlations.covariance(slow.covariance, self._volatilities)
        return replace(slow, covariance=covariance)
