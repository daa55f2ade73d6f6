"""The compiled loops of EM. Shapes: T days, K states, P lifted columns.

`log_densities` and `weighted_sums` are matrix products with only K columns on one side. BLAS
spends most of its time repacking the long side, so they are written out four days at a time.
"""

import math

import numpy as np

from ...common.arrays import Array
from ..compiled import compiled

NEGLIGIBLE = 1e-13  # a weight that is lost in the rounding of a sum over some hundreds of days
TAYLOR = tuple(1 / math.factorial(n) for n in range(14, -1, -1))


@compiled
def log_densities(lifted: Array, coefficients: Array, out: Array) -> None:
    """out (T, K) = lifted (T, P) @ coefficients (K, P).T; ragged edges repeat the last row."""
    last_day, last_state = len(lifted) - 1, len(coefficients) - 1
    for t0 in range(0, last_day + 1, 4):
        t1, t2, t3 = min(t0 + 1, last_day), min(t0 + 2, last_day), min(t0 + 3, last_day)
        for i in range(0, last_state + 1, 3):
            j, k = min(i + 1, last_state), min(i + 2, last_state)
            i0 = i1 = i2 = i3 = j0 = j1 = j2 = j3 = k0 = k1 = k2 = k3 = 0.0
            for p in range(lifted.shape[1]):
                x0, x1, x2, x3 = lifted[t0, p], lifted[t1, p], lifted[t2, p], lifted[t3, p]
                u, v, w = coefficients[i, p], coefficients[j, p], coefficients[k, p]
                i0, i1, i2, i3 = i0 + x0 * u, i1 + x1 * u, i2 + x2 * u, i3 + x3 * u
                j0, j1, j2, j3 = j0 + x0 * v, j1 + x1 * v, j2 + x2 * v, j3 + x3 * v
                k0, k1, k2, k3 = k0 + x0 * w, k1 + x1 * w, k2 + x2 * w, k3 + x3 * w
            out[t0, i], out[t1, i], out[t2, i], out[t3, i] = i0, i1, i2, i3
            out[t0, j], out[t1, j], out[t2, j], out[t3, j] = j0, j1, j2, j3
            out[t0, k], out[t1, k], out[t2, k], out[t3, k] = k0, k1, k2, k3


@compiled
def weighted_sums(lifted: Array, weights: Array, out: Array) -> None:
    """out (K, P) += weights (T, K).T @ lifted (T, P), skipping days that a state cannot feel."""
    whole = len(lifted) - len(lifted) % 4
    for t in range(0, whole, 4):
        x0, x1, x2, x3 = lifted[t], lifted[t + 1], lifted[t + 2], lifted[t + 3]
        for k in range(len(out)):
            w0, w1, w2, w3 = weights[t, k], weights[t + 1, k], weights[t + 2, k], weights[t + 3, k]
            if w0 + w1 + w2 + w3 > NEGLIGIBLE:
                for p in range(len(x0)):
                    out[k, p] += w0 * x0[p] + w1 * x1[p] + w2 * x2[p] + w3 * x3[p]
    for t in range(whole, len(lifted)):
        for k in range(len(out)):
            for p in range(lifted.shape[1]):
                out[k, p] += weights[t, k] * lifted[t, p]


@compiled
def _exponentiate(values: Array) -> None:
    """exp in place for values up to 0, within 1e-12, in a form that compiles to vector code.

    A Taylor series at x / 512, squared nine times. The floor keeps denormals out of later sums.
    """
    for i in range(len(values)):
        x = max(values[i], -300.0) / 512
        result = 0.0
        for term in TAYLOR:
            result = result * x + term
        for _ in range(9):
            result *= result
        values[i] = result


@compiled
def forward(
    prior: tuple[float, ...], transitions: Array, emissions: Array, filtered: Array, out: Array
) -> None:
    """The scaled forward pass, from `prior`, the state probabilities predicted for day 0.

    `emissions` (T, K) comes in as log densities and leaves as each density over that day's
    predictive density, as `backward` needs it. `out` (T,) gets the log predictive densities.
    A tuple's length is known when compiling, so the loops over states unroll.
    """
    states = len(prior)
    for t in range(len(out)):
        peak = emissions[t, 0]
        for k in range(1, states):
            peak = max(peak, emissions[t, k])
        for k in range(states):
            emissions[t, k] -= peak
        out[t] = peak
    _exponentiate(emissions.reshape(-1))
    for t in range(len(out)):
        total = 0.0
        for k in range(states):
            predicted = 0.0 if t else prior[k]
            if t:
                for j in range(states):
                    predicted += filtered[t - 1, j] * transitions[j, k]
            filtered[t, k] = predicted * emissions[t, k]
            total += filtered[t, k]
        out[t] += np.log(total)
        scale = 1.0 / total
        for k in range(states):
            filtered[t, k] *= scale
            emissions[t, k] *= scale


@compiled
def backward(
    last: tuple[float, ...], transitions: Array, emissions: Array, filtered: Array, out: Array
) -> None:
    """The scaled backward pass. `last` is the final day's row of `filtered`.

    out[0] (T, K) gets the smoothed probabilities, out[1] each emission times its backward message.
    """
    states, final = len(last), len(emissions) - 1
    for k in range(states):
        out[0, final, k], out[1, final, k] = last[k], emissions[final, k]
    for t in range(final - 1, -1, -1):
        for j in range(states):
            beta = 0.0
            for k in range(states):
                beta += transitions[j, k] * out[1, t + 1, k]
            out[0, t, j], out[1, t, j] = filtered[t, j] * beta, emissions[t, j] * beta


@compiled
def gaussians_from_sums(sums: Array, means: Array, covariances: Array) -> None:
    """Fill means (K, D) and covariances (K, D, D) from the weighted sums (K, P) of lifted days."""
    width = means.shape[1]
    for k in range(len(sums)):
        days, p = max(sums[k, 0], 1e-300), 1 + width
        for i in range(width):
            means[k, i] = sums[k, 1 + i] / days
        for i in range(width):
            for j in range(i, width):
                value = sums[k, p] / days - means[k, i] * means[k, j]
                covariances[k, i, j] = covariances[k, j, i] = value
                p += 1


@compiled
def deviations(rows: Array, weights: Array, mean: Array, out: Array) -> tuple[int, float]:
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


@compiled
def density_coefficients(means: Array, covariances: Array, out: Array) -> None:
    """out (K, P): the coefficients of each state's log density; NaN for a singular covariance.

    Sweeping [[0, m'], [m, S]] on S's pivots leaves [[-m'Pm, (Pm)'], [Pm, -P]], with P the
    precision, and the pivots multiply to det S. Its upper triangle is in lifted order.
    """
    size = means.shape[1] + 1
    table, column = np.empty((size, size)), np.empty(size)
    for k in range(len(means)):
        table[0, 0] = log_determinant = 0.0
        for i in range(1, size):
            table[0, i] = table[i, 0] = means[k, i - 1]
            for j in range(1, size):
                table[i, j] = covariances[k, i - 1, j - 1]
        for s in range(1, size):
            pivot = table[s, s]
            log_determinant += np.log(2 * np.pi * pivot) if pivot > 0 else np.nan
            for i in range(size):
                column[i] = table[s, i]
            for i in range(size):
                for j in range(size):
                    table[i, j] -= column[i] / pivot * column[j]
            for i in range(size):
                table[i, s] = table[s, i] = column[i] / pivot
            table[s, s] = -1 / pivot
        table[0, 0] -= log_determinant
        p = 0
        for i in range(size):
            for j in range(i, size):
                out[k, p] = table[i, j] / 2 if i == j else table[i, j]
                p += 1
