"""The market's deepest past drawdowns, which `regimes` describes and `risk` replays."""

from dataclasses import dataclass

import pandas as pd

from .drawdowns import worst_drawdowns

EPISODES = 5


@dataclass(frozen=True)
class Episode:
    peak: pd.Timestamp  # the last close before the decline
    trough: pd.Timestamp
    recovered: pd.Timestamp | None
    depth: float  # negative


@dataclass(frozen=True)
class Episodes:
    """The deepest drawdowns of one series that stands for the market, oldest first."""

    market: str  # that series, in words
    found: tuple[Episode, ...]


def simple_returns(closes: pd.DataFrame) -> pd.DataFrame:
    """From each close to the next that there is, and NaN on a day without one."""
    return (closes / closes.ffill().shift() - 1).iloc[1:]


def market_episodes(closes: pd.DataFrame, equities: str | None) -> Episodes:
    """The drawdowns of the column `equities` or, without one, of all assets at equal weights."""
    if equities is not None:
        closes = closes[[equities]]
    returns = simple_returns(closes).mean(axis=1).dropna()
    days = pd.DatetimeIndex(closes.dropna(how="all").index)
    found = []
    for drawdown in worst_drawdowns(returns, EPISODES):
        peak = days[days < drawdown.first][-1]
        found.append(Episode(peak, drawdown.trough, drawdown.recovered, drawdown.depth))
    found.sort(key=lambda episode: episode.peak)
    if closes.shape[1] == 1:
        return Episodes(str(closes.columns[0]), tuple(found))
    return Episodes(f"equal weights in the {closes.shape[1]} assets", tuple(found))
