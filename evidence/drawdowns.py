"""The worst drawdowns of a benchmark, found from its returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common.arrays import Array
from .statistics import drawdown

LEAD_IN = 10  # days shown before the peak
AFTERMATH = 40  # the most days shown after the trough


@dataclass(frozen=True)
class Drawdown:
    first: pd.Timestamp  # the first day below the peak
    trough: pd.Timestamp
    recovered: pd.Timestamp | None  # the first day back at the peak
    depth: float
    shown: pd.DatetimeIndex  # the days of a close-up


def stretches_under_water(depth: Array) -> NDArray[np.intp]:
    """A row for each drawdown: its first day, and the day after its last."""
    return np.flatnonzero(np.diff(depth < 0, prepend=False, append=False)).reshape(-1, 2)


def worst_drawdowns(returns: pd.Series, count: int = 3, least: float = 0.25) -> list[Drawdown]:
    """The deepest separate drawdowns, less those under `least` times as deep as the worst."""
    days = pd.DatetimeIndex(returns.index)
    depth = drawdown(returns).to_numpy()
    edges = stretches_under_water(depth)
    deepest = sorted(edges, key=lambda edge: depth[edge[0] : edge[1]].min())[:count]
    found = []
    for first, end in deepest:
        trough = first + depth[first:end].argmin()
        if depth[trough] <= depth.min() * least:
            recovered = days[end] if end < len(days) else None
            first_shown = max(first - 1 - LEAD_IN, 0)
            last_shown = min(end + LEAD_IN, trough + AFTERMATH)
            shown = days[first_shown : last_shown + 1]
            found.append(
                Drawdown(days[first], days[trough], recovered, float(depth[trough]), shown)
            )
    return found


def since_peak(returns: pd.Series, episode: Drawdown) -> pd.Series:
    """The return since the close before `episode` began, on the days of its close-up."""
    wealth = (1 + returns).cumprod()
    before = wealth[wealth.index < episode.first]
    base = before.iloc[-1] if len(before) else 1.0
    return pd.Series(wealth[wealth.index.isin(episode.shown)] / base - 1)
