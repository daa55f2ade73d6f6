"""Value at risk and expected shortfall by filtered historical simulation.

With `r` the portfolio's daily returns, and every mean taken over the days up to today:

    today's variance = 0.65 x EWMA(k r^2, half-life 5) + 0.35 x EWMA(r^2, half-life 63)
    scale^2          = h x (p x today's variance + (1 - p) x mean(r^2))

`k` is 1.8 after a loss and 0.2 otherwise, and `p` is the mean of 0.975^j over the `h` days ahead.
Each finished `h`-day return is divided by the scale known before it. The lower tail of those
ratios, shrunk toward a Student t and multiplied by today's scale, is the forecast.
"""

import math
from functools import cache

import numpy as np
import pandas as pd

from ..common.arrays import Array

FAST_HALF_LIFE = 5
SLOW_HALF_LIFE = 63
FAST_SHARE = 0.65
ASYMMETRY = 0.8  # a loss counts 1.8 times in the fast variance, and a gain 0.2 times
PERSISTENCE = 0.975  # the part of a shock to the variance that is left a day later
WARM_UP = 63  # days of returns before the first forecast
REFRESH_EVERY = 21  # days between two estimates of the tail
PRIOR_OUTCOMES = 100  # the Student t counts for this many outcomes that do not overlap


def forecast_losses(returns: pd.Series, horizon: int, level: float) -> pd.DataFrame:
    """At each close, the `volatility`, `var` and `es` of the next `horizon` days' return.

    All three are positive fractions of equity. `outcome` is the return that followed, and NaN
    until it is known. The first row is that of the `WARM_UP`th return.
    """
    daily = returns.to_numpy(float)
    scale = horizon_scale(daily, horizon)
    outcome = forward_returns(daily, horizon)
    ratios = outcome / np.where(scale > 0, scale, np.nan)
    ratios[: WARM_UP - 1] = np.nan
    quantile, tail_mean = _lower_tails(ratios, horizon, 1 - level)
    columns = {
        "volatility": scale,
        "var": -quantile * scale,
        "es": -tail_mean * scale,
        "outcome": outcome,
    }
    return pd.DataFrame(columns, returns.index).iloc[WARM_UP - 1 :]


def horizon_scale(returns: Array, horizon: int, asymmetry: float = ASYMMETRY) -> Array:
    """At each close, the standard deviation of the next `horizon` days' return."""
    squares = returns**2
    fast = (
        pd.Series(squares * _loss_emphasis(returns, asymmetry)).ewm(halflife=FAST_HALF_LIFE).mean()
    )
    slow = pd.Series(squares).ewm(halflife=SLOW_HALF_LIFE).mean()
    today = FAST_SHARE * fast.to_numpy() + (1 - FAST_SHARE) * slow.to_numpy()
    long_run = squares.cumsum() / np.arange(1, len(squares) + 1)
    lasting = _todays_share(horizon)
    return np.asarray(np.sqrt(horizon * (lasting * today + (1 - lasting) * long_run)))


def risk_shares(asset_returns: Array, weights: Array, horizon: int) -> Array:
    """Each asset's share of the last close's variance forecast. The shares add up to 1.

    The variance is a weighted sum of past `r^2`, and `r^2` is the sum of `w_i r_i r` over assets.
    """
    returns = asset_returns @ weights
    days = len(returns)
    fast = _decaying_weights(days, FAST_HALF_LIFE) * _loss_emphasis(returns, ASYMMETRY)
    today = FAST_SHARE * fast + (1 - FAST_SHARE) * _decaying_weights(days, SLOW_HALF_LIFE)
    lasting = _todays_share(horizon)
    day_weights = lasting * today + (1 - lasting) / days
    variances = weights * ((day_weights * returns) @ asset_returns)
    return np.asarray(variances / variances.sum())


def forward_returns(returns: Array, horizon: int) -> Array:
    """For each close, the compounded return of the `horizon` days after it; NaN near the end."""
    growth = np.maximum(1 + returns[1:], 0.0)  # leverage can lose everything, but only once
    outcome = np.full(len(returns), np.nan)
    if len(growth) >= horizon:
        windows = np.lib.stride_tricks.sliding_window_view(growth, horizon)
        outcome[: len(windows)] = windows.prod(axis=1) - 1
    return outcome


@cache
def student_tail(tail: float) -> tuple[float, float]:
    """The `tail` quantile and the mean below it, of a t with 5 degrees of freedom and variance 1.

    Such a variable is sqrt(3) tan(a), whose distribution function has a closed form in the angle
    `a`. Bisecting that saves the import of SciPy's distributions, which takes longer than all else.
    """
    low = -math.pi / 2
    high = 0.0
    for _ in range(60):
        angle = (low + high) / 2
        cosine = math.cos(angle)
        below = 0.5 + (angle + math.sin(angle) * cosine * (1 + 2 / 3 * cosine**2)) / math.pi
        if below < tail:
            low = angle
        else:
            high = angle
    quantile = math.sqrt(3) * math.tan(angle)
    return quantile, -2 * cosine**4 / (math.sqrt(3) * math.pi * tail)


def _lower_tails(ratios: Array, horizon: int, tail: float) -> tuple[Array, Array]:
    """For each close, the `tail` quantile of the ratios finished by then, and the mean below it."""
    prior_quantile, prior_mean = student_tail(tail)
    quantiles = np.full(len(ratios), prior_quantile)
    means = np.full(len(ratios), prior_mean)
    most_needed = int(tail * len(ratios)) + 2
    lowest = np.empty(0)  # of the ratios seen, in order
    seen = 0
    taken = 0
    for day in range(0, len(ratios), REFRESH_EVERY):
        finished = max(day - horizon + 1, 0)
        new = ratios[taken:finished]
        new = new[~np.isnan(new)]
        taken = finished
        seen += len(new)
        if seen < 2:
            continue
        lowest = np.sort(np.concatenate([lowest, new]))[:most_needed]
        rank, fraction = divmod(tail * (seen - 1), 1)
        below = lowest[: int(rank) + 1]
        quantile = below[-1] + fraction * (lowest[len(below)] - below[-1])
        outcomes = seen / horizon
        trust = outcomes / (outcomes + PRIOR_OUTCOMES)
        period = slice(day, day + REFRESH_EVERY)
        quantiles[period] = trust * quantile + (1 - trust) * prior_quantile
        means[period] = trust * below.sum() / len(below) + (1 - trust) * prior_mean
    return quantiles, means


def _loss_emphasis(returns: Array, asymmetry: float) -> Array:
    return np.where(returns < 0, 1 + asymmetry, 1 - asymmetry)


def _todays_share(horizon: int) -> float:
    return float(np.mean(PERSISTENCE ** np.arange(1, horizon + 1)))


def _decaying_weights(days: int, half_life: int) -> Array:
    """What pandas' `ewm(halflife=...).mean()` gives each day in its last value."""
    weights = 0.5 ** (np.arange(days)[::-1] / half_life)
    return np.asarray(weights / weights.sum())
