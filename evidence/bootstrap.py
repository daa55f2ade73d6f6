"""95% intervals from a circular block bootstrap.

A resample joins blocks of consecutive days, which keeps volatility clusters and short-run
dependence. The statistics here need only sums, so each block is summed once and a resample
costs one addition a block.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common.arrays import Array
from ..common.calendar import on_shared_days
from .statistics import FLAT, sharpe, volatility, year_length

DRAWS = 2000
LEVEL = 0.95
MIN_DAYS = 60  # fewer days make too few blocks for an interval to mean much


@dataclass(frozen=True)
class Estimate:
    """A figure and its interval. The ends are NaN when there is no interval."""

    value: float
    low: float = math.nan
    high: float = math.nan


def block_length(days: int) -> int:
    return max(1, round(math.cbrt(days)))


def sharpe_interval(returns: pd.Series, seed: int) -> Estimate:
    value = sharpe(returns)
    if len(returns) < MIN_DAYS or math.isnan(value):
        return Estimate(value)
    return _estimate(value, _resampled_sharpe(returns, seed))


def sharpe_difference(returns: pd.Series, other: pd.Series, seed: int) -> Estimate:
    """The Sharpe ratio of `returns` less that of `other`, both resampled on the same days."""
    returns, other = on_shared_days(returns, other)
    value = sharpe(returns) - sharpe(other)
    if len(returns) < MIN_DAYS or math.isnan(value):
        return Estimate(value)
    return _estimate(value, _resampled_sharpe(returns, seed) - _resampled_sharpe(other, seed))


def mean_interval(values: pd.Series, seed: int) -> Estimate:
    if len(values) < MIN_DAYS:
        return Estimate(values.mean())
    means, _ = _resampled_moments(values.to_numpy(float).tobytes(), seed)
    return _estimate(values.mean(), means)


def volatility_interval(returns: pd.Series, seed: int) -> Estimate:
    if len(returns) < MIN_DAYS:
        return Estimate(volatility(returns))
    _, deviation = _resampled_moments(returns.to_numpy(float).tobytes(), seed)
    return _estimate(volatility(returns), deviation * math.sqrt(year_length(returns)))


def sharpe_influence(returns: pd.Series) -> Array:
    """Each day's part in the error of the annual Sharpe ratio, which is about their mean."""
    values = returns.to_numpy(float)
    scores = (values - values.mean()) / values.std()
    daily_ratio = values.mean() / values.std()
    influence = scores - daily_ratio * (scores**2 - 1) / 2
    return np.asarray(influence * math.sqrt(year_length(returns)))


def joint_margins(paths: Sequence[Array], seed: int) -> list[float]:
    """Half the width of an interval for each path's mean, such that all of them hold together.

    This is the studentised max-t method. Every resample gives each mean's error in units of that
    resample's own standard error. The 95% quantile of the largest is the multiple that all share.
    """
    largest = np.zeros(DRAWS)
    errors = []
    for path in paths:
        blocks = _block_means(path - path.mean())
        starts = _block_starts(len(path), seed)
        root = math.sqrt(starts.shape[1] - 1)
        errors.append(float(blocks.std()) / root)
        drawn = blocks.take(starts)
        error = drawn.std(axis=1) / root
        ratio = np.divide(drawn.mean(axis=1), error, out=np.zeros(DRAWS), where=error > FLAT)
        largest = np.maximum(largest, np.abs(ratio))
    multiple = float(np.quantile(largest, LEVEL))
    return [multiple * error for error in errors]


def _resampled_sharpe(returns: pd.Series, seed: int) -> Array:
    mean, deviation = _resampled_moments(returns.to_numpy(float).tobytes(), seed)
    ratio = np.divide(mean, deviation, out=np.zeros(DRAWS), where=deviation > FLAT)
    return np.asarray(ratio * math.sqrt(year_length(returns)))


@lru_cache(maxsize=32)  # each strategy's returns are resampled for several comparisons
def _resampled_moments(values: bytes, seed: int) -> tuple[Array, Array]:
    """The mean and the standard deviation of `values` in every resample."""
    path = np.frombuffer(values)
    starts = _block_starts(len(path), seed)
    mean = _block_means(path).take(starts).mean(axis=1)
    square = _block_means(path**2).take(starts).mean(axis=1)
    return mean, np.sqrt(np.maximum(square - mean**2, 0.0))


def _block_means(path: Array) -> Array:
    """The mean of the block that starts on each day. The last blocks wrap around."""
    length = block_length(len(path))
    wrapped = np.concatenate([path, path[: length - 1]])
    return np.convolve(wrapped, np.ones(length) / length, mode="valid")


@lru_cache(maxsize=2)
def _block_starts(days: int, seed: int) -> NDArray[np.int64]:
    """The same seed and length draw the same days, which is what pairs two strategies."""
    blocks = round(days / block_length(days))
    return np.random.default_rng(seed).integers(days, size=(DRAWS, blocks))


def _estimate(value: float, draws: Array) -> Estimate:
    low, high = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    return Estimate(float(value), float(low), float(high))
