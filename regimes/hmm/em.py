"""Baum-Welch from a warm or a cold start, with one stopping rule for both engines."""

import math
import warnings
from collections import Counter
from collections.abc import Callable

import numpy as np

from ...common.arrays import Array
from ..settings import ChainSettings
from .model import Days, Filter, Model, Statistics

INITIAL_PERSISTENCE = 0.9


def cold_start(features: Array, states: int, ridge: float, rng: np.random.Generator) -> Model:
    """Means from k-means, the pooled covariance for every state, and sticky transitions."""
    from scipy.cluster.vq import kmeans2

    with warnings.catch_warnings(), np.errstate(invalid="ignore"):
        warnings.filterwarnings("ignore", "One of the clusters is empty")  # EM counts it as starved
        means, _ = kmeans2(features, states, minit="++", seed=rng)
    pooled = np.cov(features, rowvar=False) + ridge * np.eye(features.shape[1])
    transitions = INITIAL_PERSISTENCE * np.eye(states) + (1 - INITIAL_PERSISTENCE) / states
    return Model(transitions, np.asarray(means, dtype=float), np.tile(pooled, (states, 1, 1)))


def fit(
    start: Filter,
    days: Days,
    settings: ChainSettings,
    fallbacks: Counter[str],
    kept: Statistics | None = None,
) -> Filter:
    """Improve `start`, a pass over `days`, until a step gains under `tolerance` in log likelihood.

    `kept` stands for other days, which count in the fit but are not revisited. It must hold a
    prior for every state, so that none needs its last parameters.
    A step that fails leaves the last good model in place, and is counted in `fallbacks`.
    """
    expect: Callable[[Filter, Days], Statistics] = Filter.statistics
    if settings.engine == "hmmlearn":
        from .reference import hmmlearn_statistics

        expect = hmmlearn_statistics
    fewest_days = 0.0 if kept else float(days.features.shape[1])  # for a full covariance
    limits = fewest_days, float(settings.ridge), float(settings.transition_floor)

    def score(fit: Filter) -> float:
        return fit.likelihood + (kept.score(fit.model) if kept else 0.0)

    current = start
    best = score(start)
    for _ in range(settings.max_iterations):
        try:
            found = expect(current, days)
            if kept:
                found = found + kept
            model = found.best_model(current.model, *limits)
            following = Filter.run(model, days, start.prior)
            gain = score(following) - best  # NaN if a covariance is singular
        except np.linalg.LinAlgError:
            gain = math.nan
        if not math.isfinite(gain):
            fallbacks["failed_fit"] += 1
            return current
        current = following
        best = best + gain
        if gain < settings.tolerance:
            break
    else:
        fallbacks["unconverged_fit"] += 1
    if current.model.starved > start.model.starved:
        fallbacks["starved_state"] += current.model.starved - start.model.starved
    return current
