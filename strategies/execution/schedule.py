"""On which days a strategy rebalances."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from ...common.arrays import Array
from ...common.calendar import week_start
from ...common.result import Cause
from ..decision import Reason
from ..settings import PERIODS, TradingSettings

MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}


class Schedule:
    """The calendar and the drift band. Each gives its reason to wait, or None to go ahead."""

    def __init__(self, settings: TradingSettings) -> None:
        self._settings = settings
        self._asked = 0  # the last day on which the calendar was asked
        self._next = 0  # without a calendar, the count of days from which a rebalance is due

    def wait_for_calendar(self, days: Sequence[int]) -> Reason | None:
        """None if a rebalance is due on the last of `days`, and it then counts as made."""
        calendar = self._settings.rebalance
        if calendar in PERIODS:
            due = _period_start(days, calendar) > self._asked
            self._asked = days[-1]
            when = f"on the first trading day of next {PERIODS[calendar]} (rebalance is {calendar})"
        else:
            every = self._settings.rebalance_every
            due = len(days) >= self._next
            if due:
                self._next = len(days) + every
            when = f"{self._next - len(days)} trading day(s) away (rebalance_every is {every})"
        return None if due else Reason(Cause.CALENDAR, f"The next rebalance is {when}.")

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


def _period_start(days: Sequence[int], calendar: str) -> int:
    """The day on which the period of the last of `days` began."""
    if calendar == "weekly":
        return week_start(days)
    today = date.fromordinal(days[-1])
    month = today.month - (today.month - 1) % MONTHS[calendar]
    return date(today.year, month, 1).toordinal()
