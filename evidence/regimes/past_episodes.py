"""The market's deepest drawdowns by regime: how high the letter went, and what protected."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...common.calendar import LONGEST_CLOSURE
from ..episodes import Episode, Episodes
from ..formats import MISSING, day, number, percent

MOST_NAMED = 2  # assets that fell, and assets that protected


def past_episodes(episodes: Episodes, labels: pd.DataFrame, closes: pd.DataFrame) -> dict[str, Any]:
    """Each of `episodes` from its peak to its trough, with every asset's return over those days."""
    return {
        "market": episodes.market,
        "found": [_episode(episode, labels, closes) for episode in episodes.found],
    }


def _episode(episode: Episode, labels: pd.DataFrame, closes: pd.DataFrame) -> dict[str, Any]:
    days = labels[(labels.index > episode.peak) & (labels.index <= episode.trough)]
    states = days["hedge"].dropna() if "hedge" in days else pd.Series()
    shares = states.value_counts(normalize=True)
    returns = _latest(closes, episode.trough) / _latest(closes, episode.peak) - 1
    return {
        "peak": episode.peak.date(),
        "trough": episode.trough.date(),
        "recovered": None if episode.recovered is None else episode.recovered.date(),
        "depth": episode.depth,
        "highest": days["regime"].max() if len(days) else None,
        "hedge": shares.index[0] if len(shares) else None,
        "hedge_shares": shares.to_dict(),
        "returns": returns.dropna().sort_values().to_dict(),
    }


def _latest(closes: pd.DataFrame, when: pd.Timestamp) -> pd.Series:
    """Each asset's last close up to `when`, or NaN if that is older than any holiday."""
    recent = closes.loc[when - pd.Timedelta(days=LONGEST_CLOSURE) : when]
    return recent.ffill().iloc[-1] if len(recent) else pd.Series(math.nan, closes.columns)


def episode_rows(facts: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The episodes of a regime summary as text. The pair's hedge is always among those named."""
    pair = facts["today"]["hedge_pair"] or ()
    rows = []
    for episode in facts["episodes"]["found"]:
        returns = dict(episode["returns"])
        returns.pop(facts["episodes"]["market"], None)
        fell = [asset for asset in returns if returns[asset] < 0]
        held = [asset for asset in reversed(returns) if returns[asset] >= 0]
        state = episode["hedge"]
        hedge = f"{state} {percent(episode['hedge_shares'][state], 0)}" if state else MISSING
        row = {
            "peak": day(episode["peak"]),
            "trough": day(episode["trough"]),
            "depth": percent(episode["depth"], 0),
            "highest": episode["highest"] or MISSING,
            "hedge": hedge,
        }
        named = {
            column: [
                f"{asset} {number(returns[asset], '+.0%')}"
                for place, asset in enumerate(assets)
                if place < MOST_NAMED or asset in pair
            ]
            for column, assets in (("fell", fell), ("protected", held))
        }
        rows.append(row | named)
    return rows
