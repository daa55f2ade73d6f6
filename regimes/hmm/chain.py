"""One HMM kept up to date as days arrive, and the choice of its order."""

from collections import Counter

import numpy as np

from ...common.arrays import Array
from ..moments import Gaussians, weighted_moments
from ..rows import Rows
from ..settings import ChainSettings, HMMSettings
from . import em
from .features import Features
from .model import Filter, lift, lifted_width
from .templates import States

DAYS_PER_FEATURE = 4  # of history that each state needs, on average, for its covariance
MIN_STATE_DAYS = 10  # below this a state borrows the asset moments of the whole history


class Every:
    """A clock that rings at once, and then whenever `days` more have passed."""

    def __init__(self, days: int) -> None:
        self._days, self._next = days, 0

    def due(self, today: int) -> bool:
        if ringing := today >= self._next:
            self._next = today + self._days
        return ringing


class History:
    """The expanding window in the forms that fits need, shared by all chains and candidates."""

    def __init__(self, features: Features, settings: ChainSettings) -> None:
        self._features, self._settings = features, settings
        self._lifted = Rows(lifted_width(features.width))
        self.lead = features.lead
        self.days_per_state = DAYS_PER_FEATURE * features.width

    def days_for(self, states: int) -> int:
        """The days of returns that a model of this order needs."""
        return self.lead + states * self.days_per_state

    def catch_up(self, observed: Array, returns: Array) -> None:
        self.features = self._features.catch_up(observed)
        self._lifted.extend(lift(self.features[len(self._lifted) :]))
        self.lifted = self._lifted.array
        self.next_returns = returns[self.lead + 1 :]  # row t: the day after feature row t

    def cold_start(self, states: int, days: int, stream: int = 0) -> Filter:
        """A seeded first guess on the first `days` rows. Each `stream` draws its own."""
        rng = np.random.default_rng([self._settings.seed, stream, states])
        model = em.cold_start(self.features[:days], states, self._settings.ridge, rng)
        return Filter.run(model, self.lifted[:days])


class Chain:
    """A model refitted from its own last parameters, and filtered forward between refits."""

    def __init__(
        self, history: History, start: Filter, settings: ChainSettings, *, paper: bool
    ) -> None:
        self._history, self._fit = history, start
        self._settings, self._paper = settings, paper
        self._thin = np.zeros(self.order, dtype=bool)

    @property
    def order(self) -> int:
        return len(self._fit.model.means)

    def refit(self) -> Counter[str]:
        """Refit on the whole history and estimate each state's next-day asset moments.

        The paper's chain weights past days by the fit's own smoothed probabilities, and shrinks
        by Ledoit-Wolf. Those know nothing after today, but each has seen the return that it
        weights, which exaggerates a state's mean. Other chains use the filtered ones.
        Returns the fallbacks taken.
        """
        history, fallbacks = self._history, Counter[str]()
        self._fit = em.fit(self._fit, history.lifted, self._settings, fallbacks)
        self._day, self.probabilities = len(self._fit), self._fit.filtered[-1]
        weights = (self._fit.backward()[0] if self._paper else self._fit.filtered)[:-1]
        self.days = np.ones(len(weights)) @ weights
        thin = self.days < MIN_STATE_DAYS
        fallbacks["thin_state"], self._thin = int((thin & ~self._thin).sum()), thin
        if thin.any():
            weights = np.where(thin, 1.0, weights)
        assets = weighted_moments(history.next_returns, weights, ledoit_wolf=self._paper)
        self.states = States(Gaussians(self._fit.model.means, self._fit.model.covariances), assets)
        return fallbacks

    def filter(self) -> None:
        """Bring `probabilities` up to today without changing the model."""
        if len(new := self._history.lifted[self._day :]):
            self.probabilities = Filter.run(self._fit.model, new, self.probabilities).filtered[-1]
            self._day += len(new)


class OrderSelector:
    """Keeps one warm candidate per order, and scores each on the latest days."""

    def __init__(self, settings: HMMSettings) -> None:
        self._settings = settings
        self._candidates: dict[int, Filter] = {}

    def best(self, history: History, fallbacks: Counter[str]) -> Filter:
        """The candidate with the best penalised one-step predictive log likelihood.

        Orders that the history cannot support yet are left out.
        """
        settings = self._settings
        days = len(history.lifted) - (0 if settings.fit_on_validation else settings.validation_days)
        largest = min(settings.max_states, days // history.days_per_state)
        scores = {}
        for order in range(settings.min_states, largest + 1):
            start = self._candidates.get(order) or history.cold_start(order, days)
            fitted = em.fit(start, history.lifted[:days], settings, fallbacks)
            self._candidates[order] = scored = fitted.over(history.lifted)
            recent = scored.log_predictive[-settings.validation_days :]
            scores[order] = recent.sum() - settings.order_penalty * order
        return self._candidates[max(scores, key=scores.__getitem__)]
