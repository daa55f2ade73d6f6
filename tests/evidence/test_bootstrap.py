import math

import numpy as np
import pandas as pd
import pytest

from regimebt.evidence.bootstrap import mean_interval, sharpe_difference, sharpe_interval

DAYS, TRIALS = 680, 300
DATES = pd.bdate_range("2020-01-01", periods=DAYS)


def shocks(kind, seed):
    """TRIALS paths with mean 0 and variance 1."""
    rng = np.random.default_rng(seed)
    if kind == "normal":
        return rng.standard_normal((TRIALS, DAYS))
    draws = rng.standard_t(6, (DAYS, TRIALS)) / 1.5**0.5
    variance = np.ones(TRIALS)
    for day in range(1, DAYS):
        if kind == "clustered":
            variance = 0.04 + 0.08 * draws[day - 1] ** 2 + 0.88 * variance
            draws[day] *= variance**0.5
        else:
            draws[day] = 0.25 * draws[day - 1] + (1 - 0.25**2) ** 0.5 * draws[day]
    return draws.T


def with_sharpe(path, ratio):
    return pd.Series(0.01 * (path + ratio / 252**0.5), DATES)


def coverage(estimates, truth):
    return np.mean([estimate.low <= truth <= estimate.high for estimate in estimates])


# With 300 trials, a true 95% is measured with a standard error of 1.3 points. Resampling
# single days covers the autocorrelated case 86% of the time, and fails.
@pytest.mark.parametrize("kind", ["normal", "clustered", "autocorrelated"])
def test_the_interval_covers_the_true_sharpe_ratio(kind):
    paths = enumerate(shocks(kind, 0))
    estimates = [sharpe_interval(with_sharpe(path, 1.0), seed) for seed, path in paths]
    assert 0.905 <= coverage(estimates, 1.0) <= 0.985


def test_the_paired_interval_covers_the_true_difference():
    first = shocks("clustered", 1)
    second = 0.9 * first + (1 - 0.9**2) ** 0.5 * shocks("clustered", 2)
    estimates = [
        sharpe_difference(with_sharpe(ours, 1.5), with_sharpe(theirs, 1.0), seed)
        for seed, (ours, theirs) in enumerate(zip(first, second, strict=True))
    ]
    assert 0.905 <= coverage(estimates, 0.5) <= 0.985
    width = np.mean([estimate.high - estimate.low for estimate in estimates])
    assert width == pytest.approx(2 * 1.96 * (2 * (1 - 0.9) * 252 / DAYS) ** 0.5, rel=0.1)


def test_the_interval_of_a_mean_has_the_textbook_width():
    values = pd.Series(np.random.default_rng(3).standard_normal(4000))
    estimate = mean_interval(values, 0)
    assert estimate.high - estimate.low == pytest.approx(2 * 1.96 / 4000**0.5, rel=0.15)


def test_the_seed_decides_the_interval():
    returns = with_sharpe(shocks("normal", 4)[0], 1.0)
    assert sharpe_interval(returns, 7) == sharpe_interval(returns, 7)
    assert sharpe_interval(returns, 7) != sharpe_interval(returns, 8)


def test_only_shared_days_are_compared_and_a_few_give_no_interval():
    returns = with_sharpe(shocks("normal", 5)[0], 1.0)
    assert sharpe_difference(returns.iloc[:400], returns.iloc[200:], 0).high == 0
    short = sharpe_difference(returns.iloc[:220], returns.iloc[200:], 0)
    assert short.value == 0
    assert math.isnan(short.low)
