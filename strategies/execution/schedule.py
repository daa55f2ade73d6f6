"""On which days a strategy rebalances."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from ...common.arrays import Array
from ..settings import PERIODS, TradingSettings

MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}


class Schedule:
    def __init__(self, settings: TradingSettings) -> None:
        self._settings = settings
        self._next = 0  # the count of trading days, or the period, from which one is due
        self.waiting: str | None = None  # why the last decision was no rebalance

    def take(self, days: Sequence[int]) -> bool:
        """Whether a rebalance is due on the last of `days`. If so, it counts as made."""
        calendar, every = self._settings.rebalance, self._settings.rebalance_every
        now = _period(days[-1], calendar) if calendar else len(days)
        if now >= self._next:
            self._next, self.waiting = now + every, None
        elif calendar:
            self.waiting = (
                f"The next rebalance is on the first trading day of next {PERIODS[calendar]} "
                f"(rebalance is {calendar})."
            )
        else:
            self.waiting = (
                f"The next rebalance is {self._next - now} trading day(s) away "
                f"(rebalance_every is {every})."
            )
        return self.waiting is None

    def within_band(self, target: Array, held: Array) -> bool:
        """Whether every weight, that of cash too, is closer to its target than `drift_band`."""
        band = self._settings.drift_band
        if not band or not held.any():
            return False
        drift = max(np.abs(held - target).max(), abs(held.sum() - target.sum()))
        if drift < band:
            self.waiting = (
                f"No weight is over {drift:.2%} from its target (drift_band is {band:g})."
            )
        return bool(drift < band)


def _period(day: int, calendar: str) -> int:
    if calendar == "weekly":
        return (day - 1) // 7  # day 1 is a Monday
    when = date.fromordinal(day)
    return (12 * when.year + when.month - 1) // MONTHS[calendar]
