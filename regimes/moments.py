"""Means and covariances of asset returns, one pair per column of weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Array
from .compiled import compiled

WIDE = 128  # assets; beyond that, a whole matrix for each state or candidate costs too much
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


def log_density(point: Array, covariances: Array) -> Array:
    """The zero-mean Gaussian log density of `point` (N,) under each of `covariances` (..., N, N).

    Bordered with the point, a Cholesky factor has the whitened point as its last row.
    """
    width = len(point)
    bordered = np.full((*covariances.shape[:-2], width + 1, width + 1), 1e200)
    bordered[..., :-1, :-1] = covariances
    bordered[..., -1, :-1] = point
    roots = np.linalg.cholesky(bordered)  # reads the lower triangle alone
    terms = np.log(roots.diagonal(axis1=-2, axis2=-1)[..., :-1]) + roots[..., -1, :-1] ** 2 / 2
    return np.asarray(-terms.sum(axis=-1) - width * np.log(2 * np.pi) / 2)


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
            root, squared = np.sqrt(weights[t]), 0.0
            for i in range(len(mean)):
                gap = rows[t, i] - mean[i]
                out[count, i], squared = root * gap, squared + gap * gap
            count, fourth = count + 1, fourth + weights[t] * squared * squared
    return count, fourth
