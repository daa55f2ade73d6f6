"""The record of a changing universe: who was a member when, and what became of those that ended."""

from collections import Counter
from datetime import date

import numpy as np
import pandas as pd

from ...common.arrays import Mask
from ...common.notes import Kind, Note
from ...common.result import Result
from ...common.words import first_few
from ...feeds.clock import to_dates
from ...hooks.array_feed import ArrayFeed
from ..daily.bars import DailyBars

FATES = {
    "delisted_asset": "Delisted, and any position sold at the last close",
    "frozen_asset": "Ended in a feed where it cannot be sold, so any position stays frozen",
}
MOST_NAMED = 8


class Delistings:
    """Only a simulated broker can sell an ended asset, and only on a feed from `add_feeds`."""

    def __init__(self, bars: DailyBars, simulated: bool) -> None:
        self._bars = bars
        self._simulated = simulated
        self._living = np.zeros(len(bars.feeds), dtype=bool)
        self._members: dict[int, Mask] = {}
        self._ended: dict[str, list[str]] = {fate: [] for fate in FATES}
        self.gone: list[int] = []  # the assets that have ended, and not come back

    def update(self, *, counted: bool) -> list[int]:
        """Call on each trading day. Returns the assets whose positions are to turn to cash."""
        bars = self._bars
        sellable = []
        ended = np.flatnonzero(self._living & ~bars.living).tolist()
        self.gone = [column for column in self.gone + ended if not bars.living[column]]
        self._living = bars.living
        self._members[bars.days[-1]] = bars.members
        for column in ended:
            can_sell = self._simulated and isinstance(bars.feeds[column], ArrayFeed)
            if can_sell:
                sellable.append(column)
            if counted:
                label = f"{bars.names[column]} ({date.fromordinal(bars.traded.priced[column])})"
                self._ended["delisted_asset" if can_sell else "frozen_asset"].append(label)
        return sellable

    @property
    def fallbacks(self) -> Counter[str]:
        return Counter({fate: len(labels) for fate, labels in self._ended.items()})

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(
            Note(f"{FATES[fate]}: {first_few(labels, MOST_NAMED)}.", Kind.TRADING)
            for fate, labels in self._ended.items()
            if labels
        )

    def members(self, result: Result) -> pd.DataFrame | None:
        """For each day of `result`, the members at the close before it."""
        if not self._members or result.returns.empty:
            return None
        bars = self._bars
        masks = np.array(list(self._members.values()))
        path = pd.DataFrame(masks, to_dates(list(self._members)), list(bars.names[: bars.count]))
        return result.known_before(path).reindex(columns=result.weights.columns, fill_value=True)
