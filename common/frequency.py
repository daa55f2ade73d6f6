"""How often a track record has a return."""

from enum import StrEnum

import pandas as pd

from .calendar import LONGEST_CLOSURE, is_daily

EVEN_SHARE = 0.8  # of the steps between rows that must be a week long, or a month


class Frequency(StrEnum):
    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"

    @property
    def period(self) -> str:
        return {"daily": "day", "weekly": "week", "monthly": "month"}[self]

    @property
    def steps(self) -> tuple[int, int]:
        """The fewest and the most calendar days from one row to the next."""
        return {"daily": (1, LONGEST_CLOSURE), "weekly": (4, 11), "monthly": (24, 38)}[self]


def frequency_of(dates: pd.Index) -> Frequency | None:
    """None for rows that are uneven, or rarer than monthly."""
    if is_daily(dates):
        return Frequency.DAILY
    steps = dates.to_series().diff().dt.days.dropna()
    for frequency in Frequency.WEEKLY, Frequency.MONTHLY:
        if steps.between(*frequency.steps).mean() >= EVEN_SHARE:
            return frequency
    return None
