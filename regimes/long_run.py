"""A forecaster without regimes, against which the regime models are measured."""

from collections.abc import Sequence

import numpy as np

from .forecaster import Forecast, Forecaster


class LongRun(Forecaster):
    """Forecasts the mean and covariance of all daily log returns so far.

    It takes no settings and needs 60 days of returns. Inside `VolatilityBlend` it is the
    forecaster of the `control` strategy.

    Example, where `prices` is a DataFrame of daily closes:
        >>> date, forecast = next(LongRun().walk(prices))
    """

    min_history = 60
    restart_every = 63

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._sum = np.zeros(len(assets))
        self._squares = np.zeros((len(assets), len(assets)))
        self._seen = 0

    def forecast(self) -> Forecast:
        new = self.returns[self._seen :]
        self._seen += len(new)
        self._sum += new.sum(axis=0)
        self._squares += np.dot(new.T.copy(), new)  # `@` is slow for a single row
        mean = self._sum / self._seen
        covariance = self._squares / self._seen
        covariance -= mean * mean[:, None]
        return Forecast(mean, covariance)
