"""Baum-Welch from a warm or a cold start, with one stopping rule for both engines."""

import warnings
from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Array
from ..rows import aligned_zeros
from ..settings import ChainSettings
from . import kernels
from .model import Filter, Model

# One unregularised EM step: the new model, and the expected number of days in each state.
Step: TypeAlias = Callable[[Filter, Array], tuple[Model, Array]]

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


def fast_step(current: Filter, lifted: Array) -> tuple[Model, Array]:
    model = current.model
    states, width = model.means.shape
    smoothed, ahead = current.backward()
    moves = model.transitions * (current.filtered[:-1].T @ ahead[1:])
    sums = aligned_zeros(states, lifted.shape[1])
    kernels.weighted_sums(lifted, smoothed, sums)
    means, covariances = np.empty((states, width)), np.empty((states, width, width))
    kernels.gaussians_from_sums(sums, means, covariances)
    transitions = moves / np.maximum(moves.sum(axis=1, keepdims=True), 1e-300)
    return Model(transitions, means, covariances), sums[:, 0]


def fit(start: Filter, lifted: Array, settings: ChainSettings, fallbacks: Counter[str]) -> Filter:
    """Improve `start.model` on `lifted` until a step gains under `tolerance` in log likelihood.

    A step that fails leaves the last good model in place, and is counted in `fallbacks`.
    """
    step: Step = fast_step
    if settings.engine == "hmmlearn":
        from .reference import hmmlearn_step

        step = hmmlearn_step
    current = start.over(lifted)
    likelihood = current.log_predictive.sum()
    for _ in range(settings.max_iterations):
        try:
            proposal, days = step(current, lifted)
            starved = days <= proposal.means.shape[1]  # too few days for a full covariance
            following = Filter.run(_regularised(proposal, current.model, starved, settings), lifted)
            gain = following.log_predictive.sum() - likelihood  # NaN if a covariance is singular
        except np.linalg.LinAlgError:
            gain = np.nan
        if not np.isfinite(gain):
            fallbacks["failed_fit"] += 1
            return current
        current, likelihood = following, likelihood + gain
        if gain < settings.tolerance:
            break
    else:
        fallbacks["unconverged_fit"] += 1
    if current.model.starved > start.model.starved:
        fallbacks["starved_state"] += current.model.starved - start.model.starved
    return current


def _regularised(
    new: Model, old: Model, starved: NDArray[np.bool_], settings: ChainSettings
) -> Model:
    """Add the ridge and the transition floor. A starved state keeps its old parameters."""
    means, transitions, count = new.means, new.transitions, int(np.count_nonzero(starved))
    covariances = new.covariances + settings.ridge * np.eye(means.shape[1])
    if count:
        means = np.where(starved[:, None], old.means, means)
        covariances[starved] = old.covariances[starved]
        transitions = np.where(starved[:, None], old.transitions, transitions)
    transitions = np.maximum(transitions, settings.transition_floor)
    return Model(transitions / transitions.sum(axis=1, keepdims=True), means, covariances, count)
