"""The worst falls of a benchmark, found from its returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common.arrays import Array
from .statistics import drawdown

LEAD_IN, AFTERMATH = 10, 40  # days shown before the peak, and at most after the trough


@dataclass(frozen=True)
class Fall:
    first: pd.Timestamp  # the first day below the peak
    trough: pd.Timestamp
    recovered: pd.Timestamp | None  # the first day back at the peak
    depth: float
    shown: pd.DatetimeIndex  # the days of a close-up


def stretches_under_water(depth: Array) -> NDArray[np.intp]:
    """A row for each drawdown: its first day, and the day after its last."""
    return np.flatnonzero(np.diff(depth < 0, prepend=False, append=False)).reshape(-1, 2)


def worst_falls(returns: pd.Series, count: int = 3) -> list[Fall]:
    """The deepest separate drawdowns, less those under a quarter as deep as the worst."""
    days, depth = pd.DatetimeIndex(returns.index), drawdown(returns).to_numpy()
    edges = stretches_under_water(depth)
    falls = []
    for first, end in sorted(edges, key=lambda edge: depth[edge[0] : edge[1]].min())[:count]:
        trough = first + depth[first:end].argmin()
        if depth[trough] <= depth.min() / 4:
            recovered = days[end] if end < len(days) else None
            shown = days[max(first - 1 - LEAD_IN, 0) : min(end + LEAD_IN, trough + AFTERMATH) + 1]
            falls.append(Fall(days[first], days[trough], recovered, float(depth[trough]), shown))
    return falls


def since_peak(returns: pd.Series, fall: Fall) -> pd.Series:
    """The return since the close before `fall` began, on the days of its close-up."""
    wealth = (1 + returns).cumprod()
    before = wealth[wealth.index < fall.first]
    base = before.iloc[-1] if len(before) else 1.0
    return pd.Series(wealth[wealth.index.isin(fall.shown)] / base - 1)
