"""The track record of past loss forecasts: breaches, and the tests of Kupiec and Christoffersen."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common.risk_facts import Miss, TrackRecord

SIGNIFICANCE = 0.05
FEWEST_EXPECTED = 2  # breaches in periods that do not overlap; with fewer, a pass means nothing

Breaches = NDArray[np.bool_]


def track_record(forecasts: pd.DataFrame, horizon: int, level: float) -> TrackRecord:
    """Judge the rows of `forecast_losses` whose outcome is known."""
    known = forecasts.dropna()
    breached = is_breach(known).to_numpy()
    tail = 1 - level
    expected = tail * len(known)
    kupiec_p = _without_overlap(lambda part: kupiec(part, tail), breached, horizon)
    christoffersen_p = _without_overlap(christoffersen, breached, horizon)
    failures = []
    if kupiec_p < SIGNIFICANCE:
        failures.append("too many" if breached.sum() > expected else "too few")
    if christoffersen_p < SIGNIFICANCE and _come_in_runs(breached, horizon):
        failures.append("clustered")
    shortfall_ratio = math.nan
    if known["es"][breached].sum() > 0:
        shortfall_ratio = -known["outcome"][breached].sum() / known["es"][breached].sum()
    return TrackRecord(
        horizon=horizon,
        since=forecasts.index[0].date(),
        forecasts=len(known),
        breaches=int(breached.sum()),
        expected=expected,
        kupiec_p=kupiec_p,
        christoffersen_p=christoffersen_p,
        shortfall_ratio=shortfall_ratio,
        failures=tuple(failures),
        too_short=expected / horizon < FEWEST_EXPECTED,
        worst_miss=_worst_miss(known),
    )


def _worst_miss(known: pd.DataFrame) -> Miss | None:
    misses = known[known["outcome"] < -known["es"]]
    if misses.empty:
        return None
    row = int((misses["outcome"] + misses["es"]).argmin())
    return Miss(misses.index[row].date(), -misses["outcome"].iloc[row], misses["es"].iloc[row])


def is_breach(forecasts: pd.DataFrame) -> pd.Series:
    return forecasts["outcome"] < -forecasts["var"]


def kupiec(breached: Breaches, tail: float) -> float:
    """The p-value of the likelihood ratio test that each period is breached with chance `tail`."""
    breaches = int(breached.sum())
    promised = breaches * math.log(tail) + (len(breached) - breaches) * math.log1p(-tail)
    return _chi_square_p(2 * (_best_log_likelihood(breached) - promised))


def christoffersen(breached: Breaches) -> float:
    """The p-value of the likelihood ratio test that a breach says nothing about the next period."""
    before = breached[:-1]
    after = breached[1:]
    dependent = _best_log_likelihood(after[before]) + _best_log_likelihood(after[~before])
    return _chi_square_p(2 * (dependent - _best_log_likelihood(after)))


def _come_in_runs(breached: Breaches, horizon: int) -> bool:
    """Whether a breach made the next likelier. Too even a spread has a small p-value too."""
    return bool(breached[horizon:][breached[:-horizon]].mean() > breached.mean())


def _without_overlap(test: Callable[[Breaches], float], breached: Breaches, horizon: int) -> float:
    """One p-value from the `horizon` series of periods that follow each other without overlap.

    Twice the median of p-values is a valid p-value however they depend on each other.
    """
    if horizon == 1:
        return test(breached)
    p_values = [test(breached[first::horizon]) for first in range(horizon)]
    return min(2 * float(np.median(p_values)), 1.0)


def _best_log_likelihood(breached: Breaches) -> float:
    """Of independent draws whose chance is the share of breaches."""
    counts = (int(breached.sum()), int((~breached).sum()))
    return sum(count * math.log(count / len(breached)) for count in counts if count)


def _chi_square_p(statistic: float) -> float:
    """For one degree of freedom."""
    return math.erfc(math.sqrt(max(statistic, 0.0) / 2))
