"""The paper's forecaster: an HMM of changing order whose states report to lasting templates."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ..forecaster import Forecast, Forecaster, RegimeView
from ..settings import ChainSettings, HMMSettings
from .chain import Chain, History, OrderSelector
from .features import Features
from .templates import Templates


class Every:
    """A clock that rings at once, and then whenever `days` more have passed."""

    def __init__(self, days: int) -> None:
        self._days, self._next = days, 0

    def due(self, today: int) -> bool:
        if ringing := today >= self._next:
            self._next = today + self._days
        return ringing


class TemplateForecaster(Forecaster):
    """What every HMM forecaster has: the history, the refit clock and the templates."""

    settings: ChainSettings

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self.watch(self.settings.regime_assets or ())
        self._history = History(Features(self.assets + self.signals, self.settings), self.settings)
        self._refit = Every(self.settings.refit_every)
        self.min_history = self._history.days_for(self.settings.templates)

    def _calibrate(self, *, paper: bool) -> None:
        """Make the templates from one fit on the history so far."""
        start = self._history.cold_start(self.settings.templates, len(self._history.lifted))
        chain = Chain(self._history, start, self.settings, paper=paper)
        self.fallbacks += chain.refit()
        self._templates = Templates(chain.states, self.settings.template_smoothing)

    def _view(
        self, probabilities: Array, order: int, distance: float, disagreement: float | None = None
    ) -> RegimeView:
        moments = self._templates.assets
        volatilities = np.sqrt(moments.variances)
        return RegimeView(probabilities, order, distance, moments.means, volatilities, disagreement)


class WassersteinHMM(TemplateForecaster):
    """The Wasserstein HMM of Boukardagha (2026). docs/method.md gives each step."""

    settings: HMMSettings

    def __init__(self, settings: HMMSettings | None = None) -> None:
        self.settings = settings or HMMSettings()

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        smallest = self._history.days_for(self.settings.min_states) + self.settings.validation_days
        self.min_history = max(self.min_history, smallest)
        self._selector = OrderSelector(self.settings)
        self._select = Every(self.settings.select_every)
        self._chain: Chain | None = None

    def forecast(self) -> Forecast:
        chain = self._advance()
        membership, distances = self._templates.absorb(chain.states, chain.probabilities)
        probabilities = membership @ chain.probabilities
        mixture = self._templates.assets.mixed(probabilities[None])
        distance = float(distances[chain.probabilities.argmax()])
        view = self._view(probabilities, chain.order, distance)
        return Forecast(mixture.means[0], mixture.covariances[0], view)

    def _advance(self) -> Chain:
        history, today = self._history, len(self.returns)
        history.catch_up(self.observed, self.returns)
        refit = self._refit.due(today)
        if self._select.due(today):
            best = self._selector.best(history, self.fallbacks)
            if self._chain is None:
                self._calibrate(paper=True)
            if self._chain is None or self._chain.order != len(best.model.means):
                self._chain, refit = Chain(history, best, self.settings, paper=True), True
        assert self._chain is not None  # the selection clock rings on the first day
        if refit:
            self.fallbacks += self._chain.refit()
        self._chain.filter()
        return self._chain
