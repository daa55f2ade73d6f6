"""Value at risk and expected shortfall by filtered historical simulation, in log returns.

With `x` the portfolio's daily log returns, and every mean taken over the days up to today:

    today's variance = 0.12 x EWMA(k x^2, half-life 1) + 0.53 x EWMA(k x^2, half-life 6)
                       + 0.35 x EWMA(x^2, half-life 63)
    scale^2          = h x (p x today's variance + (1 - p) x mean(x^2))

`k` is 1.8 after a loss and 0.2 otherwise, and `p` is the mean of 0.975^j over the `h` days ahead.
Each finished `h`-day return is divided by the scale known before it. The lower tail of those
ratios, shrunk toward a Student t and multiplied by today's scale, is the forecast.

A simple return `r` has the log return `log(1 + c r) / c`, where the curvature `c` is the net weight
over the square of the gross. That is the plain logarithm for a fully invested long, and exact for
one long at any weight, which so loses at most what is held. A net short has no such bound, and `c`
is then zero: its simple returns add up. Every forecast is proportional to the exposure.
"""

import math
from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..common.arrays import Array


class Average(NamedTuple):
    """One EWMA in today's variance."""

    share: float
    half_life: int
    asymmetry: float  # a loss counts 1 + this, and a gain 1 - this


AVERAGES = (Average(0.12, 1, 0.8), Average(0.53, 6, 0.8), Average(0.35, 63, 0.0))
PERSISTENCE = 0.975  # the part of a shock to the variance that is left a day later
WARM_UP = 63  # days of returns before the first forecast
REFRESH_EVERY = 21  # days between two estimates of the tail
PRIOR_OUTCOMES = 100  # the Student t counts for this many outcomes that do not overlap
PRIOR_DEGREES = 3.5
LEAST_GROWTH = 1e-4  # a day that loses everything has no logarithm, so this much is left
MONTH = 21
LEVEL = 0.975


def curvature_of(asset_returns: Array, weights: Array) -> float:
    """The `c` of these weights. An asset that has never moved is cash."""
    at_risk = weights[asset_returns.any(axis=0)]
    gross = np.abs(at_risk).sum()
    return max(float(at_risk.sum() / gross**2), 0.0) if gross else 0.0


def forecast_losses(
    returns: pd.Series, horizon: int, level: float, curvature: float = 1.0
) -> pd.DataFrame:
    """At each close, the `volatility`, `var` and `es` of the next `horizon` days' return.

    `returns` are simple. All three results are positive fractions of equity. `outcome` is the
    return that followed, and NaN until it is known. The first row is that of the `WARM_UP`th.
    """
    scale, outcome, ratios = _standardised(_logs(returns.to_numpy(float), curvature), horizon)
    tail = _Tail(horizon, level)
    estimates = []
    for day in range(0, len(ratios), REFRESH_EVERY):
        tail.add(ratios[max(day - REFRESH_EVERY - horizon + 1, 0) : max(day - horizon + 1, 0)])
        estimates.append(tail.estimate())
    quantile, mean = np.repeat(estimates, REFRESH_EVERY, axis=0)[: len(ratios)].T
    columns = {
        "volatility": scale,
        "var": -_simple(quantile * scale, curvature),
        "es": -_simple(mean * scale, curvature),
        "outcome": _simple(outcome, curvature),
    }
    return pd.DataFrame(columns, returns.index).iloc[WARM_UP - 1 :]


def todays_shortfall(
    asset_returns: Array, weights: Array, horizon: int = MONTH, level: float = LEVEL
) -> float:
    """The last `es` of `forecast_losses` for these weights, or NaN before the first forecast.

    `asset_returns` (days, assets) are simple, and have no NaN.
    """
    if len(asset_returns) < WARM_UP:
        return math.nan
    curvature = curvature_of(asset_returns, weights)
    scale, _, ratios = _standardised(_logs(asset_returns @ weights, curvature), horizon)
    refreshed = (len(ratios) - 1) // REFRESH_EVERY * REFRESH_EVERY
    tail = _Tail(horizon, level)
    tail.add(ratios[: max(refreshed - horizon + 1, 0)])
    _, mean = tail.estimate()
    return -float(_simple(mean * scale[-1], curvature))


class RunningForecast:
    """The `var` and `es` of `forecast_losses`, for returns that come one at a time."""

    def __init__(self, horizon: int = MONTH, level: float = LEVEL, curvature: float = 1.0) -> None:
        self._horizon = horizon
        self._curvature = curvature
        self._days = 0
        self._squares = 0.0
        self._means = [0.0] * len(AVERAGES)
        self._recent: deque[float] = deque(maxlen=horizon)  # log returns
        self._scales: deque[float] = deque(maxlen=horizon + 1)
        self._ratios: list[float] = []  # finished since the tail was last estimated
        self._tail = _Tail(horizon, level)
        self._estimate = self._tail.estimate()

    def update(self, simple_return: float) -> tuple[float, float]:
        """Take in a day's return, and give that close's `var` and `es`: NaN during the warm-up."""
        log_return = float(_logs(np.asarray(simple_return), self._curvature))
        self._days += 1
        self._recent.append(log_return)
        scale = self._next_scale(log_return)
        self._scales.append(scale)
        if self._days - self._horizon >= WARM_UP and self._scales[0] > 0:
            self._ratios.append(sum(self._recent) / self._scales[0])
        if (self._days - 1) % REFRESH_EVERY == 0:
            self._tail.add(np.array(self._ratios))
            self._ratios.clear()
            self._estimate = self._tail.estimate()
        if self._days < WARM_UP:
            return math.nan, math.nan
        var, es = (-float(_simple(ratio * scale, self._curvature)) for ratio in self._estimate)
        return var, es

    def _next_scale(self, log_return: float) -> float:
        square = log_return**2
        self._squares += square
        today = 0.0
        for place, (share, half_life, asymmetry) in enumerate(AVERAGES):
            decay = 0.5 ** (1 / half_life)
            emphasis = 1 + asymmetry if log_return < 0 else 1 - asymmetry
            newest_weight = (1 - decay) / (1 - decay**self._days)
            self._means[place] += newest_weight * (emphasis * square - self._means[place])
            today += share * self._means[place]
        return math.sqrt(_horizon_variance(today, self._squares / self._days, self._horizon))


def risk_shares(asset_returns: Array, weights: Array, horizon: int) -> Array:
    """Each asset's share of the last close's variance forecast. The shares add up to 1."""
    return np.asarray(weights * (day_loadings(asset_returns, weights, horizon) @ asset_returns))


def day_loadings(asset_returns: Array, weights: Array, horizon: int) -> Array:
    """These times any part of the portfolio's daily returns give that part's share of the risk.

    The variance is a weighted sum of past `x^2`, and each day's is split as its return `r` is.
    """
    returns = asset_returns @ weights
    logs = _logs(returns, curvature_of(asset_returns, weights))
    days = len(returns)
    today = sum(
        share * _decaying_weights(days, half_life) * _loss_emphasis(logs, asymmetry)
        for share, half_life, asymmetry in AVERAGES
    )
    variances = _horizon_variance(today, 1 / days, horizon) * logs**2
    return np.asarray(variances / np.where(returns == 0, 1.0, returns) / variances.sum())


@cache
def student_tail(tail: float) -> tuple[float, float]:
    """The `tail` quantile and the mean below it, of the prior: a t with a variance of 1.

    Such a variable is a multiple of tan(a), where the angle's density is a power of cos(a). Summing
    that saves the import of SciPy's distributions, which takes longer than all else.
    """
    power = PRIOR_DEGREES - 1
    edges, step = np.linspace(-math.pi / 2, 0, 20_001, retstep=True)
    below = np.cumsum(np.cos(edges[1:] - step / 2) ** power) * step
    whole = 2 * float(below[-1])
    angle = float(np.interp(tail * whole, below, edges[1:]))
    unit = math.sqrt(PRIOR_DEGREES - 2)
    return unit * math.tan(angle), -unit * math.cos(angle) ** power / (power * whole * tail)


class _Tail:
    """The lower tail of the ratios taken in so far, shrunk toward the prior's."""

    def __init__(self, horizon: int, level: float) -> None:
        self._horizon = horizon
        self._tail = 1 - level
        self._sorted: Array = np.empty(0)

    def add(self, ratios: Array) -> None:
        new = np.sort(ratios[~np.isnan(ratios)])
        self._sorted = np.sort(np.concatenate([self._sorted, new]), kind="stable")  # a merge

    def estimate(self) -> tuple[float, float]:
        """The quantile, and the mean below it."""
        prior_quantile, prior_mean = student_tail(self._tail)
        seen = len(self._sorted)
        if seen < 2:
            return prior_quantile, prior_mean
        rank, fraction = divmod(self._tail * (seen - 1), 1)
        below = self._sorted[: int(rank) + 1]
        quantile = float(below[-1] + fraction * (self._sorted[len(below)] - below[-1]))
        outcomes = seen / self._horizon
        trust = outcomes / (outcomes + PRIOR_OUTCOMES)
        return (
            trust * quantile + (1 - trust) * prior_quantile,
            trust * float(below.sum()) / len(below) + (1 - trust) * prior_mean,
        )


def _standardised(logs: Array, horizon: int) -> tuple[Array, Array, Array]:
    """For each close: the scale, the log return that followed, and the second over the first."""
    squares = logs**2
    today = sum(
        share * _ewma(squares * _loss_emphasis(logs, asymmetry), half_life)
        for share, half_life, asymmetry in AVERAGES
    )
    long_run = squares.cumsum() / np.arange(1, len(squares) + 1)
    scale = np.sqrt(_horizon_variance(today, long_run, horizon))
    outcome = _forward_sums(logs, horizon)
    ratios = outcome / np.where(scale > 0, scale, np.nan)
    ratios[: WARM_UP - 1] = np.nan
    return scale, outcome, ratios


def _logs(returns: Array, curvature: float) -> Array:
    if not curvature:
        return returns
    return np.asarray(np.log1p(np.maximum(curvature * returns, LEAST_GROWTH - 1)) / curvature)


def _simple(logs: Array | float, curvature: float) -> Array:
    return np.asarray(np.expm1(curvature * logs) / curvature if curvature else logs)


def _forward_sums(logs: Array, horizon: int) -> Array:
    totals = logs.cumsum()
    sums = np.full(len(logs), np.nan)
    sums[:-horizon] = totals[horizon:] - totals[:-horizon]
    return sums


def _horizon_variance(today: Array | float, long_run: Array | float, horizon: int) -> Array:
    lasting = PERSISTENCE * (1 - PERSISTENCE**horizon) / (1 - PERSISTENCE)
    return np.asarray(lasting * today + (horizon - lasting) * long_run)


def _loss_emphasis(returns: Array, asymmetry: float) -> Array:
    return np.where(returns < 0, 1 + asymmetry, 1 - asymmetry)


def _ewma(values: Array, half_life: int) -> Array:
    return np.asarray(pd.Series(values, copy=False).ewm(halflife=half_life).mean())


def _decaying_weights(days: int, half_life: int) -> Array:
    """What `_ewma` gives each day in its last value."""
    weights = 0.5 ** (np.arange(days)[::-1] / half_life)
    return np.asarray(weights / weights.sum())
