"""How much of the best of many backtests is owed to having tried many.

Every function takes daily returns as an array of T days x N trials. docs/sweep.md has the limits.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..common.arrays import Array
from .statistics import FLAT

BLOCKS = 16
WARM_UP_DAYS = 126
REVIEW_EVERY = 21


def ratios(returns: Array) -> Array:
    """Each trial's daily Sharpe ratio; 0 for constant returns, so that every trial has a rank."""
    return _ratio(returns.mean(axis=0), returns.std(axis=0, ddof=1))


def expected_maximum(trials: int) -> float:
    """The extreme-value approximation of the mean of the largest of `trials` standard normals."""
    if trials < 2:
        return 0.0
    near = ndtri(1 - 1 / trials)
    far = ndtri(1 - 1 / (trials * math.e))
    return float((1 - np.euler_gamma) * near + np.euler_gamma * far)


@dataclass(frozen=True)
class Deflated:
    sharpe: float  # daily
    hurdle: float  # the daily Sharpe ratio that the best trial would show by luck
    undeflated: float  # the probability below, had this been the only trial
    probability: float  # one less the p-value of "the true ratio is at most zero"


def deflated_sharpe(returns: Array, chosen: int) -> Deflated:
    """Test trial `chosen` against the best that luck would give among all the trials.

    hurdle      = std(SR of the trials) x expected_maximum(N)
    probability = Phi((SR - hurdle) sqrt(T - 1) / sqrt(1 - skew SR + (kurtosis - 1) SR^2 / 4))
    """
    days, trials = returns.shape
    every = ratios(returns)
    own = returns[:, chosen]
    sharpe = float(every[chosen])
    hurdle = 0.0
    if trials > 1:
        hurdle = float(every.std(ddof=1)) * expected_maximum(trials)
    if own.std() <= FLAT:
        return Deflated(math.nan, hurdle, math.nan, math.nan)
    scores = (own - own.mean()) / own.std()
    variance = 1 - (scores**3).mean() * sharpe + ((scores**4).mean() - 1) * sharpe**2 / 4
    error = math.sqrt(max(variance, FLAT) / (days - 1))
    return Deflated(
        sharpe, hurdle, float(ndtr(sharpe / error)), float(ndtr((sharpe - hurdle) / error))
    )


def lead_over(returns: Array, benchmark: Array) -> Array:
    """Each trial less `benchmark` (T,), both at unit volatility: its mean is their Sharpe gap."""
    scaled = _ratio(returns, returns.std(axis=0, ddof=1))
    return scaled - _ratio(benchmark, benchmark.std(ddof=1, keepdims=True))[:, None]


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """For each way to split the blocks in half: the winner of one half, seen in both."""

    inside: Array  # its daily Sharpe ratio in the half that chose it
    outside: Array  # the same in the other half
    ranks: Array  # its rank in the other half over N + 1; the worst is 1, and ties share a rank

    @property
    def overfitting(self) -> float:
        """The share of splits whose winner falls below the median. On the median counts half."""
        return float((1 - np.sign(self.ranks - 0.5)).mean() / 2)


def cross_validate(returns: Array, blocks: int = BLOCKS) -> CrossValidation:
    """Combinatorially symmetric cross-validation over `blocks` runs of consecutive days."""
    centre = returns.mean(axis=0)  # else rounding gives constant returns a variance
    parts = np.array_split(returns - centre, blocks)
    days = np.array([[len(part)] for part in parts], dtype=float)
    sums = np.array([part.sum(axis=0) for part in parts])
    squares = np.array([(part**2).sum(axis=0) for part in parts])

    def ratios_in(member: Array) -> Array:
        count = member @ days
        mean = member @ sums / count
        variance = (member @ squares - count * mean**2) / (count - 1)
        # Rounded, so that trials with the same returns in these blocks tie exactly.
        return _ratio(centre + mean, np.sqrt(variance.clip(min=0))).round(12)

    halves = np.array(list(itertools.combinations(range(blocks), blocks // 2)))
    members = np.eye(blocks)[halves].sum(axis=1)
    found = []
    for member in np.array_split(members, len(members) // 500 + 1):  # bounds the memory
        inside = ratios_in(member)
        outside = ratios_in(1 - member)
        later = np.take_along_axis(outside, inside.argmax(axis=1)[:, None], axis=1)
        rank = (outside < later).sum(axis=1) + ((outside == later).sum(axis=1) + 1) / 2
        found.append([inside.max(axis=1), later[:, 0], rank / (returns.shape[1] + 1)])
    return CrossValidation(*np.concatenate(found, axis=1))


def walk_forward(returns: Array) -> dict[int, int]:
    """For each review day, the trial with the best Sharpe ratio over all the days before it."""
    reviews = range(WARM_UP_DAYS, len(returns), REVIEW_EVERY)
    return {day: int(ratios(returns[:day]).argmax()) for day in reviews}


def _ratio(values: Array, deviation: Array) -> Array:
    return values / np.where(deviation > FLAT, deviation, np.inf)
