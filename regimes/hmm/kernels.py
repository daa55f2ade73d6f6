"""The compiled loops of EM. Shapes: T days, K states, D features, P lifted columns.

A day x, lifted, is [1, x, upper(x x')]. A Gaussian log density is linear in that row, and a state's
sufficient statistics are a weighted sum of such rows. Lifted days would not fit in the cache, so
the products are formed in registers, from `blocks` (B, 1 + D, BLOCK) with [1, x] in each lane.

The two recursions hold a state in each lane. Their W lanes are those of the tuple that they take,
and arrays of that width are padded with zeros. A loop over lanes has a constant length and breaks
at the last state, so that it is unrolled.

Kernels marked `noqa: C901` keep their passes in one function, which numba vectorises as a whole.
"""

import math

from numpy import uintp  # an index that numba need not check for a minus sign

from ...common.arrays import Array
from ..compiled import compiled
from ..moments import NEGLIGIBLE
from ..simd import column, fold, lane, load, maximum, spread, store

BLOCK = 32  # days
HALF = 16
PARTS = 4  # partial sums that are kept apart, as adding lanes to each other is slow
TAYLOR = tuple(1 / math.factorial(n) for n in range(9, -1, -1))


@compiled
def pack(features: Array, blocks: Array, total: Array) -> None:
    """Put `features` (T, D) into zeroed `blocks`, and add the lifted days to `total` (P,)."""
    width = blocks.shape[1]
    for b in range(len(blocks)):
        for day in range(min(BLOCK, len(features) - b * BLOCK)):
            blocks[b, 0, day] = 1.0
            for i in range(1, width):
                blocks[b, i, day] = features[b * BLOCK + day, i - 1]
        p = 0
        for i in range(width):
            left = load(blocks, (b, i, 0), BLOCK)
            for j in range(i, width):
                total[p] += fold(left * load(blocks, (b, j, 0), BLOCK), 1)
                p += 1


@compiled
def emissions(blocks: Array, total: Array, coefficients: Array, gaps: Array, out: Array) -> float:  # noqa: C901
    """out (K, B x BLOCK): each state's density over the highest of its day.

    Returns the sum of the logs of those highest. `coefficients` (K, P) give the log densities,
    and `gaps` is scratch like them. Day by day only differences between states matter, so the
    state that fits all days best is evaluated once, on their `total`.
    """
    width, base, peaks = blocks.shape[1], 0, -math.inf
    for k in range(len(gaps)):
        overall = 0.0
        for p in range(len(total)):
            overall += coefficients[k, p] * total[p]
        if overall > peaks or math.isnan(overall):
            base, peaks = k, overall
    for k in range(len(gaps)):
        for p in range(len(total)):
            gaps[k, p] = coefficients[k, p] - coefficients[base, p]
    for b in range(len(blocks)):
        for k in range(len(gaps)):
            for first in range(0, BLOCK, HALF):
                # Two rows of the triangle at a time: loading x, not multiplying it, is the limit.
                gap, p = spread(0.0, HALF), 0
                for i in range(0, width if k != base else 0, 2):
                    upper = gaps[k, p] * load(blocks, (b, i, first), HALF)
                    lower, below = spread(0.0, HALF), width - i - 1
                    for j in range(below):
                        x = load(blocks, (b, i + 1 + j, first), HALF)
                        upper += gaps[k, uintp(p + 1 + j)] * x
                        lower += gaps[k, uintp(p + 1 + below + j)] * x
                    gap += upper * load(blocks, (b, i, first), HALF)
                    gap += lower * load(blocks, (b, min(i + 1, width - 1), first), HALF)
                    p += 1 + 2 * below
                store(out, (k, b * BLOCK + first), gap)
        peak = spread(0.0, BLOCK)
        for k in range(len(gaps)):
            peak = maximum(peak, load(out, (k, b * BLOCK), BLOCK))
        peaks += fold(peak, 1)
        for k in range(len(gaps)):
            # exp(x) is a Taylor series at x / 512, squared nine times: within 1e-12 wherever a
            # sum could feel it. The floor keeps denormals out of the recursions.
            x = maximum(load(out, (k, b * BLOCK), BLOCK) - peak, -300.0) * (1 / 512)
            power = spread(0.0, BLOCK)
            for term in TAYLOR:
                power = power * x + term
            for _ in range(9):
                power *= power
            store(out, (k, b * BLOCK), power)
    return peaks


@compiled
def forward(
    lanes: tuple[float, ...],
    prior: Array,
    transitions: Array,
    emissions: Array,
    filtered: Array,
    scales: Array,
) -> float:
    """The scaled forward pass, from `prior` (W,), the probabilities predicted for the first day.

    Fills `filtered` (T, W), and `scales` (T,) with one over each day's predicted emission.
    Returns the sum of the logs of those emissions.
    """
    # `predicted` adds up to `size`, and is rescaled only when tiny: no day waits for a division.
    predicted, size, logs = load(prior, (0,), lanes), 1.0, 0.0
    for t in range(len(filtered)):
        joint = predicted * column(emissions, t, lanes)
        predicted = other = spread(0.0, lanes)  # two sums, so that neither waits for the other
        for j in range(len(lanes)):
            if j == len(emissions):
                break
            predicted, other = other + lane(joint, j) * load(transitions, (j, 0), lanes), predicted
        total = fold(joint, 1)
        scale = 1 / total
        store(filtered, (t, 0), joint * scale)
        predicted, scales[t], size = predicted + other, size * scale, total
        if size < 1e-100:
            predicted, size, logs = predicted * scale, 1.0, logs + math.log(size)
    return logs + math.log(size)


@compiled
def backward(
    lanes: tuple[float, ...],
    arrivals: Array,
    emissions: Array,
    filtered: Array,
    scales: Array,
    counted: int,
    smoothed: Array,
    pairs: Array,
) -> None:
    """The scaled backward pass; `arrivals` (W, W) is the transposed transition matrix.

    Fills the first T columns of `smoothed` (K, T or more). Entry (j, k) of `pairs` (W, W),
    times its transition probability, becomes the expected number of moves from j to k that set
    out on the first `counted` days.
    """
    message = spread(1.0, lanes)
    for t in range(len(filtered) - 1, -1, -1):
        ahead = column(emissions, t, lanes) * scales[t] * message
        today = load(filtered, (t, 0), lanes) * message
        message = other = spread(0.0, lanes)
        for k in range(len(lanes)):
            if k == len(emissions):
                break
            message, other = other + lane(ahead, k) * load(arrivals, (k, 0), lanes), message
            smoothed[k, t] = lane(today, k)
            if 0 < t <= counted:
                store(pairs, (k, 0), load(pairs, (k, 0), lanes) + filtered[t - 1, k] * ahead)
        message += other


@compiled
def weighted_sums(blocks: Array, total: Array, shares: Array, parts: Array, out: Array) -> None:  # noqa: C901
    """out (K, P): the lifted days, summed under `shares` (K, B x BLOCK) that add up to 1 a day.

    The state with the most days gets what the others leave of the `total`, which spares its
    products. `parts` (K, P, PARTS) is zeroed scratch.
    """
    width, largest, most = blocks.shape[1], 0, 0.0
    for k in range(len(out)):
        days = spread(0.0, BLOCK)
        for b in range(len(blocks)):
            days += load(shares, (k, b * BLOCK), BLOCK)
        if fold(days, 1) > most:
            largest, most = k, fold(days, 1)
    for b in range(len(blocks)):
        for k in range(len(out)):
            if k == largest or fold(load(shares, (k, b * BLOCK), BLOCK), 1) < NEGLIGIBLE:
                continue
            p = 0
            for i in range(width):
                weighted = load(shares, (k, b * BLOCK), BLOCK) * load(blocks, (b, i, 0), BLOCK)
                for j in range(i, width):
                    products = fold(weighted * load(blocks, (b, j, 0), BLOCK), PARTS)
                    store(parts, (k, p, 0), load(parts, (k, p, 0), PARTS) + products)
                    p += 1
    for p in range(len(total)):
        rest = total[p]
        for k in range(len(out)):
            out[k, p] = fold(load(parts, (k, p, 0), PARTS), 1)
            rest -= out[k, p]
        out[largest, p] = rest


@compiled
def maximise(
    sums: Array,
    moves: Array,
    fewest_days: float,
    ridge: float,
    floor: float,
    transitions: Array,
    means: Array,
    covariances: Array,
) -> int:
    """Overwrite the parameters with those that `sums` (K, P) and `moves` (K, K) imply.

    A state with no more than `fewest_days` keeps its own. Returns how many did.
    """
    (states, width), starved = means.shape, 0
    for k in range(states):
        days, p, leaving, total = sums[k, 0], 1 + width, 1e-300, 0.0
        if days > fewest_days:
            for i in range(width):
                means[k, i] = sums[k, 1 + i] / days
            for i in range(width):
                for j in range(i, width):
                    value = sums[k, p] / days - means[k, i] * means[k, j]
                    covariances[k, i, j] = covariances[k, j, i] = value
                    p += 1
                covariances[k, i, i] += ridge
            for j in range(states):
                leaving += moves[k, j]
            for j in range(states):
                transitions[k, j] = moves[k, j] / leaving
        else:
            starved += 1
        for j in range(states):
            transitions[k, j] = max(transitions[k, j], floor)
            total += transitions[k, j]
        for j in range(states):
            transitions[k, j] /= total
    return starved


@compiled
def density_coefficients(means: Array, covariances: Array, table: Array, out: Array) -> None:  # noqa: C901
    """out (K, P): the coefficients of each state's log density; NaN for a singular covariance.

    Sweeping [[0, m'], [m, S]] on S's pivots leaves [[-m'Pm, (Pm)'], [Pm, -P]], with P the
    precision, and the pivots multiply to det S. Its upper triangle is in lifted order.
    `table` (D + 2, D + 1) is scratch.
    """
    size = means.shape[1] + 1
    for k in range(len(means)):
        table[0, 0] = log_determinant = 0.0
        for i in range(1, size):
            table[0, i] = table[i, 0] = means[k, i - 1]
            for j in range(1, size):
                table[i, j] = covariances[k, i - 1, j - 1]
        for s in range(1, size):
            pivot = table[s, s]
            log_determinant += math.log(2 * math.pi * pivot) if pivot > 0 else math.nan
            for i in range(size):
                table[size, i] = table[s, i]
            for i in range(size):
                ratio = table[size, i] / pivot
                for j in range(size):
                    table[i, j] -= ratio * table[size, j]
            for i in range(size):
                table[i, s] = table[s, i] = table[size, i] / pivot
            table[s, s] = -1 / pivot
        table[0, 0] -= log_determinant
        p = 0
        for i in range(size):
            for j in range(i, size):
                out[k, p] = table[i, j] / 2 if i == j else table[i, j]
                p += 1
