"""The forecast of one who sees no regimes."""

from collections.abc import Sequence

import numpy as np

from .forecaster import Forecast, Forecaster


class LongRun(Forecaster):
    """The mean and covariance of the whole history."""

    min_history = 60
    restart_every = 63

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._sum, self._squares = np.zeros(len(assets)), np.zeros((len(assets), len(assets)))
        self._seen = 0

    def forecast(self) -> Forecast:
        new = self.returns[self._seen :]
        self._seen += len(new)
        self._sum += new.sum(axis=0)
        self._squares += new.T.copy() @ new  # uncopied, NumPy takes a way that is slow for one row
        mean = self._sum / self._seen
        return Forecast(mean, self._squares / self._seen - mean * mean[:, None])
