"""Many HMM chains averaged, so that no single seed decides."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ...common.arrays import Array
from ..forecaster import Forecast, Forecaster, RegimeView
from ..jump.ladder import StressLadder
from ..moments import Gaussians
from ..settings import EnsembleSettings
from .chain import Chain, Every, History
from .features import Features


class Team:
    """Chains on the same features, which differ in their start and in their number of states.

    The orders cycle from `max_states` down to `min_states`: they are averaged, not selected.
    """

    def __init__(self, history: History, size: int, settings: EnsembleSettings) -> None:
        self.history, self._settings = history, settings
        orders = range(settings.max_states, settings.min_states - 1, -1)
        self.orders = [orders[index % len(orders)] for index in range(size)]
        self._joined: dict[int, Chain] = {}

    def muster(self) -> list[Chain]:
        """The chains whose order the history can support by now."""
        history, days = self.history, len(self.history.lifted)
        for index, order in enumerate(self.orders):
            if index not in self._joined and days >= order * history.days_per_state:
                start = history.cold_start(order, days, stream=index + 1)
                self._joined[index] = Chain(history, start, self._settings, paper=False)
        self.chains = list(self._joined.values())
        return self.chains

    def pool(self, long_run: Array) -> None:
        """Gather the states of the refitted chains."""
        self.moments = Gaussians.joined([chain.states.assets for chain in self.chains])
        if self._settings.shrink_means:
            means = [shrunk_means(c.states.assets, c.days, long_run) for c in self.chains]
            self.moments = Gaussians(np.concatenate(means), self.moments.covariances)

    def weights(self) -> Array:
        """Today's probability of every state of every chain, summing to 1."""
        for chain in self.chains:
            chain.filter()
        return np.hstack([chain.probabilities / len(self.chains) for chain in self.chains])


class HMMEnsemble(Forecaster):
    """The mean forecast of two teams of HMM chains, lettered by the stress ladder.

    The first team sees the paper's features, whose windows make states last for months. The quick
    one sees only each day's returns, and notices a shock the same day.
    """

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
        needs = [team.history.days_for(min(team.orders)) for team in self._teams]
        self.min_history = max(*needs, slow.days_for(settings.templates))
        self._refit = Every(settings.refit_every)
        self._ladder = StressLadder(names, settings.templates, settings.regime_assets)

    def forecast(self) -> Forecast:
        for team in self._teams:
            team.history.catch_up(self.observed, self.returns)
        view = self._ladder.view(self.observed, self.returns)
        if self._refit.due(len(self.returns)):
            self._refit_chains()
            self._rungs = nearest_rungs(self._teams[0].moments.variances, view.volatilities**2)
        weights = [team.weights() for team in self._teams]
        mixture = self._moments.mixed(np.concatenate(weights)[None] / len(weights))
        return Forecast(mixture.means[0], mixture.covariances[0], self._annotated(view, weights[0]))

    def _refit_chains(self) -> None:
        chains = [chain for team in self._teams for chain in team.muster()]
        # A chain writes only to itself, so the number of threads cannot change the result.
        with ThreadPoolExecutor(self.settings.threads or os.cpu_count()) as pool:
            for fallbacks in pool.map(Chain.refit, chains):
                self.fallbacks += fallbacks
        long_run = self.returns.mean(axis=0)
        for team in self._teams:
            team.pool(long_run)
        self._moments = Gaussians.joined([team.moments for team in self._teams])

    def _annotated(self, view: RegimeView, weights: Array) -> RegimeView:
        """With the first team's median order, and how far its chains differ on the rung."""
        orders = [chain.order for chain in self._teams[0].chains]
        firsts = np.cumsum([0, *orders[:-1]])
        by_chain = len(orders) * np.add.reduceat(self._rungs * weights, firsts, axis=1)
        variation = np.abs(by_chain - by_chain.mean(axis=1, keepdims=True)).sum(axis=0) / 2
        median = sorted(orders)[len(orders) // 2]
        return replace(view, n_states=median, disagreement=float(variation.mean()))


def nearest_rungs(states: Array, rungs: Array) -> Array:
    """Variances (K, N) and (G, N) -> (G, K), with a 1 at the rung nearest in mean log variance."""
    state_risk, rung_risk = (np.log(part + 1e-14).mean(axis=1) for part in (states, rungs))
    return np.eye(len(rungs))[:, np.abs(rung_risk[:, None] - state_risk).argmin(axis=0)]


def shrunk_means(states: Gaussians, days: Array, long_run: Array) -> Array:
    """Each state's mean, pulled toward `long_run` by the share of its gap that is noise.

    Empirical Bayes on the gaps in units of each state's volatility: a gap's square is expected to
    be `signal + 1 / days`. One `signal` is estimated for all states and assets, since a few states
    cannot tell it per asset. The states were fitted to these same days, so only what exceeds the
    noise by a standard error counts.
    """
    gaps, days = states.means - long_run, np.maximum(days, 1.0)[:, None]
    t_squared = days * gaps**2 / np.maximum(states.variances, 1e-20)
    freedom = len(days) - 1
    noise = freedom + np.sqrt(2 * freedom / len(long_run))
    exposure = max(days.sum() - (days**2).sum() / days.sum(), 1.0)  # `long_run` takes up the rest
    signal = max(t_squared.mean(axis=1).sum() - noise, 0.0) / exposure
    return np.asarray(long_run + gaps * signal / (signal + 1 / days))
