"""Means and covariances of asset returns, one pair per column of weights."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Array
from .compiled import compiled

WIDE = 128  # assets; beyond that, a whole matrix for each state or candidate costs too much
LOG_TAU = math.log(2 * math.pi)
NEGLIGIBLE = 1e-13  # a weight that is lost in the rounding of a sum over some hundreds of days


@dataclass(frozen=True, eq=False)
class Gaussians:
    """K Gaussians in D dimensions."""

    means: Array  # (K, D)
    covariances: Array  # (K, D, D)

    def mixed(self, weights: Array) -> "Gaussians":
        """Weighted averages of the parameters: weights (G, K) give G Gaussians."""
        flat = weights @ self.covariances.reshape(len(self.means), -1)
        return Gaussians(weights @ self.means, flat.reshape(-1, *self.covariances.shape[1:]))

    def take(self, order: NDArray[np.intp]) -> "Gaussians":
        return Gaussians(self.means[order], self.covariances[order])

    @property
    def variances(self) -> Array:
        return self.covariances.diagonal(axis1=1, axis2=2)

    @staticmethod
    def joined(parts: "list[Gaussians]") -> "Gaussians":
        means = np.concatenate([part.means for part in parts])
        return Gaussians(means, np.concatenate([part.covariances for part in parts]))


def log_density(point: Array, covariance: Array) -> float:
    """The zero-mean Gaussian log density of `point` (N,); NaN if `covariance` (N, N) is singular.

    Bordered with the point, a Cholesky factor has the whitened point as its last row.
    """
    width = len(point)
    bordered = np.empty((width + 1, width + 1))
    bordered[:-1, :-1] = covariance
    bordered[-1, :-1] = point
    if width <= WIDE:  # Calling LAPACK would cost more than the arithmetic.
        return _factor_and_score(bordered)
    bordered[-1, -1] = 1e200
    try:
        root = np.linalg.cholesky(bordered)  # reads the lower triangle alone
    except np.linalg.LinAlgError:
        return math.nan
    terms = np.log(root.diagonal()[:-1]) + root[-1, :-1] ** 2 / 2
    return float(-terms.sum() - width * LOG_TAU / 2)


@compiled
def _factor_and_score(bordered: Array) -> float:
    """`log_density`, by a Cholesky factor that overwrites the lower triangle column by column."""
    total = 0.0
    for j in range(len(bordered) - 1):
        for i in range(j, len(bordered)):
            known = 0.0
            for k in range(j):
                known += bordered[i, k] * bordered[j, k]
            bordered[i, j] -= known
        pivot = bordered[j, j]
        if not pivot > 0:
            return math.nan
        for i in range(j, len(bordered)):
            bordered[i, j] /= math.sqrt(pivot)
        total -= (LOG_TAU + math.log(pivot) + bordered[-1, j] ** 2) / 2
    return total


def weighted_moments(returns: Array, weights: Array) -> Gaussians:
    """Moments of `returns` (T, N) under each column of `weights` (T, K), read as day counts.

    With weights of 0 and 1, this is the estimator of Ledoit and Wolf (2004): the sample
    covariance S moves toward (trace S / N) I by the share that its noise explains.
    """
    width = returns.shape[1]
    days = weights.sum(axis=0)
    returns = np.ascontiguousarray(returns)
    shares = np.ascontiguousarray((weights / days).T)
    means = shares @ returns
    scaled = np.empty(returns.shape)
    samples = np.empty((len(days), width, width))
    fourths = np.empty(len(days))
    for k in range(len(days)):
        count, fourths[k] = _deviations(returns, shares[k], means[k], scaled)
        samples[k] = scaled[:count].T @ scaled[:count]
    targets = samples.trace(axis1=1, axis2=2)[:, None, None] / width * np.eye(width)
    gaps = targets - samples
    noise = (fourths - (samples**2).sum(axis=(1, 2))) / days
    spread = np.maximum((gaps**2).sum(axis=(1, 2)), 1e-300)
    shrinkage = np.clip(noise, 0.0, spread) / spread
    return Gaussians(means, samples + shrinkage[:, None, None] * gaps)


@compiled
def _deviations(rows: Array, weights: Array, mean: Array, out: Array) -> tuple[int, float]:
    """Put sqrt(weight) * (row - mean) for each row that counts at the top of `out`.

    Returns how many there are, and the weighted sum of their lengths to the fourth power.
    """
    count, fourth = 0, 0.0
    for t in range(len(rows)):
        if weights[t] > NEGLIGIBLE:
            # A loop that both sums and writes would round by where the arrays lie in memory.
            squared = 0.0
            for i in range(len(mean)):
                gap = rows[t, i] - mean[i]
                squared += gap * gap
            root = np.sqrt(weights[t])
            for i in range(len(mean)):
                out[count, i] = root * (rows[t, i] - mean[i])
            count += 1
            fourth += weights[t] * squared * squared
    return count, fourth
