"""Exponentially weighted moving averages (EWMAs), mixed with an anchor by their recent scores.

A `table` has a row for each of H half-lives and a last row for the anchor. A candidate is one
half-life's row mixed with one share of the anchor's, and counts by how well it has lately
predicted. Shapes: T days, N series.
"""

import math

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..compiled import compiled
from ..simd import load, spread, store

HALF_LIVES = (5.0, 11.0, 21.0, 42.0, 63.0, 126.0)
ANCHOR_SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)
STANDARDISER = 2  # correlations are taken of returns over the volatility at this half-life
SCORE_DECAY = 0.5 ** (1 / 252)
TEMPERATURE = 5.0  # in nats; at 1, a single fat-tailed day would hand one candidate all the weight
TINY = 1e-14  # a daily variance that stands in for zero
JITTER = 1e-6  # keeps a correlation positive definite when an asset is constant or duplicated

ANCHOR = len(HALF_LIVES)  # its row in a table
CANDIDATES = ANCHOR * len(ANCHOR_SHARES)
LANES = 32
DECAYS = 0.5 ** (1 / np.array(HALF_LIVES))
MIXES = np.zeros((ANCHOR + 1, LANES))  # each candidate's weights on the rows; spare lanes copy one
MIXES[ANCHOR] = np.resize(ANCHOR_SHARES, LANES)
MIXES[np.arange(LANES) // len(ANCHOR_SHARES) % ANCHOR, np.arange(LANES)] = 1 - MIXES[ANCHOR]


class EwmaMixture:
    """Weights the candidates by their discounted zero-mean Gaussian log scores."""

    def __init__(self) -> None:
        self._scores = np.zeros(CANDIDATES)
        self._work = np.empty((0, LANES))

    def score_variances(self, table: Array, point: Array) -> None:
        """Score the candidates of `table` (H + 1, N) on the returns `point` (N,) that followed."""
        _score_variances(table, MIXES, point, self._scores)

    def score_covariances(self, table: Array, point: Array) -> None:
        """Score the candidates of `table` (H + 1, N, N) on the `point` (N,) that followed."""
        size = (len(point) + 1) * (len(point) + 4) // 2
        if len(self._work) != size:
            self._work = np.empty((size, LANES))
        if not math.isfinite(_score_covariances(table, MIXES, point, self._work, self._scores)):
            raise InputError(
                "VolatilityBlend's anchor gave a covariance that is not finite and positive "
                "semi-definite. Check its forecast()."
            )

    def mix(self, table: Array) -> Array:
        """The score-weighted mean of the candidates."""
        weights = np.zeros(ANCHOR + 1)
        _row_weights(self._scores, MIXES, weights)
        return (weights @ table.reshape(ANCHOR + 1, -1)).reshape(table.shape[1:])


@compiled
def add_squares(returns: Array, seen: int, table: Array, standardised: Array) -> None:
    """Take `returns` (T, N), which follow `seen` days, into the mean squares of `table`.

    `standardised` gets each return over the volatility before it. That is capped at ten
    deviations, since there is no volatility before an asset's first move.
    """
    for t in range(len(returns)):
        for i in range(returns.shape[1]):
            usual = max(table[STANDARDISER, i], returns[t, i] * returns[t, i] / 100, TINY)
            standardised[t, i] = returns[t, i] / math.sqrt(usual)
        for h in range(ANCHOR):
            rate = (1 - DECAYS[h]) / (1 - DECAYS[h] ** (seen + t + 1.0))  # 1 on the first day
            for i in range(returns.shape[1]):
                table[h, i] += rate * (returns[t, i] * returns[t, i] - table[h, i])


@compiled
def add_products(rows: Array, seen: int, table: Array) -> None:
    """Take `rows` (T, N), which follow `seen` days, into the mean products of `table`."""
    for h in range(ANCHOR):
        for t in range(len(rows)):
            rate = (1 - DECAYS[h]) / (1 - DECAYS[h] ** (seen + t + 1.0))
            for i in range(rows.shape[1]):
                value = rows[t, i]
                for j in range(rows.shape[1]):
                    table[h, i, j] += rate * (value * rows[t, j] - table[h, i, j])


@compiled
def correlations(table: Array, scratch: Array, out: Array) -> None:
    """The correlations of each of `table`'s covariances. `scratch` is (N,)."""
    for h in range(len(table)):
        for i in range(len(scratch)):
            scratch[i] = 1 / math.sqrt((table[h, i, i] + TINY) * (1 + JITTER))
        for i in range(len(scratch)):
            scale = scratch[i]
            for j in range(len(scratch)):
                out[h, i, j] = table[h, i, j] * scale * scratch[j]
            out[h, i, i] = 1.0


@compiled
def _row_weights(scores: Array, mixes: Array, out: Array) -> None:
    best, total = scores[0], 0.0
    for c in range(CANDIDATES):
        best = max(best, scores[c])
    for c in range(CANDIDATES):
        weight = math.exp((scores[c] - best) / TEMPERATURE)
        total += weight
        for h in range(len(out)):
            out[h] += weight * mixes[h, c]
    for h in range(len(out)):
        out[h] /= total


@compiled
def _score_variances(table: Array, mixes: Array, point: Array, scores: Array) -> None:
    for c in range(CANDIDATES):
        h, share, loss = c // len(ANCHOR_SHARES), mixes[ANCHOR, c], 0.0
        for i in range(len(point)):
            variance = (1 - share) * table[h, i] + share * table[ANCHOR, i]
            loss += math.log(variance) + point[i] * point[i] / variance
        scores[c] = SCORE_DECAY * scores[c] - loss / 2


@compiled
def _score_covariances(
    table: Array, mixes: Array, point: Array, work: Array, scores: Array
) -> float:
    """Factor every candidate as L D L' at once, one in each lane. Returns the sum of the scores.

    With `point` as a last row, the last pivot is minus its squared Mahalanobis length. `work`
    begins with the current row of L D, and goes on with the rows of L, each ending on 1 / D.
    """
    size = len(point) + 1
    for i in range(size):
        row = size + i * (i + 1) // 2
        for j in range(i + 1):
            entry = spread(point[j] if j < i == size - 1 else 0.0, LANES)
            for h in range(len(table) if i < size - 1 else 0):
                entry += table[h, i, j] * load(mixes, (h, 0), LANES)
            earlier = size + j * (j + 1) // 2
            for k in range(j):
                entry -= load(work, (k, 0), LANES) * load(work, (earlier + k, 0), LANES)
            store(work, (j, 0), entry)
            if j < i:
                store(work, (row + j, 0), entry * load(work, (earlier + j, 0), LANES))
            else:
                store(work, (row + j, 0), 1.0 / entry)
    total = 0.0
    for c in range(CANDIDATES):
        loss = -work[size - 1, c]
        for i in range(size - 1):
            loss -= math.log(work[size + i * (i + 3) // 2, c])
        scores[c] = SCORE_DECAY * scores[c] - loss / 2
        total += scores[c]
    return total
