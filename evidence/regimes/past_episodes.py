"""The market's deepest drawdowns by regime: how high the letter went, and what protected."""

import math
from collections.abc import Collection

import pandas as pd

from ...common.arrays import by_name
from ...common.calendar import LONGEST_CLOSURE
from ...common.regime_facts import PastEpisode, PastEpisodes, Today
from ..episodes import Episode, Episodes
from ..formats import MISSING, TextTable, day, number, percent

MOST_NAMED = 2  # assets that fell, and assets that protected


def past_episodes(episodes: Episodes, labels: pd.DataFrame, closes: pd.DataFrame) -> PastEpisodes:
    """Each of `episodes` from its peak to its trough, with every asset's return over those days."""
    return {
        "market": episodes.market,
        "found": [_episode(episode, labels, closes) for episode in episodes.found],
    }


def _episode(episode: Episode, labels: pd.DataFrame, closes: pd.DataFrame) -> PastEpisode:
    days = labels[(labels.index > episode.peak) & (labels.index <= episode.trough)]
    states = days["hedge"].dropna() if "hedge" in days else pd.Series()
    shares = states.value_counts(normalize=True)
    returns = _latest(closes, episode.trough) / _latest(closes, episode.peak) - 1
    return {
        "peak": str(episode.peak.date()),
        "trough": str(episode.trough.date()),
        "recovered": None if episode.recovered is None else str(episode.recovered.date()),
        "depth": episode.depth,
        "highest": days["regime"].max() if len(days) else None,
        "hedge": shares.index[0] if len(shares) else None,
        "hedge_shares": by_name(shares),
        "returns": by_name(returns.dropna().sort_values()),
    }


def _latest(closes: pd.DataFrame, when: pd.Timestamp) -> pd.Series:
    """Each asset's last close up to `when`, or NaN if that is older than any holiday."""
    recent = closes.loc[when - pd.Timedelta(days=LONGEST_CLOSURE) : when]
    return recent.ffill().iloc[-1] if len(recent) else pd.Series(math.nan, closes.columns)


def episode_table(episodes: PastEpisodes, today: Today) -> TextTable:
    """The hedge of `today`'s pair is always among the assets named."""
    market = episodes["market"]
    pair = today["hedge_pair"] or ()
    rows = [_row(episode, market, pair) for episode in episodes["found"]]
    header = ["Peak to trough", "Fall", "Highest\nletter", "Hedge state,\nshare of days"]
    title = f"The deepest drawdowns of {market}"
    return TextTable(title, [*header, "Also fell", "Protected"], rows, words=[2, 3, 4, 5])


def _row(episode: PastEpisode, market: str, pair: Collection[str]) -> list[str]:
    returns = {asset: value for asset, value in episode["returns"].items() if asset != market}
    fell = [asset for asset in returns if returns[asset] < 0]
    held = [asset for asset in reversed(returns) if returns[asset] >= 0]

    def moves(assets: list[str]) -> str:
        named = assets[:MOST_NAMED] + [asset for asset in assets[MOST_NAMED:] if asset in pair]
        return ",\n".join(f"{asset} {number(returns[asset], '+.0%')}" for asset in named) or "none"

    state = episode["hedge"]
    hedge = f"{state} {percent(episode['hedge_shares'][state], 0)}" if state else MISSING
    dates = f"{day(episode['peak'])} to\n{day(episode['trough'])}"
    depth = percent(episode["depth"], 0)
    return [dates, depth, episode["highest"] or MISSING, hedge, moves(fell), moves(held)]
