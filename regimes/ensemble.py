"""Many HMM chains behind one set of templates, so that no single seed decides."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .chain import Chain
from .forecaster import Forecast
from .hmm import TemplateForecaster
from .moments import Gaussians
from .rows import Array
from .settings import EnsembleSettings
from .templates import States


class HMMEnsemble(TemplateForecaster):
    """The mean forecast of chains that differ in their start and in their number of states.

    The orders cycle from `min_states` to `max_states`: they are averaged, not selected. A chain
    joins once the history can support its order.
    """

    settings: EnsembleSettings

    def __init__(self, settings: EnsembleSettings | None = None) -> None:
        self.settings = settings or EnsembleSettings()

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        orders = range(self.settings.max_states, self.settings.min_states - 1, -1)
        self._orders = [orders[index % len(orders)] for index in range(self.settings.chains)]
        self.min_history = max(self.min_history, self._days_for(min(self._orders)))
        self._chains: dict[int, Chain] = {}

    def forecast(self) -> Forecast:
        self._history.catch_up(self.returns)
        refitted = self._refit.due(len(self.returns))
        if refitted:
            self._refit_chains()
        chains = list(self._chains.values())
        for chain in chains:
            chain.filter(self._history)
        weights = np.concatenate([chain.probabilities for chain in chains]) / len(chains)
        if refitted:  # in between the states stand still, and so do the templates
            self._membership, self._distances = self._templates.absorb(self._states, weights)
        firsts = np.cumsum([0] + [chain.order for chain in chains[:-1]])
        by_chain = len(chains) * np.add.reduceat(self._membership * weights, firsts, axis=1)
        probabilities = by_chain.mean(axis=1)
        likeliest = firsts + [chain.probabilities.argmax() for chain in chains]
        view = self._view(
            probabilities,
            order=int(np.median([chain.order for chain in chains])),
            distance=float(self._distances[likeliest].mean()),
            # The chains' mean total variation distance from their consensus.
            disagreement=float(np.abs(by_chain - probabilities[:, None]).sum(axis=0).mean() / 2),
        )
        mixture = self._moments.mixed(weights[None])
        return Forecast(mixture.means[0], mixture.covariances[0], view)

    def _refit_chains(self) -> None:
        history, settings = self._history, self.settings
        if not self._chains:
            self._calibrate(ledoit_wolf=False)
        for index, order in enumerate(self._orders):
            if index not in self._chains and len(self.returns) >= self._days_for(order):
                start = history.cold_start(order, len(history.lifted), stream=index + 1)
                self._chains[index] = Chain(start, settings, ledoit_wolf=False)
        chains = list(self._chains.values())
        # A chain writes only to itself, so the number of threads cannot change the result.
        with ThreadPoolExecutor(settings.threads or os.cpu_count()) as pool:
            for fallbacks in pool.map(lambda chain: chain.refit(history), chains):
                self.fallbacks += fallbacks
        self._states = States.joined([chain.states for chain in chains])
        self._moments = self._states.assets
        if settings.shrink_means:
            long_run = self.returns.mean(axis=0)
            means = [shrunk_means(chain.states.assets, chain.days, long_run) for chain in chains]
            self._moments = Gaussians(np.concatenate(means), self._moments.covariances)


def shrunk_means(states: Gaussians, days: Array, long_run: Array) -> Array:
    """Each state's mean, pulled toward `long_run` by the share of its gap that is noise.

    Empirical Bayes on the gaps in units of each state's volatility: a gap's square is expected to
    be `signal + 1 / days`. One `signal` is estimated for all states and assets, since a few states
    cannot tell it per asset. Where the gaps are no larger than noise, it is zero.
    """
    gaps, days = states.means - long_run, np.maximum(days, 1.0)[:, None]
    t_squared = days * gaps**2 / np.maximum(states.variances, 1e-20)
    signal = max(t_squared.mean(axis=1).sum() - (len(days) - 1), 0.0) / days.sum()
    return np.asarray(long_run + gaps * signal / (signal + 1 / days))
