"""The forecast of one who sees no regimes."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array
from .forecaster import Forecast, Forecaster


class LongRun(Forecaster):
    """The mean and covariance of the whole history."""

    min_history = 60

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._sum, self._squares = np.zeros(len(assets)), np.zeros((len(assets), len(assets)))

    def update(self, returns: Array) -> None:
        super().update(returns)
        self._sum += returns
        self._squares += returns * returns[:, None]

    def forecast(self) -> Forecast:
        mean = self._sum / len(self.returns)
        return Forecast(mean, self._squares / len(self.returns) - mean * mean[:, None])
