"""On which days a strategy rebalances."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from ...common.arrays import Array
from ...common.result import Cause
from ..decision import Reason
from ..settings import PERIODS, TradingSettings

MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}


class Schedule:
    """The calendar and the drift band. Each gives its reason to wait, or None to go ahead."""

    def __init__(self, settings: TradingSettings) -> None:
        self._settings = settings
        self._next = 0  # the count of trading days, or the period, from which a rebalance is due

    def wait_for_calendar(self, days: Sequence[int]) -> Reason | None:
        """None if a rebalance is due on the last of `days`, and it then counts as made."""
        calendar = self._settings.rebalance
        every = self._settings.rebalance_every
        now = _period(days[-1], calendar) if calendar else len(days)
        if now >= self._next:
            self._next = now + every
            return None
        if calendar:
            when = f"on the first trading day of next {PERIODS[calendar]} (rebalance is {calendar})"
        else:
            when = f"{self._next - now} trading day(s) away (rebalance_every is {every})"
        return Reason(Cause.CALENDAR, f"The next rebalance is {when}.")

    def wait_for_drift(self, target: Array, held: Array) -> Reason | None:
        """None unless every weight, that of cash too, is closer to its target than the band."""
        band = self._settings.drift_band
        if not band or not held.any():
            return None
        drift = max(np.abs(held - target).max(), abs(held.sum() - target.sum()))
        if drift >= band:
            return None
        sentence = f"No weight is over {drift:.2%} from its target (drift_band is {band:g})."
        return Reason(Cause.DRIFT_BAND, sentence)


def _period(day: int, calendar: str) -> int:
    if calendar == "weekly":
        return (day - 1) // 7  # day 1 is a Monday
    when = date.fromordinal(day)
    return (12 * when.year + when.month - 1) // MONTHS[calendar]
