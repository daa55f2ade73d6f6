"""The method as one would glue it together from libraries: the side that we measure against."""

import cvxpy as cp
import numpy as np
from sklearn.covariance import ledoit_wolf
from sklearn.neighbors import NearestNeighbors as Search

from regimebt.common.arrays import Array
from regimebt.regimes import Forecast, NearestNeighbors
from regimebt.strategies import KNNStrategy


def new_problem(mean: Array, covariance: Array, held: Array) -> Array:
    weights = cp.Variable(len(mean))
    gain = mean @ weights - 5 * cp.quad_form(weights, covariance) - 2e-4 * cp.norm1(weights - held)
    limits = [cp.sum(weights) == 1, weights >= 0, weights <= 0.6]
    cp.Problem(cp.Maximize(1e4 * gain), limits).solve("CLARABEL")
    return np.where(weights.value < 1e-7, 0.0, weights.value)


class RefittedNeighbors(NearestNeighbors):
    """It shares our incremental features, which favours it."""

    def forecast(self) -> Forecast:
        rows = self._features.catch_up(self.returns)
        nearest = Search(n_neighbors=50).fit(rows[:-1]).kneighbors(rows[-1:])[1][0]
        following = self.returns[self._features.lead + 1 + nearest]
        return Forecast(following.mean(axis=0), ledoit_wolf(following)[0])


class LiteralKNN(KNNStrategy):
    params = (("forecaster", RefittedNeighbors()),)

    def _make_allocator(self, resolved, bars):
        allocator = super()._make_allocator(resolved, bars)
        equal = np.full(bars.count, 1 / bars.count)
        allocator.optimizer.weights = lambda mean, covariance, held, *_: new_problem(
            mean, covariance, held if held.any() else equal
        )
        return allocator
