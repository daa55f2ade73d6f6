"""What cash earns, from a fund's prices, annual yields or the returns of each period."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Array
from .calendar import CALENDAR_DAYS, WEEKLY_STEP
from .errors import InputError
from .notes import Kind, Note
from .words import some

CASH_VALUES = {
    "prices": "a fund's prices",
    "annual-percent": "annual yields in percent",
    "annual-fraction": "annual yields as fractions",
    "percent": "each period's return in percent",
    "returns": "each period's return as a fraction",
}
CASH_BASES = {f"{prefix}{days}": days for days in (360, 365) for prefix in ("", "act/", "actual/")}
_QUOTED_ON_360 = re.compile(
    r"(?<![a-z])(sofr|effr|obfr|dff|fed(eral)? ?funds|[e€]str|ester|eonia|euribor|saron|swestr"
    r"|secured overnight financing|euro short.term rate|EU000A2X2A25)(?![a-z])",
    re.IGNORECASE,
)
_ASK = (
    "To say what they are, set cash_values (--set cash_values=KIND) to prices, annual-percent "
    "(5.25), annual-fraction (0.0525), or for each period's return percent (0.021) or returns "
    "(0.00021)."
)


@dataclass(frozen=True, eq=False)
class CashReading:
    """The prices of cash, and how they were read."""

    prices: "pd.Series[float]"  # on ascending naive days
    is_rate: bool  # False for the prices of a fund, which can be bought
    notes: tuple[Note, ...]  # the first says what the values were read as


def cash_prices(
    given: Any,
    kind: str | None = None,
    basis: int | str | None = None,
    *,
    caption: str = "",
    end: pd.Timestamp | None = None,
) -> CashReading:
    """Read a fund's prices or an interest rate as prices of cash, up to `end`.

    `given` is a Series or a frame, indexed by date. `kind` is one of `CASH_VALUES`; None decides
    from the values, and raises if they leave a doubt. `basis` is the days in a yield's year; None
    decides from the series' name and its `caption`. No price uses a yield of a later day.
    """
    if basis is not None and str(basis).lower() not in CASH_BASES:
        raise InputError(f"cash_basis must be 360 or 365, not {basis!r}.")
    series, kind = identify(given, kind)
    rates = series / 100 if kind.endswith("percent") else series
    accrual = ""
    if kind == "prices":
        _check_fund(series)
        prices = series
    elif kind.startswith("annual"):
        days, convention = _day_count(basis, f"{series.name} {caption}")
        prices, timing = _accrue(rates / days)
        accrual = f", {timing}, {convention}"
    elif _step(series) >= WEEKLY_STEP:
        prices = _spread(rates)
        accrual = ", each spread over the days of its own period"
    else:
        day_before = pd.Series([0.0], [series.index[0] - pd.offsets.BDay()])
        prices = 100 * (1 + pd.concat([day_before, rates])).cumprod()
    prices = pd.Series(prices.loc[:end], name=series.name)
    if len(prices) < 2:
        raise InputError(
            f"The cash prices start on {series.index[0]:%Y-%m-%d}, too late for the end date."
        )
    known = prices.loc[: max(series.index[-1], prices.index[1])]
    years = (known.index[-1] - known.index[0]).days / CALENDAR_DAYS
    growth = np.log(known.iloc[-1] / known.iloc[0]) / years if prices.min() > 0 else np.nan
    if kind != "prices" and not -0.1 < growth < 1:
        raise InputError(f"As {CASH_VALUES[kind]}, {_name(series)} is no rate on cash. {_ASK}")
    sentence = (
        f"Cash: {_name(series)} is read as {CASH_VALUES[kind]}{accrual}. That is "
        f"{np.expm1(growth):.2%} a year from {known.index[0]:%Y-%m-%d} to "
        f"{known.index[-1]:%Y-%m-%d}."
    )
    return CashReading(prices, is_rate=kind != "prices", notes=(Note(sentence, Kind.CASH),))


def identify(given: Any, kind: str | None = None) -> tuple["pd.Series[float]", str]:
    """The series in `given` that is about cash, and which of `CASH_VALUES` it holds."""
    if kind is not None and kind not in CASH_VALUES:
        raise InputError(f"cash_values must be one of {', '.join(CASH_VALUES)}, not {kind!r}.")
    dated = isinstance(given, pd.Series | pd.DataFrame) and isinstance(
        given.index, pd.DatetimeIndex | pd.PeriodIndex
    )
    if not dated:
        raise InputError(
            "cash_prices must be a fund's closes or a rate, in a Series indexed by date."
        )
    frame = given.to_frame(given.name) if isinstance(given, pd.Series) else given
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp(how="end")
    frame = frame.apply(pd.to_numeric, errors="coerce").astype(float)
    days = frame.index.tz_localize(None).normalize()
    frame = frame.where(np.isfinite(frame)).groupby(days).last()
    if frame.shape[1] != 1:
        frame, unit = _steady_column(frame)
        kind = kind or unit
    series = frame.iloc[:, 0].dropna()
    if len(series) < 2:
        raise InputError("The cash prices need numbers on two days or more. Give a longer series.")
    kind = kind or _guess_kind(series)
    if kind is None:
        raise InputError(
            f"The values of {_name(series)}, from {series.min():g} to {series.max():g}, do not "
            "show whether they are a cash fund, an interest rate or a risky asset, or in which "
            f"unit. {_ASK}"
        )
    return series, kind


def _steady_column(frame: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The return on cash among the returns of risky assets, and the unit that those show."""
    risky = ((frame > 0) & (frame.shift() < 0)).sum() > 0.1 * frame.count()
    steady = frame.loc[:, ~risky]
    if steady.shape[1] != 1 or steady.std().iloc[0] > frame.std().max() / 10:
        raise InputError(
            f"The cash prices must be one fund or rate, not {some(frame.columns, 30)}. Give one "
            "column, or for a file set cash_column=NAME (--set cash_column=NAME)."
        )
    in_percent = frame.loc[:, risky].abs().median().max() > 0.08
    return steady, "percent" if in_percent else "returns"


def _guess_kind(series: "pd.Series[float]") -> str | None:
    """Which of `CASH_VALUES` the series holds, or None if its values leave a doubt.

    A fund's price creeps. A rate is small, has few digits, and moves by much of its level.
    """
    level = series.abs().median()
    if series.min() <= 0:
        return "prices" if level > 30 else _unit(series)
    moves = np.diff(np.log(series.to_numpy()))
    changes = moves[moves != 0]
    if level > 30:
        # A policy rate can be this high too. It stands still and then leaps.
        leaps = 0 < len(changes) < len(moves) / 5 and np.abs(changes).min() > 0.005
        return None if leaps else "prices"
    if not len(changes):
        return None if level == 1 or level >= 8 else _unit(series)
    years = (series.index[-1] - series.index[0]).days / CALENDAR_DAYS
    volatility = np.sqrt(np.sum((moves - np.median(moves)) ** 2) / years)
    if _creeps(series, level, volatility, years, changes):
        # From month to month, a rate can creep as a fund does.
        return None if level < 15 and _step(series) > 25 else "prices"
    return _unit(series) if _moves_as_a_rate(series, level, volatility) else None


def _creeps(
    series: "pd.Series[float]", level: float, volatility: float, years: float, changes: Array
) -> bool:
    """Whether the series is as calm as a fund. `changes` are its log moves other than zero."""
    calm = volatility < (0.06 if level >= 15 else 0.03) and level >= 0.5
    one_way = len(changes) >= 15 and np.mean(changes[1:] * changes[:-1] > 0) > 0.9
    # A rate stays that calm only at a plateau, which is seldom long or high.
    lasting = (years > 2 or level >= 15) and len(changes) > (len(series) - 1) / 5
    return calm and bool(one_way or lasting or series.iloc[0] == 1 or not _has_decimals(series, 4))


def _moves_as_a_rate(series: "pd.Series[float]", level: float, volatility: float) -> bool:
    if _has_decimals(series, 3):
        return level < 8 or (level < 15 and volatility > 0.08)
    return level < 0.5 or (level < 8 and volatility > 0.1)


def _unit(rates: "pd.Series[float]") -> str | None:
    """The unit of a rate, or None.

    0.02 may be 2% a year, 0.02% a year or 0.02% a day. The number of digits and the days on which
    the value changes can settle it.
    """
    peak = rates.abs().max()
    daily = _step(rates) < WEEKLY_STEP
    if peak == 0 or peak > (0.25 if daily else 1.5):
        return "annual-percent"
    if not daily:
        return None
    changed = np.diff(rates.to_numpy()) != 0
    # A month's bill return spread over its days changes only when the month does.
    monthly = changed.any() and np.diff(pd.DatetimeIndex(rates.index).month)[changed].all()
    computed = not _has_decimals(rates, 5)  # a quoted yield has fewer digits, even as a fraction
    if (monthly and peak < 0.0009) or (computed and abs(rates.mean()) < 0.0006):
        return "returns"
    if monthly and peak < 0.07 and (rates.name == "RF" or _has_decimals(rates, 3)):
        return "percent"
    # As fractions these would be rates that jump by a whole percent, or a tenth, day after day.
    share = changed.mean()
    if (share > 0.1 and _has_decimals(rates, 2)) or (share > 0.5 and _has_decimals(rates, 3)):
        return "annual-percent"
    return None


def _has_decimals(series: "pd.Series[float]", most: int) -> bool:
    """Whether the values are rounded to `most` decimals, give or take single precision."""
    return bool(np.isclose(series, series.round(most), rtol=2e-7, atol=0).mean() > 0.95)


def _day_count(basis: int | str | None, names: str) -> tuple[int, str]:
    """The days in the year of a yield that goes by `names`, and the words for them."""
    if basis is not None:
        days = CASH_BASES[str(basis).lower()]
        return days, f"actual/{days}"
    named = _QUOTED_ON_360.search(names)
    if named:
        return 360, f"actual/360, as {named[0]} is quoted (cash_basis)"
    return 365, "actual/365 (cash_basis)"


def _accrue(daily: "pd.Series[float]") -> tuple["pd.Series[float]", str]:
    """Prices on every calendar day by the last rate known the day before, and the words for it."""
    step = _step(daily)
    gaps = daily.index.to_series().diff().dt.days.dropna()
    life = pd.Timedelta(days=max(step + 1, 4))  # how long a rate stays good without a newer one
    timing = "each earned from the day after its date"
    # Dates that follow no calendar are those on which a policy rate changed.
    is_periodic = ((gaps - step).abs() <= 3).mean() >= 0.8 and not 31 < step < 89
    lists_changes = step >= WEEKLY_STEP and not is_periodic
    if lists_changes:
        timing += f" until the next change, and that of {daily.index[-1]:%Y-%m-%d} ever since"
    elif step > 25 and (pd.DatetimeIndex(daily.index).day == 1).all():
        # A month's figure is often dated its first day, though known only on its last.
        daily = daily.shift(freq="MS")
        timing = "each earned from the month after its date"
    last = daily.index[-1] + life
    if lists_changes:
        last = max(last, pd.Timestamp.today().normalize())
        life = last - daily.index[0]
    days = pd.date_range(daily.index[0], last)
    growth = 1 + daily.reindex(days, method="ffill").shift(fill_value=0.0)
    fresh = daily.reindex(days, method="ffill", tolerance=life).notna()
    return 100 * growth.cumprod()[fresh], timing


def _spread(returns: "pd.Series[float]") -> "pd.Series[float]":
    """Prices on every calendar day of the weeks, months or years that `returns` were earned in."""
    step = _step(returns)
    ends = pd.DatetimeIndex(returns.index)
    starts = ends - pd.Timedelta(days=round(step))
    if step > 25:
        months = round(step / 30.4)
        if ends.day.max() <= 4:  # dated by the first day or trading day of the period
            ends = ends + pd.offsets.MonthEnd(months)
        starts = ends - pd.DateOffset(months=months)
        if ends.day.min() > 24:
            starts += pd.offsets.MonthEnd(0)
    lengths = pd.Series((ends - starts).days, ends)
    since = ends.to_series().diff().dt.days
    lengths = since.where(since < 1.5 * step, lengths)  # A missing period stays a gap.
    rows = pd.DataFrame({"growth": (1 + returns.to_numpy()) ** (1 / lengths)})
    rows["start"] = ends - pd.to_timedelta(lengths.to_numpy(), unit="D")
    daily = rows.reindex(pd.date_range(starts[0], ends[-1]), method="bfill")
    growth = daily["growth"].where(daily.index > daily["start"], 1.0)
    return 100 * growth.cumprod()[daily.index >= daily["start"]]


def _check_fund(prices: "pd.Series[float]") -> None:
    if (prices <= 0).any() or (prices.pct_change().abs() > 0.02).mean() > 0.01 * _step(prices):
        raise InputError(
            "The cash prices reach zero or often move by over 2% a day, as an interest rate or a "
            f"risky asset does. Give a Treasury bill fund or a rate. {_ASK}"
        )


def _step(series: "pd.Series[float]") -> float:
    """The usual number of days from one row to the next."""
    return float(np.median(np.diff(series.index.to_numpy()) / np.timedelta64(1, "D")))


def _name(series: "pd.Series[float]") -> str:
    return repr(series.name) if isinstance(series.name, str) else "the series"
