"""What the calendar of the data says about years and gaps."""

import pandas as pd

TRADING_DAYS = 252
CALENDAR_DAYS = 365
WEEKLY_STEP = 5  # calendar days between bars from which they are not daily
LONGEST_CLOSURE = 12  # calendar days; a longer silence is no run of holidays


def periods_per_year(dates: pd.DatetimeIndex) -> int:
    """365 when `dates` run seven days a week, 52 for weekly and 12 for monthly ones, else 252.

    Weekends are 2/7 of a seven-day calendar. A Sunday-to-Thursday exchange has 1/5 of its days
    there, but uses only five weekdays, so we ask that every weekday be well represented.
    """
    if len(dates) > 2 and (step := dates.to_series().diff().dt.days.median()) >= WEEKLY_STEP:
        return max(round(CALENDAR_DAYS / step), 1)
    shares = pd.Series(dates.day_of_week).value_counts(normalize=True)
    return CALENDAR_DAYS if len(shares) == 7 and shares.min() > 0.07 else TRADING_DAYS
