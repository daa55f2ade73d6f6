"""A Gaussian HMM's parameters, its forward filter, and the statistics that EM takes from that.

Shapes: T days, K states, D features. `kernels` explains the P lifted columns and the W lanes.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ..rows import aligned_zeros
from . import kernels
from .kernels import BLOCK, PARTS

# The kernels are compiled for two vector widths, which they read from a tuple's length.
FEW_LANES = (0.0,) * 8
MANY_LANES = (0.0,) * 32


class Days:
    """A stretch of feature rows, laid out for the kernels."""

    def __init__(self, features: Array) -> None:
        self.features = features
        width = features.shape[1]
        count = _block_count(len(features))
        self.blocks = aligned_zeros(count, 1 + width, BLOCK)
        self.total = np.zeros(_lifted_width(width))  # (P,) of the lifted days
        kernels.pack(features, self.blocks, self.total)

    def __len__(self) -> int:
        return len(self.features)


def _block_count(days: int) -> int:
    return (days + BLOCK - 1) // BLOCK


def _lifted_width(width: int) -> int:
    return (width + 1) * (width + 2) // 2


class Model:
    """An HMM's parameters.

    The first day's state is uniform. Estimated from one sequence, it would collapse to one state.
    """

    def __init__(
        self, transitions: Array, means: Array, covariances: Array, starved: int = 0
    ) -> None:
        self.transitions = transitions  # (K, K), rows sum to 1
        self.means = means  # (K, D)
        self.covariances = covariances  # (K, D, D)
        self.starved = starved  # states that the last EM step had too few days to update
        self.order, width = means.shape
        self.coefficients = np.empty((self.order, _lifted_width(width)))  # of each log density
        table = np.empty((width + 2, width + 1))
        kernels.density_coefficients(means, covariances, table, self.coefficients)
        self.lanes = FEW_LANES if self.order <= len(FEW_LANES) else MANY_LANES
        self.padded = np.zeros((len(self.lanes), len(self.lanes)))
        self.padded[: self.order, : self.order] = transitions


@dataclass(eq=False)
class Statistics:
    """All that EM needs to know of some days."""

    sums: Array  # (K, P) of the lifted days, weighted by each state's probability
    moves: Array  # (K, K) the expected number from each state to each

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(self.sums + other.sums, self.moves + other.moves)

    def score(self, model: Model) -> float:
        """The expected log likelihood of those days and their states."""
        moves = np.vdot(self.moves, np.log(model.transitions))
        return float(np.vdot(self.sums, model.coefficients) + moves)

    def best_model(self, old: Model, fewest_days: float, ridge: float, floor: float) -> Model:
        """The M-step: the likeliest model, with `ridge` on variances and a transition `floor`.

        A state with no more than `fewest_days` is starved, and stays as in `old`.
        """
        new = old.transitions.copy(), old.means.copy(), old.covariances.copy()
        starved = kernels.maximise(self.sums, self.moves, fewest_days, ridge, floor, *new)
        return Model(*new, starved)


@dataclass(eq=False)
class Filter:
    """One model's forward pass over some days. No stored row depends on a later day."""

    model: Model
    prior: Array  # (W,) the probabilities predicted for the first day
    likelihood: float  # the log density of the days
    _emissions: Array  # (K, T or more)
    _filtered: Array  # (T, W)
    _scales: Array  # (T,)

    @classmethod
    def run(cls, model: Model, days: Days, prior: Array | None = None) -> "Filter":
        states = model.order
        lanes = model.lanes
        count = len(days)
        terms = model.coefficients
        if prior is None:
            prior = (np.arange(len(lanes)) < states) / states
        emissions = np.empty((states, len(days.blocks) * BLOCK))
        filtered = np.empty((count, len(lanes)))
        scales = np.empty(count)
        peaks = kernels.emissions(days.blocks, days.total, terms, np.empty(terms.shape), emissions)
        rest = kernels.forward(lanes, prior, model.padded, emissions, filtered, scales)
        return cls(model, prior, peaks + rest, emissions, filtered, scales)

    def __len__(self) -> int:
        return len(self._scales)

    @property
    def filtered(self) -> Array:
        """(T, K): the probability of each state on a day, given the days up to it."""
        return self._filtered[:, : self.model.order]

    def predicted(self, day: int) -> Array:
        """(W,): the probability of each state on that day, given those before it."""
        return np.asarray(self._filtered[day - 1] @ self.model.padded)

    def smoothed(self) -> Array:
        """(T, K): the probability of each state on a day, given all the days."""
        smoothed, _ = self._backward(0)
        return smoothed[:, : len(self)].T

    def statistics(self, days: Days) -> Statistics:
        """The E-step over `days`, which are the filtered days or the first of them."""
        smoothed, moves = self._backward(len(days))
        shape = self.model.coefficients.shape
        sums = np.empty(shape)
        parts = aligned_zeros(*shape, PARTS)
        kernels.weighted_sums(days.blocks, days.total, smoothed, parts, sums)
        return Statistics(sums, moves)

    def over(self, features: Array) -> "Filter":
        """Extend this pass to a longer stretch of the same days. Only the new days are filtered."""
        if len(features) == len(self):
            return self
        rest = Filter.run(self.model, Days(features[len(self) :]), self.predicted(len(self)))
        return Filter(
            self.model,
            self.prior,
            self.likelihood + rest.likelihood,
            np.concatenate([self._emissions[:, : len(self)], rest._emissions], axis=1),
            np.concatenate([self._filtered, rest._filtered]),
            np.concatenate([self._scales, rest._scales]),
        )

    def _backward(self, counted: int) -> tuple[Array, Array]:
        model = self.model
        states = self.model.order
        lanes = len(self.model.padded)
        smoothed = np.empty((states, _block_count(len(self)) * BLOCK))
        smoothed[:, len(self) :] = 0.0
        pairs = aligned_zeros(lanes, lanes)
        arrivals = model.padded.T.copy()
        forward = self._emissions, self._filtered, self._scales
        kernels.backward(model.lanes, arrivals, *forward, counted, smoothed, pairs)
        return smoothed, model.transitions * pairs[:states, :states]
