"""Many HMM chains averaged, so that no single seed decides."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.arrays import Array
from ..forecaster import Forecast, Forecaster, RegimeView
from ..jump.ladder import StressLadder
from ..settings import EnsembleSettings
from .features import Features
from .group import ChainGroup
from .history import FeatureHistory, Schedule


class HMMEnsemble(Forecaster):
    """Averages the forecasts of many HMM chains, and takes its regimes from the stress ladder.

    The first group of chains sees the paper's features, whose windows make states last for
    months. The quick group sees only each day's returns, and notices a shock the same day.

    Args:
        settings: an `EnsembleSettings`. By default there are ten slow chains and five quick ones.

    Each `Forecast` is of daily log returns, with the ladder's probabilities in `regimes`. Inside
    `VolatilityBlend` it is the forecaster of the `robust` strategy.

    Example, where `prices` is a DataFrame of daily closes:
        >>> date, forecast = next(HMMEnsemble(EnsembleSettings(chains=2)).walk(prices))
        >>> letter = forecast.regimes.label
    """

    ladder: StressLadder
    restart_every = 252  # a cold start costs as much as a year of refits

    def __init__(self, settings: EnsembleSettings | None = None) -> None:
        self.settings = settings or EnsembleSettings()

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        settings = self.settings
        self.watch(settings.regime_assets or ())
        names = self.assets + self.signals
        slow = FeatureHistory(Features(names, settings), settings)
        self._groups = [ChainGroup(slow, settings.chains, settings)]
        if settings.quick_chains:
            quick = FeatureHistory(Features(names, settings, returns_only=True), settings)
            self._groups.append(ChainGroup(quick, settings.quick_chains, settings))
        needs = [group.min_history for group in self._groups]
        self.min_history = max(*needs, slow.days_for(settings.templates))
        self._refit = Schedule(settings.refit_every)
        self._total = np.zeros(len(assets))  # the sum of the returns
        self._summed = 0  # the number of days in that sum
        self.ladder = StressLadder(names, settings.templates, settings.regime_assets)

    def forecast(self) -> Forecast:
        for group in self._groups:
            group.history.catch_up(self.observed, self.returns)
        view = self.ladder.view(self.observed, self.returns)
        if self._refit.due(len(self.returns)):
            self._refit_groups()
            self._rungs = nearest_rungs(self._groups[0].outcomes.variances, view.volatilities**2)
        weights = [group.weights() for group in self._groups]
        count = len(self._groups)
        parts = [
            group.outcomes.covariance(probabilities)
            for group, probabilities in zip(self._groups, weights, strict=True)
        ]
        mean = np.concatenate(weights) @ self._means
        covariance = sum(parts[1:], parts[0])
        return Forecast(mean / count, covariance / count, self._annotated(view, weights[0]))

    def _refit_groups(self) -> None:
        self._total += self.returns[self._summed :].sum(axis=0)
        self._summed = len(self.returns)
        means = []
        long_run = self._total / self._summed
        for group in self._groups:
            self.fallbacks += group.refit()
            if self.settings.shrink_means:
                means.append(group.outcomes.shrunk_means(long_run))
            else:
                means.append(group.outcomes.means)
        self._means = np.concatenate(means)

    def _annotated(self, view: RegimeView, weights: Array) -> RegimeView:
        """`view`, with the slow chains' median order and their disagreement about the rung."""
        group = self._groups[0]
        orders = sorted(group.orders.tolist())
        votes = np.add.reduceat(self._rungs * weights, group.outcomes.firsts, axis=1)
        variation = np.abs(votes - votes.sum(axis=1, keepdims=True) / len(orders)).sum() / 2
        return replace(view, n_states=orders[len(orders) // 2], disagreement=float(variation))


def nearest_rungs(states: Array, rungs: Array) -> Array:
    """Variances (K, N) and (G, N) -> (G, K), with a 1 at the rung nearest in mean log variance."""
    state_risk = np.log(states + 1e-14).mean(axis=1)
    rung_risk = np.log(rungs + 1e-14).mean(axis=1)
    nearest = np.abs(rung_risk[:, None] - state_risk).argmin(axis=0)
    return np.eye(len(rungs))[:, nearest]
