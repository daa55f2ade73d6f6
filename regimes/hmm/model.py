"""A Gaussian HMM's parameters, and its forward filter. Shapes: T days, K states, D features.

Each day x is lifted once to [1, x, upper(x x')]. A Gaussian log density is linear in that row,
and a state's sufficient statistics are a weighted sum of such rows.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Array
from ..rows import LINE, aligned_zeros
from . import kernels


@cache
def _upper(width: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Row and column indices of the upper triangle, in lifted order."""
    return np.triu_indices(width)


def lifted_width(width: int) -> int:
    """P: the 1 + D + D(D+1)/2 columns, padded with zeros to whole cache lines."""
    return -(-(width + 1) * (width + 2) // 2 // LINE) * LINE


def lift(features: Array) -> Array:
    """(T, D) -> (T, P)."""
    days, width = features.shape
    i, j = _upper(width + 1)
    extended = np.concatenate([np.ones((days, 1)), features], axis=1)
    lifted = aligned_zeros(days, lifted_width(width))
    np.multiply(extended[:, i], extended[:, j], out=lifted[:, : len(i)])
    return lifted


@dataclass(frozen=True, eq=False)
class Model:
    """The first day's state is uniform: estimated from one sequence, it would stick."""

    transitions: Array  # (K, K), rows sum to 1
    means: Array  # (K, D)
    covariances: Array  # (K, D, D)
    starved: int = 0  # states that the last EM step had too few days to update

    @cached_property
    def coefficients(self) -> Array:
        """(K, P): a state's log density is its row times the lifted day."""
        states, width = self.means.shape
        out = aligned_zeros(states, lifted_width(width))
        kernels.density_coefficients(self.means, self.covariances, out)
        return out


@dataclass(frozen=True, eq=False)
class Filter:
    """One model's forward pass over some days. No stored row depends on a later day."""

    model: Model
    emissions: Array  # (T, K) each state's density over the predictive density
    filtered: Array  # (T, K) P(state on day t | days up to t)
    log_predictive: Array  # (T,) log p(day t | days before t)

    @classmethod
    def run(cls, model: Model, lifted: Array, yesterday: Array | None = None) -> "Filter":
        """Filter `lifted`, going on from `yesterday`'s filtered probabilities if given."""
        days, states = len(lifted), len(model.means)
        prior = np.full(states, 1 / states) if yesterday is None else yesterday @ model.transitions
        result = cls(model, np.empty((days, states)), np.empty((days, states)), np.empty(days))
        kernels.log_densities(lifted, model.coefficients, result.emissions)
        kernels.forward(
            tuple(prior.tolist()),
            model.transitions,
            result.emissions,
            result.filtered,
            result.log_predictive,
        )
        return result

    def __len__(self) -> int:
        return len(self.filtered)

    def backward(self) -> Array:
        """(2, T, K): the smoothed probabilities, then each emission times its backward message."""
        out, last = np.empty((2, *self.filtered.shape)), tuple(self.filtered[-1].tolist())
        kernels.backward(last, self.model.transitions, self.emissions, self.filtered, out)
        return out

    def over(self, lifted: Array) -> "Filter":
        """The same pass over a shorter or longer stretch of the same days; only new days cost."""
        days = len(lifted)
        parts = [self.emissions[:days], self.filtered[:days], self.log_predictive[:days]]
        if days > len(self):
            new = Filter.run(self.model, lifted[len(self) :], self.filtered[-1])
            tails = (new.emissions, new.filtered, new.log_predictive)
            parts = [np.concatenate(pair) for pair in zip(parts, tails, strict=True)]
        return Filter(self.model, *parts)
