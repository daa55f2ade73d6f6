"""A fund's or a strategy's own daily returns or NAV, from a file or from pandas."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..common import InputError
from ..common.calendar import LONGEST_CLOSURE, WEEKLY_STEP, is_daily
from ..common.notes import Kind, Note
from .faults import one_row_a_day
from .files.reader import read_histories, read_market
from .settings import ReadSettings

UNITS = {"nav": "a NAV", "fractions": "returns as fractions", "percent": "returns in percent"}
SMALLEST_NAV = 0.5  # positive values with a lower median may be returns
LARGEST_MOVE = 0.08  # a mean absolute daily return above this is in percent
DOUBTFUL_MOVE = 0.03  # a standard deviation that few strategies have, but bonds do in percent
_SAY_WHICH = "Give --returns-are (returns_are=) nav, fractions or percent."


def read_performance(
    given: Any, settings: ReadSettings, unit: str | None, column: str | None, notes: list[Note]
) -> dict[str, pd.Series]:
    """Each series' simple daily returns, on its own days.

    `unit` is one of `UNITS`, or None to tell from the values. `column` picks one series.
    """
    if unit is not None and unit not in UNITS:
        raise InputError(f"returns_are must be one of {', '.join(UNITS)}, not {unit!r}.")
    if isinstance(given, str | PathLike):
        series = _from_file(Path(given), settings, unit, column, notes)
    else:
        series = _from_pandas(given)
    return {name: _as_returns(name, values, unit, notes) for name, values in series.items()}


def _from_file(
    path: Path, market: ReadSettings, unit: str | None, column: str | None, notes: list[Note]
) -> dict[str, pd.Series]:
    """The market's settings for dates, numbers and text apply to this file too."""
    settings = ReadSettings(
        date_order=market.date_order,
        decimal=market.decimal,
        encoding=market.encoding,
        timezone=market.timezone,
        close_column=column,
        values="percent" if unit == "percent" else "returns",
    )
    remarks: list[Note] = []
    histories = read_histories([path], settings, None, remarks)
    if column is None and any(history.name == "n_eff" for history in histories):
        # It is a daily.csv of ours, whose folder is named after the strategy.
        (returns,) = _from_file(path, market, unit, "return", notes).values()
        return {path.absolute().parent.name: returns}
    series = {h.name: one_row_a_day(h, None, remarks).bars["close"] for h in histories}
    if unit in (None, "nav") and all(_is_nav(values) for values in series.values()):
        for name, values in series.items():
            _require_daily(name, values)
        navs = read_market([path], replace(settings, values="prices"), changing=True)
        remarks = list(navs.notes)
        series = {str(name): values.dropna() for name, values in navs.close.items()}
    notes.extend(note.under("Returns") for note in remarks)
    return series


def _from_pandas(given: Any) -> dict[str, pd.Series]:
    if isinstance(given, pd.Series):
        given = {"returns" if given.name is None else given.name: given}
    pairs = list(given.items()) if isinstance(given, pd.DataFrame | Mapping) else []
    if not pairs or not all(isinstance(values, pd.Series) for _, values in pairs):
        raise InputError("returns must be a Series or a DataFrame indexed by date, or a file.")
    series = {str(name): _dated(str(name), values) for name, values in pairs}
    if len(series) < len(pairs):
        raise InputError("Two series of returns have the same name. Rename one.")
    return series


def _dated(name: str, values: pd.Series) -> pd.Series:
    if values.index.inferred_type not in ("datetime64", "datetime", "date"):
        raise InputError(f"{name} must be indexed by date. Use pd.to_datetime on its index.")
    days = pd.DatetimeIndex(values.index).tz_localize(None).normalize()
    if days.has_duplicates:
        raise InputError(
            f"{name} is not daily: it has several rows for {days[days.duplicated()][0].date()}. "
            "Give one value for each day."
        )
    try:
        return values.astype(float).set_axis(days).sort_index().dropna()
    except (TypeError, ValueError):
        raise InputError(f"{name} holds values that are not numbers. Convert them.") from None


def _as_returns(name: str, values: pd.Series, unit: str | None, notes: list[Note]) -> pd.Series:
    _require_daily(name, values)
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds an infinite value. Drop that row.")
    if unit is None:
        unit = _unit_of(name, values)
        if unit == "fractions" and values.std() > DOUBTFUL_MOVE:
            message = f"{name} moves by {values.std():.1%} a day, so it may be in percent."
            notes.append(Note.warning(f"{message} {_SAY_WHICH}", Kind.FILE))
    notes.append(Note(f"{name} is read as {UNITS[unit]}.", Kind.FILE))
    if unit == "nav":
        if values.min() <= 0:
            raise InputError(f"{name} reaches {values.min():g}, so it is no NAV. {_SAY_WHICH}")
        return _of_single_days(name, values.pct_change(), notes).dropna()
    returns = values / 100 if unit == "percent" else values
    if returns.min() < -1:
        raise InputError(f"{name} loses over 100% on {returns.idxmin():%Y-%m-%d}. {_SAY_WHICH}")
    return _of_single_days(name, returns, notes)


def _of_single_days(name: str, returns: pd.Series, notes: list[Note]) -> pd.Series:
    """`returns` without those that may span a gap. Refuses a monthly value that is filled in."""
    moves = returns.dropna().ne(0)
    steps = moves.index[moves].to_series().diff().dt.days
    if steps.median() > LONGEST_CLOSURE:
        raise InputError(
            f"{name} is not daily: it changes only every {steps.median():.0f} days, and a regime "
            "can change within that. Give daily returns or a daily NAV."
        )
    if steps.median() >= WEEKLY_STEP:
        message = f"{name} changes only weekly. If it is filled in between, the tables mislead."
        notes.append(Note.warning(message, Kind.CALENDAR))
    after_gap = returns.index.to_series().diff().dt.days > LONGEST_CLOSURE
    if after_gap.any():
        message = (
            f"The returns of {name} that follow a gap of over {LONGEST_CLOSURE} days are left out: "
            f"{after_gap.sum()}, the first on {after_gap.idxmax():%Y-%m-%d}."
        )
        notes.append(Note.warning(message, Kind.CALENDAR))
    return pd.Series(returns[~after_gap])


def _unit_of(name: str, values: pd.Series) -> str:
    """A NAV starts each day from where it ended, and a return does not."""
    memoryless = values.diff().std() > 0.7 * values.std()
    if _is_nav(values):
        if memoryless and abs(values.median() - 1) < 0.01:
            raise InputError(f"{name} looks like gross returns (1 + return). Subtract 1.")
        return "nav"
    if values.diff().std() < 0.3 * values.std() and values.abs().max() > 0.01:
        raise InputError(
            f"{name} moves like a running total, and not like daily returns. Add 1 to a "
            f"cumulative return to make it a NAV. {_SAY_WHICH}"
        )
    if values[values != 0].abs().mean() > LARGEST_MOVE:
        raise InputError(
            f"{name} runs from {values.min():g} to {values.max():g}, too much for daily returns "
            f"as fractions. They may be in percent. {_SAY_WHICH}"
        )
    return "fractions"


def _is_nav(values: pd.Series) -> bool:
    return bool(values.min() > 0 and values.median() > SMALLEST_NAV)


def _require_daily(name: str, values: pd.Series) -> None:
    if len(values) < 3:
        raise InputError(f"{name} has only {len(values)} value(s). Give a year of days or more.")
    if not is_daily(values.index):
        step = values.index.to_series().diff().median().days
        raise InputError(
            f"{name} is not daily: it has a row every {step} days, and a regime can change within "
            "that. Give daily returns or a daily NAV."
        )
