"""95% intervals from a circular block bootstrap.

A resample joins blocks of consecutive days, which keeps volatility clusters and short-run
dependence. The statistics here need only sums, so each block is summed once and a resample
costs one addition a block.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..common.arrays import Array
from .statistics import FLAT, sharpe, year_length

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
    returns, other = returns.align(other, join="inner")
    value = sharpe(returns) - sharpe(other)
    if len(returns) < MIN_DAYS or math.isnan(value):
        return Estimate(value)
    return _estimate(value, _resampled_sharpe(returns, seed) - _resampled_sharpe(other, seed))


def mean_interval(values: pd.Series, seed: int) -> Estimate:
    if len(values) < MIN_DAYS:
        return Estimate(values.mean())
    return _estimate(values.mean(), _resampled_means([values.to_numpy()], seed)[0])


def _resampled_sharpe(returns: pd.Series, seed: int) -> Array:
    values = returns.to_numpy()
    mean, square = _resampled_means([values, values**2], seed)
    deviation = np.sqrt(np.maximum(square - mean**2, 0.0))
    ratio = np.divide(mean, deviation, out=np.zeros(DRAWS), where=deviation > FLAT)
    return np.asarray(ratio * math.sqrt(year_length(returns)))


def _resampled_means(paths: list[Array], seed: int) -> list[Array]:
    """The mean of each path in every resample. The same seed and length draw the same days."""
    days = len(paths[0])
    length = block_length(days)
    starts = np.random.default_rng(seed).integers(days, size=(DRAWS, round(days / length)))
    wrapped = (np.concatenate([path, path[: length - 1]]) for path in paths)
    blocks = (np.convolve(path, np.ones(length) / length, mode="valid") for path in wrapped)
    return [means[starts].mean(axis=1) for means in blocks]


def _estimate(value: float, draws: Array) -> Estimate:
    low, high = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    return Estimate(float(value), float(low), float(high))
