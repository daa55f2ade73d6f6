"""The method as one would glue it together from libraries: the side that we measure against."""

import time

import cvxpy as cp
import numpy as np
from hmmlearn.hmm import GaussianHMM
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

    def _make_allocator(self, recipe, bars):
        allocator = super()._make_allocator(recipe, bars)
        equal = np.full(bars.count, 1 / bars.count)
        allocator.optimizer.weights = lambda mean, covariance, held, *_: new_problem(
            mean, covariance, held if held.any() else equal
        )
        return allocator


def cold_fit(features: Array, states: int) -> GaussianHMM:
    """The faster of hmmlearn's two implementations, under our stopping rule."""
    options = {"n_iter": 100, "tol": 0.01, "random_state": 0, "implementation": "scaling"}
    return GaussianHMM(states, "full", **options).fit(features)


def literal_day(features: Array, returns: Array, states: int) -> tuple[float, float, float]:
    """Seconds for a day's fit and solve, seconds for an order selection, and the likelihood."""
    began = time.perf_counter()
    model = cold_fit(features, states)
    new_problem(returns.mean(axis=0), np.cov(returns, rowvar=False), np.full(5, 0.2))
    fitted = time.perf_counter()
    for candidate in range(2, 7):
        cold_fit(features[:-252], candidate).score(features)
    return fitted - began, time.perf_counter() - fitted, model.score(features) / len(features)
