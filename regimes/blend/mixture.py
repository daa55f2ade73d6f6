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
from ..rows import aligned_zeros
from ..simd import load, spread, store, tile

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
BATCH = 8  # candidates that are factored together
ROWS = LANES // BATCH  # of each, worked on at once
DECAYS = 0.5 ** (1 / np.array(HALF_LIVES))
MIXES = np.zeros((ANCHOR + 1, LANES))  # each candidate's weights on the rows; spare lanes copy one
MIXES[ANCHOR] = np.resize(ANCHOR_SHARES, LANES)
MIXES[np.arange(LANES) // len(ANCHOR_SHARES) % ANCHOR, np.arange(LANES)] = 1 - MIXES[ANCHOR]


class EwmaMixture:
    """Weights the candidates by their discounted zero-mean Gaussian log scores."""

    def __init__(self) -> None:
        self._scores = np.zeros(CANDIDATES)
        self._factors = np.empty((0, 0, BATCH))
        self._band = np.empty((0, ROWS, BATCH))

    def score_variances(self, table: Array, point: Array) -> None:
        """Score the candidates of `table` (H + 1, N) on the returns `point` (N,) that followed."""
        _score_variances(table, MIXES, point, self._scores)

    def score_covariances(self, table: Array, point: Array) -> None:
        """Score the candidates of `table` (H + 1, N, N) on the `point` (N,) that followed."""
        size = len(point) + 1
        if len(self._band) != size:
            self._factors = aligned_zeros(size, size, BATCH)
            self._band = aligned_zeros(size, ROWS, BATCH)
        total = _score_covariances(table, MIXES, point, self._factors, self._band, self._scores)
        if not math.isfinite(total):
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
    table: Array, mixes: Array, point: Array, factors: Array, band: Array, scores: Array
) -> float:
    """Factor each candidate as L D L', with `point` as a last row. Returns the sum of the scores.

    The last pivot is then minus the point's squared Mahalanobis length. The work goes by batches
    of candidates and bands of rows, which are small enough to stay in the processor's cache.
    """
    last = len(point)
    total = 0.0
    for first in range(0, CANDIDATES, BATCH):
        for top in range(0, last + 1, ROWS):
            _fill_band(table, mixes, first, point, top, band)
            _factor_band(band, top, factors)
        for c in range(first, min(first + BATCH, CANDIDATES)):
            loss = -band[last, last % ROWS, c - first]
            for i in range(last):
                loss -= math.log(factors[i, i, c - first])
            scores[c] = SCORE_DECAY * scores[c] - loss / 2
            total += scores[c]
    return total


@compiled
def _fill_band(table: Array, mixes: Array, first: int, point: Array, top: int, band: Array) -> None:
    """Put the rows from `top` on, of the candidates from `first` on, into `band[column, row]`."""
    last = len(point)
    shortest = first // len(ANCHOR_SHARES)  # the batch has no weight on other half-lives
    longest = min((first + BATCH - 1) // len(ANCHOR_SHARES), ANCHOR - 1)
    for i in range(top, min(top + ROWS, last)):
        for j in range(i + 1):
            entry = spread(0.0, BATCH)
            for h in range(shortest, longest + 1):
                entry += table[h, i, j] * load(mixes, (h, first), BATCH)
            entry += table[ANCHOR, i, j] * load(mixes, (ANCHOR, first), BATCH)
            store(band, (j, i - top, 0), entry)
    if last < top + ROWS:
        for j in range(last):
            store(band, (j, last - top, 0), spread(point[j], BATCH))
        store(band, (last, last - top, 0), spread(0.0, BATCH))


@compiled
def _factor_band(band: Array, top: int, factors: Array) -> None:
    """Turn `band` into its rows of L D. Add those of L to `factors`, with 1 / D on the diagonal."""
    end = min(top + ROWS, len(factors))
    for j in range(end):
        entries = load(band, (j, 0, 0), LANES)
        for k in range(j):
            entries -= load(band, (k, 0, 0), LANES) * tile(load(factors, (j, k, 0), BATCH), LANES)
        store(band, (j, 0, 0), entries)
        if j >= top:
            store(factors, (j, j, 0), 1.0 / load(band, (j, j - top, 0), BATCH))
        inverse = load(factors, (j, j, 0), BATCH)
        for i in range(max(top, j + 1), end):
            store(factors, (i, j, 0), load(band, (j, i - top, 0), BATCH) * inverse)
