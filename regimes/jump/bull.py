"""Each asset's bull and bear states, after Shu, Yu and Mulvey (2024).

An asset's log returns over cash give four features. Three two-state jump models, the voters, are
refitted to them every year of the asset's own history, and their probabilities are averaged.
Shapes: T days, N assets, D features, V voters. docs/timing.md says how the constants were set.
"""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ..blend.mixture import TINY
from ..compiled import compiled
from . import model

# Half-lives in days. The first is for the downside deviation, and the others for Sortino ratios.
HALF_LIVES = (10.0, 20.0, 60.0, 180.0)
# The voters: a quick one, one that reads only the ratios, and a slow one.
READS = np.array([[1, 1, 1, 0], [0, 1, 1, 1], [1, 1, 1, 1]])
PENALTIES = np.array([20.0, 40.0, 80.0])
START_SPLITS = (0.2, 0.5, 0.8)  # the share of days that a start calls bear
DAYS_NEEDED = 504
REFIT_EVERY = 252
WINDOW = 3000
SKIPPED = 20  # an asset's first features rest on too few days
CLIP = 3.0
MOST_THREADS = 4  # the kernels run in parallel, and the Python between them does not

_DECAYS = 0.5 ** (1 / np.array(HALF_LIVES))


def bull_probabilities(excess: Array) -> Array:
    """(T, N) P(bull) at each close, from log returns over cash (T, N) up to that close.

    A NaN is a day that the asset did not have. Its answer is NaN, as is that of the days before
    the asset has `DAYS_NEEDED`.
    """
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as pool:
        return np.column_stack(list(pool.map(_one_path, excess.T)))


def _one_path(excess: Array) -> Array:
    found = np.full(len(excess), np.nan)
    days = np.flatnonzero(np.isfinite(excess))
    features = _features(excess[days, None], _no_sums(1))[:, 0]
    for age in range(DAYS_NEEDED, len(days) + 1, REFIT_EVERY):
        year = slice(age - 1, age - 1 + REFIT_EVERY)
        found[days[year]] = _vote(_refit(features[: year.stop], age).costs)
    return found


class BullStates:
    """The last row of `bull_probabilities`, for a history that grows.

    `known_from` is each asset's first row. Only the fits that today needs are made.
    """

    def __init__(self, known_from: Sequence[int]) -> None:
        count = len(known_from)
        width = len(HALF_LIVES)
        self._known_from = np.array(known_from)
        self._days = 0
        self._sums = _no_sums(count)
        self._next_fit = self._known_from + DAYS_NEEDED
        self._mean = np.zeros((count, width))
        self._scale = np.ones((count, width))
        self._centres = np.zeros((count, len(PENALTIES), 2, width))
        self._costs = np.full((count, len(PENALTIES), 2), np.nan)

    def today(self, excess: Array) -> Array:
        """(N,) today's P(bull), from every row so far of log returns over cash, (T, N)."""
        if self._days:
            for features in _features(excess[self._days :], self._sums):
                scores = _standardised(features, self._mean, self._scale)[:, None] * READS
                self._costs = model.step(self._costs, scores, self._centres, PENALTIES)
        self._days = len(excess)
        for asset in np.flatnonzero(self._next_fit <= self._days).tolist():
            self._catch_up(asset, excess[self._known_from[asset] :, asset, None])
        return _vote(self._costs)

    def _catch_up(self, asset: int, excess: Array) -> None:
        sums = _no_sums(1)
        age = len(excess) - (len(excess) - DAYS_NEEDED) % REFIT_EVERY
        voters = _refit(_features(excess, sums)[:, 0], age)
        self._sums[asset] = sums[0]
        self._costs[asset] = voters.costs[-1]
        self._mean[asset] = voters.mean
        self._scale[asset] = voters.scale
        self._centres[asset] = voters.centres
        self._next_fit[asset] = self._known_from[asset] + age + REFIT_EVERY


@dataclass(frozen=True, eq=False)
class _Voters:
    """One asset's models. State 0 is the bear and state 1 the bull."""

    mean: Array  # (D,) of the features in the window
    scale: Array  # (D,)
    centres: Array  # (V, 2, D)
    costs: Array  # (days, V, 2) online, from the day of the fit on


def _refit(features: Array, age: int) -> _Voters:
    """Fit on the first `age` days of `features` (T, D), and follow the rest online."""
    first = max(SKIPPED, age - WINDOW)
    recent = np.asfortranarray(features[first:])
    fitted = age - first
    mean = recent[:fitted].mean(axis=0)
    spread = recent[:fitted].std(axis=0)
    scale = np.where(spread > 1e-9, spread, np.inf)  # a constant feature scores zero
    scores = _standardised(recent, mean, scale)
    centres = np.zeros((len(READS), 2, len(mean)))
    costs = []
    for voter, (reads, penalty) in enumerate(zip(READS > 0, PENALTIES, strict=True)):
        past, since = np.split(scores.T[reads].T, [fitted])
        found = model.fit(past, _starts(past), penalty)
        order = np.argsort(found.centres[:, -1])  # the bull has the higher slowest ratio
        centres[voter][:, reads] = found.centres[order]
        today = found.costs[order]
        later = model.online_costs(since, found.centres[order], penalty, today)
        costs.append(np.vstack([today, later]))
    return _Voters(mean, scale, centres, np.stack(costs, axis=1))


def _starts(scores: Array) -> Array:
    """(T, D) -> (S, 2, D): the means of the days below and above each split of the last feature."""
    ranks = [int(share * len(scores)) - 1 for share in START_SPLITS]
    bears = scores[:, -1] <= np.sort(scores[:, -1])[ranks, None]
    members = np.stack([bears, ~bears], axis=1)
    return np.asarray(members @ scores / np.maximum(members.sum(axis=2, keepdims=True), 1))


def _standardised(features: Array, mean: Array, scale: Array) -> Array:
    return np.asarray(np.minimum(np.maximum((features - mean) / scale, -CLIP), CLIP))


def _vote(costs: Array) -> Array:
    """The voters' mean probability of the bull state: costs (..., V, 2) -> (...)."""
    return np.asarray(model.probabilities(costs)[..., 1].sum(axis=-1) / len(PENALTIES))


def _no_sums(assets: int) -> Array:
    """(N, D, 3): at each half-life, decayed sums of 1, the return and the squared loss."""
    return np.zeros((assets, len(HALF_LIVES), 3))


def _features(excess: Array, sums: Array) -> Array:
    """(T, N) -> (T, N, D), going on from `sums` and leaving them up to date."""
    features = np.empty((*excess.shape, len(HALF_LIVES)))
    _add_days(np.array(excess, dtype=float, order="C"), _DECAYS, sums, features)
    return features


@compiled
def _add_days(excess: Array, decays: Array, sums: Array, features: Array) -> None:
    for t in range(len(excess)):
        for n in range(excess.shape[1]):
            value = excess[t, n]
            for d in range(len(decays)):
                days = decays[d] * sums[n, d, 0] + 1
                gains = decays[d] * sums[n, d, 1] + value
                losses = decays[d] * sums[n, d, 2] + min(value, 0.0) ** 2
                sums[n, d, 0], sums[n, d, 1], sums[n, d, 2] = days, gains, losses
                downside = np.sqrt(losses / days + TINY)
                # The mean starts from zero, or an asset's first weeks would pass for a regime.
                features[t, n, d] = (1 - decays[d]) * gains / downside if d else downside
