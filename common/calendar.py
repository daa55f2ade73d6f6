"""What the calendar of the data says about years and gaps, and how two calendars meet."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import InputError

TRADING_DAYS = 252
CALENDAR_DAYS = 365
WEEKLY_STEP = 5  # calendar days between bars from which they are not daily
LONGEST_CLOSURE = 12  # calendar days; a longer gap cannot be a run of holidays

_ORDINARY = {5: TRADING_DAYS, 7: CALENDAR_DAYS}  # by the days of the week that are open
_RECENT_DAYS = 63  # trading days that show the weekend, which a market may change
_SHORTEST_SPAN = 28  # calendar days; in fewer, holidays can pass for a closed day of the week


def as_day(name: str, value: Any) -> pd.Timestamp | None:
    """A user's date, given for the flag or argument `name`."""
    if value is None:
        return None
    if isinstance(value, datetime):
        value = value.date()
    try:
        return pd.Timestamp(date.fromisoformat(str(value)))
    except ValueError:
        raise InputError(f"{name} must be a date as YYYY-MM-DD, not {str(value)!r}.") from None


def is_daily(dates: pd.Index) -> bool:
    """False for bars that come once a week or less often."""
    return _usual_step(_day_numbers(dates)) < WEEKLY_STEP


def require_daily(dates: pd.Index, what: str) -> None:
    """Regimes would take each row for a day, and so a week's move for a wild day's."""
    if not is_daily(dates):
        raise InputError(
            f"{what} has rows about {_usual_step(_day_numbers(dates)):.0f} days apart, and regimes "
            "need daily prices. Give daily ones, or name only daily series in regime_assets."
        )


def periods_per_year(dates: pd.Index) -> int:
    """252 or 365 for an ordinary week of five or seven days, else the number that `dates` show.

    The calendar counts as ordinary if holidays take at most a tenth of its days, plus 8.
    A gap too long for holidays says nothing about the calendar, and is left out.
    """
    days = _day_numbers(dates)
    step = _usual_step(days)
    if step >= WEEKLY_STEP:
        return max(round(CALENDAR_DAYS / step), 1)
    steps = np.diff(days)
    steps = steps[steps <= LONGEST_CLOSURE]
    span = int(steps.sum())
    counts = np.bincount(days % 7, minlength=7)
    if span < _SHORTEST_SPAN:
        return CALENDAR_DAYS if counts.min() > 0.07 * len(days) else TRADING_DAYS
    week = int((counts >= counts.max() / 5).sum())
    full = span * week / 7
    if week in _ORDINARY and -(full / 10 + 8) <= len(steps) - full <= full / 50 + 3:
        return _ORDINARY[week]
    return round(365.25 * len(steps) / span)


def week_start(days: Sequence[int]) -> int:
    """The day on which the week of the last of these trading days began. All are ordinals.

    That is a Monday, unless the market has lately been open on the days before Monday too, back to
    a weekend of its own. So the week of a market that trades Sunday to Thursday begins on Sunday.
    """
    counts = [0] * 7
    for day in days[-_RECENT_DAYS:]:
        counts[(day - 1) % 7] += 1  # day 1 is a Monday
    if days[-1] - days[0] < 6:  # Tomorrow's weekday has not come yet, so it is no known weekend.
        counts[days[-1] % 7] += 1
    usual = max(counts) / 5
    closed = (weekday for weekday in range(6, -1, -1) if counts[weekday] < usual)
    first_weekday = next(closed, 6) + 1
    return days[-1] - (days[-1] - 1 - first_weekday) % 7


def compound_onto(returns: pd.Series, days: pd.Index) -> pd.Series:
    """Simple `returns` compounded onto the calendar `days`, so that no move between two is lost.

    A day on which `returns` has no row earns 0, and a day outside its span is NaN. The first day
    reaches back over the days of the week on which `days` is closed.
    """
    if returns.index.equals(days):
        return returns
    if returns.empty or days.empty:
        return returns.reindex(days)
    source = _day_numbers(returns.index)
    target = _day_numbers(days)
    before = target[0] - 1 - np.arange(7)
    usual = np.isin(before % 7, target % 7)
    if len(target) < 5:  # Too few days to show their week, so assume Monday to Friday.
        usual |= ~np.isin(before % 7, (2, 3))
    edges = np.searchsorted(source, [before[usual.argmax()], *target], side="right")
    growth = np.multiply.reduceat(np.append(1 + returns.to_numpy(float), 1.0), edges)[:-1]
    moved = np.where(np.diff(edges) > 0, growth - 1, 0.0)
    covered = (target >= source[0]) & (target <= source[-1])
    return pd.Series(np.where(covered, moved, np.nan), days, name=returns.name)


def latest_on(values: pd.Series, days: pd.Index) -> pd.Series:
    """The latest of `values` on each of `days`; NaN where that is over `LONGEST_CLOSURE` old."""
    return values.reindex(days, method="ffill", tolerance=pd.Timedelta(days=LONGEST_CLOSURE))


def on_shared_days(returns: pd.Series, other: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Both, compounded onto the days that they have in common."""
    days = returns.index.intersection(other.index)
    return compound_onto(returns, days), compound_onto(other, days)


def _usual_step(days: NDArray[np.int64]) -> float:
    return float(np.median(np.diff(days))) if len(days) > 2 else 1.0


def _day_numbers(dates: pd.Index) -> NDArray[np.int64]:
    """Local dates as days since 1970-01-01, which was a Thursday."""
    if dates.dtype.kind != "M" or getattr(dates, "tz", None):
        dates = pd.DatetimeIndex(dates).tz_localize(None)
    return np.asarray(dates.values, "datetime64[D]").astype(np.int64)
