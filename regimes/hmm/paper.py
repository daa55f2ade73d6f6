"""The paper's forecaster: an HMM of changing order whose states report to lasting templates."""

from collections.abc import Sequence

import numpy as np

from ..forecaster import Forecast, Forecaster, RegimeView
from ..settings import HMMSettings
from .chain import Chain, OrderSelector
from .features import Features
from .history import FeatureHistory, Schedule
from .model import Days, Filter
from .templates import Templates


class WassersteinHMM(Forecaster):
    """The Wasserstein HMM of Boukardagha (2026). docs/method.md gives each step.

    One Gaussian HMM is refitted on the growing history, and its states are matched to lasting
    regimes by their 2-Wasserstein distance.

    Args:
        settings: an `HMMSettings`. The defaults are those of the `hmm` strategy.

    Each `Forecast` is of daily log returns, with the regimes' probabilities in `regimes`.

    Example, where `prices` is a DataFrame of daily closes:
        >>> date, forecast = next(WassersteinHMM(HMMSettings(max_states=3)).walk(prices))
        >>> letter = forecast.regimes.label
    """

    restart_every = 252  # a cold start is slow, and calibrates the templates anew

    def __init__(self, settings: HMMSettings | None = None) -> None:
        self.settings = settings or HMMSettings()

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        settings = self.settings
        self.watch(settings.regime_assets or ())
        self._history = FeatureHistory(Features(self.assets + self.signals, settings), settings)
        smallest = self._history.days_for(settings.min_states) + settings.validation_days
        self.min_history = max(self._history.days_for(settings.templates), smallest)
        self._selector = OrderSelector(settings)
        self._refit = Schedule(settings.refit_every)
        self._select = Schedule(settings.select_every)
        self._chain: Chain | None = None

    def forecast(self) -> Forecast:
        chain = self._advance()
        by_state = chain.filter()
        membership, distances = self._templates.absorb(chain.states, by_state)
        probabilities = membership @ by_state
        moments = self._templates.assets
        mixture = moments.mixed(probabilities[None])
        volatilities = np.sqrt(moments.variances)
        order = chain.fit.model.order
        distance = float(distances[by_state.argmax()])
        view = RegimeView(probabilities, order, distance, moments.means, volatilities)
        return Forecast(mixture.means[0], mixture.covariances[0], view)

    def _advance(self) -> Chain:
        history = self._history
        today = len(self.returns)
        history.catch_up(self.observed, self.returns)
        refit = self._refit.due(today)
        if self._select.due(today):
            best = self._selector.best(history, self.fallbacks)
            if self._chain is None:
                self._calibrate()
            if self._chain is None or self._chain.fit.model.order != best.model.order:
                self._chain = Chain(history, best, self.settings)
                refit = True
        assert self._chain is not None  # a selection is due on the first day
        if refit:
            self.fallbacks += self._chain.refit()
        return self._chain

    def _calibrate(self) -> None:
        """Make the templates from one fit on the history so far."""
        rows = self._history.features
        start = Filter.run(self._history.cold_start(self.settings.templates, len(rows)), Days(rows))
        chain = Chain(self._history, start, self.settings)
        self.fallbacks += chain.refit()
        self._templates = Templates(chain.states, self.settings.template_smoothing)
