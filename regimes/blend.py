"""A slow forecaster's covariance, joined with a fast estimate of today's risk.

Volatility moves within days and correlation within months, so each has its own contest. The
candidates are an EWMA of each half-life mixed with each share of the anchor, and each counts by
how well it has lately predicted. Shapes: H half-lives, S shares, N assets.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from .forecaster import Forecast, Forecaster
from .moments import log_density

HALF_LIVES = np.array([5.0, 11.0, 21.0, 42.0, 63.0, 126.0])
ANCHOR_SHARES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
STANDARDISER = 2  # correlations are taken of returns over the volatility at this half-life
SCORE_DECAY = 0.5 ** (1 / 252)
TEMPERATURE = 5.0  # in nats; at 1, a single fat-tailed day would hand one candidate all the weight
TINY = 1e-14  # a daily variance that stands in for zero


class Ewma:
    """Exponentially weighted means at every half-life, exact from the first value on."""

    def __init__(self, *shape: int) -> None:
        self._decay = (0.5 ** (1 / HALF_LIVES)).reshape(-1, *[1] * len(shape))
        self._weight = np.zeros_like(self._decay)
        self.means = np.zeros((len(HALF_LIVES), *shape))

    def add(self, value: Array) -> None:
        self._weight = self._decay * self._weight + 1
        self.means += (value - self.means) / self._weight


class Contest:
    """Discounted log scores of the H x S mixes of fast estimates with an anchor."""

    def __init__(self) -> None:
        self._scores = np.zeros((len(HALF_LIVES), len(ANCHOR_SHARES)))

    def record(self, scores: Array) -> None:
        self._scores = SCORE_DECAY * self._scores + scores

    def mix(self, fast: Array, anchor: Array) -> Array:
        """The score-weighted mean of the candidates."""
        weights = np.exp((self._scores - self._scores.max()) / TEMPERATURE)
        weights /= weights.sum()
        by_half_life = weights @ (1 - ANCHOR_SHARES)
        blended = (by_half_life @ fast.reshape(len(fast), -1)).reshape(anchor.shape)
        return np.asarray(blended + (1 - by_half_life.sum()) * anchor)


def candidates(fast: Array, anchor: Array) -> Array:
    """(H, ...) and (...) -> (H, S, ...)."""
    shares = ANCHOR_SHARES.reshape(-1, *[1] * anchor.ndim)
    return np.asarray((1 - shares) * fast[:, None] + shares * anchor)


def correlation(covariances: Array) -> Array:
    """Positive definite even when an asset is constant or duplicated."""
    identity = np.eye(covariances.shape[-1])
    padded = covariances + TINY * identity
    scale = np.sqrt(padded.diagonal(axis1=-2, axis2=-1))
    return np.asarray(
        (padded / scale[..., None] / scale[..., None, :] + 1e-6 * identity) / 1.000001
    )


class VolatilityBlend(Forecaster):
    """`anchor`'s mean and regimes, with its covariance brought up to today.

    The anchor is first walked through the last `rehearsal_days` of history, out of sample, so
    that the candidates have scores by the first forecast.
    """

    def __init__(self, anchor: Forecaster, rehearsal_days: int = 252) -> None:
        self._anchor, self._rehearsal_days = anchor, rehearsal_days

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._anchor.start(assets)
        self.watch(self._anchor.signals)
        self.min_history = self._anchor.min_history
        self._squares, self._products = Ewma(len(assets)), Ewma(len(assets), len(assets))
        self._variance_contest, self._correlation_contest = Contest(), Contest()
        self._unscored: tuple[Array, Array, Array, Array] | None = None

    def forecast(self) -> Forecast:
        today = len(self.returns)
        first = max(today - self._rehearsal_days, self.min_history)
        for day in range(len(self._anchor.returns), today):
            self._absorb(self.returns[day], self.observed[day])
            if first <= day + 1 < today:
                self._blend()
        forecast = self._blend()
        self.fallbacks = Counter(self._anchor.fallbacks)
        return forecast

    def _absorb(self, returns: Array, observed: Array) -> None:
        if self._unscored is not None:
            self._score(returns, *self._unscored)
            self._unscored = None
        self._anchor.update(observed)
        before = self._squares.means[STANDARDISER].copy()
        self._squares.add(returns**2)
        # At most ten deviations: an asset's first move has no volatility before it.
        usual = np.maximum(np.maximum(before, returns**2 / 100), TINY)
        standardised = returns / np.sqrt(usual)
        self._products.add(standardised * standardised[:, None])

    def _blend(self) -> Forecast:
        slow = self._anchor.forecast()
        slow_variances = np.maximum(slow.covariance.diagonal(), TINY)
        variances = self._variance_contest.mix(self._squares.means, slow_variances)
        fast, anchor = correlation(self._products.means), correlation(slow.covariance)
        scale = np.sqrt(variances)
        self._unscored = (slow_variances, scale, fast, anchor)
        covariance = self._correlation_contest.mix(fast, anchor) * scale * scale[:, None]
        return replace(slow, covariance=covariance)

    def _score(
        self, returns: Array, slow_variances: Array, scale: Array, fast: Array, anchor: Array
    ) -> None:
        """Gaussian log densities of `returns` under yesterday's candidates, less a constant."""
        variances = candidates(self._squares.means, slow_variances)
        self._variance_contest.record(-(np.log(variances) + returns**2 / variances).sum(axis=2) / 2)
        self._correlation_contest.record(log_density(returns / scale, candidates(fast, anchor)))
