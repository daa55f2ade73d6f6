"""The paper's one HMM, kept up to date as days arrive, and the choice of its order."""

from collections import Counter

import numpy as np

from ...common.arrays import Array
from ..moments import Gaussians, weighted_moments
from ..settings import HMMSettings
from . import em
from .history import FeatureHistory
from .model import Days, Filter
from .templates import States

MIN_STATE_DAYS = 10  # below this a state borrows the asset moments of the whole history


class Chain:
    """A model refitted from its own last parameters, and filtered forward between refits."""

    def __init__(self, history: FeatureHistory, start: Filter, settings: HMMSettings) -> None:
        self._history = history
        self.fit = start
        self._settings = settings
        self._thin = np.zeros(start.model.order, dtype=bool)

    def refit(self) -> Counter[str]:
        """Refit on the whole history and estimate each state's next-day asset moments.

        Past days are weighted by the fit's own smoothed probabilities. Those know nothing after
        today, but each has seen the return that it weights, which exaggerates a state's mean.
        Returns the fallbacks taken.
        """
        history = self._history
        fallbacks = Counter[str]()
        start = self.fit.over(history.features)
        fit = em.fit(start, Days(history.features), self._settings, fallbacks)
        self.fit = fit
        weights = fit.smoothed()[:-1]
        thin = weights.sum(axis=0) < MIN_STATE_DAYS
        fallbacks["thin_state"] = int((thin & ~self._thin).sum())
        self._thin = thin
        weights[:, thin] = 1.0
        assets = weighted_moments(history.next_returns, weights)
        self.states = States(Gaussians(fit.model.means, fit.model.covariances), assets)
        return fallbacks

    def filter(self) -> Array:
        """Today's probabilities, without a change to the model."""
        self.fit = self.fit.over(self._history.features)
        return np.asarray(self.fit.filtered[-1])


class OrderSelector:
    """Keeps one warm candidate per order, and scores each on the latest days."""

    def __init__(self, settings: HMMSettings) -> None:
        self._settings = settings
        self._candidates: dict[int, Filter] = {}

    def best(self, history: FeatureHistory, fallbacks: Counter[str]) -> Filter:
        """The candidate with the best penalised one-step predictive log likelihood.

        Orders that the history cannot support yet are left out.
        """
        settings = self._settings
        rows = history.features
        before = len(rows) - settings.validation_days
        days = Days(rows if settings.fit_on_validation else rows[:before])
        largest = min(settings.max_states, len(days) // history.days_per_state)
        scored = Days(rows[before:])
        scores = {}
        for order in range(settings.min_states, largest + 1):
            last = self._candidates.get(order)
            start = last or Filter.run(history.cold_start(order, len(days)), days)
            fit = em.fit(start.over(days.features), days, settings, fallbacks)
            recent = Filter.run(fit.model, scored, fit.predicted(before))
            self._candidates[order] = fit
            scores[order] = recent.likelihood - settings.order_penalty * order
        return self._candidates[max(scores, key=scores.__getitem__)]
