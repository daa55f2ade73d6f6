"""The paper's rival: tomorrow will look like the days after the most similar past days."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .forecaster import Forecast, Forecaster, Triggers
from .hmm.features import Features
from .moments import weighted_moments
from .settings import KNNSettings


class NearestNeighbors(Forecaster):
    """Forecasts the mean and covariance of the days that followed the most similar past days.

    Args:
        settings: a `KNNSettings`. By default 50 neighbours are drawn from the whole history.

    Each `Forecast` is of daily log returns, and has no regimes.

    Example, where `prices` is a DataFrame of daily closes:
        >>> date, forecast = next(NearestNeighbors(KNNSettings(neighbors=30)).walk(prices))
    """

    def __init__(self, settings: KNNSettings | None = None) -> None:
        self.settings = settings or KNNSettings()

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self.watch(self.settings.regime_assets or ())
        settings = self.settings
        self._features = Features(
            self.assets + self.signals, settings, standardize=settings.standardize
        )
        self._triggers = Triggers(settings.mean_trigger, settings.covariance_trigger)
        self._last_fired: Forecast | None = None
        # With fewer days than this to choose from, the neighbours would be most of the history.
        self.min_history = self._features.lead + 1 + settings.skip_days + 2 * settings.neighbors

    def forecast(self) -> Forecast:
        count = self.settings.neighbors
        rows = self._features.catch_up(self.observed)
        recent = slice(-(self.settings.lookback or len(rows)), None)
        candidates = len(rows) - 1 - self.settings.skip_days
        past = rows[:candidates][recent]
        outcomes = self.returns[self._features.lead + 1 :][:candidates][recent]
        # These are the squared distances to today, less a constant that cannot change their order.
        distances = np.einsum("td,td->t", past, past) - 2 * (past @ rows[-1])
        neighbors = np.sort(np.argpartition(distances, count - 1)[:count])
        moments = weighted_moments(outcomes[neighbors], np.ones((count, 1)))
        forecast = Forecast(moments.means[0], moments.covariances[0])
        if self._triggers == Triggers():
            return forecast
        # `hold` serves a caller that solves on every day when it is false. A strategy may not, so
        # it is given the triggers.
        hold = self._last_fired is not None and not self._triggers.fire(self._last_fired, forecast)
        if not hold:
            self._last_fired = forecast
        return replace(forecast, hold=hold, triggers=self._triggers)
