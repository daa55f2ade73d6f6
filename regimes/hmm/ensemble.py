"""Many HMM chains averaged, so that no single seed decides."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.arrays import Array
from ..forecaster import Forecast, Forecaster, RegimeView
from ..jump.ladder import StressLadder
from ..settings import EnsembleSettings
from .features import Features
from .history import Every, History
from .team import Team


class HMMEnsemble(Forecaster):
    """The mean forecast of two teams of HMM chains, lettered by the stress ladder.

    The first team sees the paper's features, whose windows make states last for months. The quick
    one sees only each day's returns, and notices a shock the same day.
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
        slow = History(Features(names, settings), settings)
        self._teams = [Team(slow, settings.chains, settings)]
        if settings.quick_chains:
            quick = History(Features(names, settings, returns_only=True), settings)
            self._teams.append(Team(quick, settings.quick_chains, settings))
        needs = [team.min_history for team in self._teams]
        self.min_history = max(*needs, slow.days_for(settings.templates))
        self._refit = Every(settings.refit_every)
        self._total, self._summed = np.zeros(len(assets)), 0  # of the returns, and their days
        self.ladder = StressLadder(names, settings.templates, settings.regime_assets)

    def forecast(self) -> Forecast:
        for team in self._teams:
            team.history.catch_up(self.observed, self.returns)
        view = self.ladder.view(self.observed, self.returns)
        if self._refit.due(len(self.returns)):
            self._refit_teams()
            self._rungs = nearest_rungs(self._teams[0].outcomes.variances, view.volatilities**2)
        weights, count = [team.weights() for team in self._teams], len(self._teams)
        parts = [team.outcomes.covariance(w) for team, w in zip(self._teams, weights, strict=True)]
        mean, covariance = np.concatenate(weights) @ self._means, sum(parts[1:], parts[0])
        return Forecast(mean / count, covariance / count, self._annotated(view, weights[0]))

    def _refit_teams(self) -> None:
        self._total += self.returns[self._summed :].sum(axis=0)
        self._summed, means = len(self.returns), []
        for team in self._teams:
            self.fallbacks += team.refit()
            long_run, shrink = self._total / self._summed, self.settings.shrink_means
            means.append(team.outcomes.shrunk_means(long_run) if shrink else team.outcomes.means)
        self._means = np.concatenate(means)

    def _annotated(self, view: RegimeView, weights: Array) -> RegimeView:
        """With the first team's median order, and how far its chains differ on the rung."""
        team = self._teams[0]
        orders = sorted(team.orders.tolist())
        votes = np.add.reduceat(self._rungs * weights, team.outcomes.firsts, axis=1)
        variation = np.abs(votes - votes.sum(axis=1, keepdims=True) / len(orders)).sum() / 2
        return replace(view, n_states=orders[len(orders) // 2], disagreement=float(variation))


def nearest_rungs(states: Array, rungs: Array) -> Array:
    """Variances (K, N) and (G, N) -> (G, K), with a 1 at the rung nearest in mean log variance."""
    state_risk, rung_risk = (np.log(part + 1e-14).mean(axis=1) for part in (states, rungs))
    return np.eye(len(rungs))[:, np.abs(rung_risk[:, None] - state_risk).argmin(axis=0)]
