"""What followed each state of a group's chains. Shapes: T days, S states, N assets."""

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Array
from ..moments import WIDE

LENT_DAYS = 1.0  # each state starts with this many average days, so a rare one still has moments


class Outcomes:
    """Each state's moments of the next day's returns, over settled days and recent ones.

    In a `WIDE` universe a state has its own means and variances, and all share the correlation.
    """

    def __init__(self, returns: Array, orders: NDArray[np.intp]) -> None:
        """`returns` (T, N) are those of the whole history so far."""
        days, assets = returns.shape
        states = sum(orders)
        self.firsts = orders.cumsum() - orders  # the index of each chain's first state
        self._lent = LENT_DAYS / days
        self._sums = np.zeros((states, 1 + 2 * assets))  # of 1, the returns and their squares
        self._products = None if assets > WIDE else np.zeros((states, assets, assets))
        if self._products is None:
            gaps = returns - returns.mean(axis=0)
            gaps /= np.maximum(np.linalg.norm(gaps, axis=0), 1e-150)
            self._correlation = gaps.T @ gaps

    def settle(self, returns: Array, weights: Array) -> None:
        """Add these days permanently, with a column of `weights` (T, S) for each state."""
        weights = weights + self._lent
        self._sums += weights.T @ _powers(returns)
        if self._products is not None:
            for products, roots in zip(self._products, np.sqrt(weights.T), strict=True):
                scaled = returns * roots[:, None]
                products += scaled.T @ scaled

    def estimate(self, returns: Array, weights: Array) -> None:
        """Estimate the moments from the settled days and these recent ones."""
        self._recent = returns
        self._weights = weights + self._lent
        sums = self._sums + self._weights.T @ _powers(returns)
        self.days = sums[:, 0]  # (S,)
        self.means, squares = np.hsplit(sums[:, 1:] / sums[:, :1], 2)  # (S, N)
        self.variances = np.maximum(squares - self.means**2, 0.0)

    def covariance(self, probabilities: Array) -> Array:
        """The probability-weighted mean of the states' covariances, without forming each one."""
        variances = probabilities @ self.variances
        if self._products is None:
            mixed = self._correlation * np.sqrt(variances) * np.sqrt(variances)[:, None]
        else:
            shares = probabilities / self.days
            mixed = (self._recent.T * (self._weights @ shares)) @ self._recent
            mixed += (shares @ self._products.reshape(len(shares), -1)).reshape(mixed.shape)
            mixed -= (self.means.T * probabilities) @ self.means
            mixed = (mixed + mixed.T) / 2
        mixed.flat[:: len(mixed) + 1] = variances  # which rounding cannot make negative
        return np.asarray(mixed)

    def shrunk_means(self, long_run: Array) -> Array:
        """Each state's mean, pulled toward `long_run` by the share of its gap that is noise.

        Empirical Bayes, chain by chain, on the gaps in units of each state's volatility: a gap's
        square is expected to be `signal + 1 / days`. One `signal` is estimated for all states and
        assets, since a few states cannot tell it per asset. The states were fitted to these same
        days, so only what exceeds the noise by a standard error counts.
        """
        gaps = self.means - long_run
        days = np.maximum(self.days, 1.0)
        t_squared = days * (gaps**2 / np.maximum(self.variances, 1e-20)).mean(axis=1)
        by_state = [np.ones(len(days)), t_squared, days, days**2]
        orders, observed, total, squared = np.add.reduceat(by_state, self.firsts, axis=1)
        noise = orders - 1 + np.sqrt(2 * (orders - 1) / len(long_run))
        exposure = np.maximum(total - squared / total, 1.0)  # `long_run` takes up the rest
        signal = (np.maximum(observed - noise, 0.0) / exposure).repeat(orders.astype(int))
        return np.asarray(long_run + gaps * (signal / (signal + 1 / days))[:, None])


def _powers(returns: Array) -> Array:
    return np.hstack([np.ones((len(returns), 1)), returns, returns**2])
