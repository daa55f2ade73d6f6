"""What an HMM forecaster keeps as days arrive: the rows that it fits on, and its schedules."""

import numpy as np

from ...common.arrays import Array
from ..settings import ChainSettings
from . import em
from .features import Features
from .model import Model

DAYS_PER_FEATURE = 4  # of history that each state needs, on average, for its covariance


class Schedule:
    """A schedule that is due at once, and then whenever `days` more have passed."""

    def __init__(self, days: int) -> None:
        self._days = days
        self._next = 0

    def due(self, today: int) -> bool:
        if today < self._next:
            return False
        self._next = today + self._days
        return True


class FeatureHistory:
    """The expanding window, shared by all chains and candidates."""

    def __init__(self, features: Features, settings: ChainSettings) -> None:
        self._features = features
        self._settings = settings
        self.days_per_state = DAYS_PER_FEATURE * features.width

    def days_for(self, states: int) -> int:
        """The days of returns that a model of this order needs."""
        return self._features.lead + states * self.days_per_state

    def catch_up(self, observed: Array, returns: Array) -> None:
        self.features = self._features.catch_up(observed)
        self.next_returns = returns[self._features.lead + 1 :]  # row t: the day after feature row t

    def cold_start(self, states: int, days: int, stream: int = 0) -> Model:
        """A seeded first guess from the first `days` rows. Each `stream` draws its own."""
        rng = np.random.default_rng([self._settings.seed, stream, states])
        return em.cold_start(self.features[:days], states, self._settings.ridge, rng)
