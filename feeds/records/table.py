"""A track record's columns of numbers, and the day to which each row belongs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.frequency import Frequency, frequency_of
from ...common.notes import Kind, Note
from ...common.words import some
from ..faults import one_row_a_day
from ..history import AssetHistory
from .words import VALUES, Role, role_of, trade_words

EXPORT_INSTEAD = "Export the account's equity or return for each day, week or month instead."


@dataclass(frozen=True, eq=False)
class Table:
    where: str
    frame: pd.DataFrame  # floats, by naive local time in the source's order
    name: str = ""  # for its series, if the header names none
    unit: str | None = None  # where the layout itself says so
    signed: Collection[str] = ()  # the columns whose cells end in a percent sign
    faults: Mapping[str, str] = field(default_factory=dict)  # why a column cannot be used
    are_series: bool = False  # whether every column is one, whatever its header

    @cached_property
    def is_intraday(self) -> bool:
        times = pd.DatetimeIndex(self.frame.index)
        return times.nunique() > 1.2 * times.normalize().nunique()

    def values(self, label: str) -> pd.Series:
        """A column's numbers in the order of time."""
        return self.frame[label].dropna().sort_index(kind="stable")

    def last_of_day(self, values: pd.Series, notes: list[Note]) -> pd.Series:
        if self.is_intraday:
            values = values.dropna().sort_index(kind="stable")
            return values.groupby(pd.DatetimeIndex(values.index).normalize()).last()
        history = AssetHistory(str(values.name), self.where, values.to_frame("close"))
        return one_row_a_day(history, None, notes).bars["close"].rename(history.name)

    def frequency(self, label: str) -> Frequency | None:
        return frequency_of(pd.DatetimeIndex(self.values(label).index).normalize().unique())


def on_own_days(table: Table, notes: list[Note]) -> Table:
    """`table` with each stamp of the next midnight moved back to the day that it closes."""
    frame = table.frame
    if frame.count().max() < 3:
        raise InputError(f"{table.where} has fewer than 3 values. Give a year of them or more.")
    distinct = len(frame.reset_index(names="\0").drop_duplicates())
    if distinct > 1.3 * frame.index.nunique() + 2:
        raise InputError(
            f"{table.where} has several rows for one time, and no column of names tells them "
            f"apart, as in a list of trades. {EXPORT_INSTEAD}"
        )
    if table.is_intraday:
        frame = frame.sort_index(kind="stable")
        times = pd.DatetimeIndex(frame.index)
        midnight = times == times.normalize()
        closing = midnight & ~np.roll(midnight, 1)
        frame = frame.set_axis(times.where(~closing, times - pd.Timedelta(microseconds=1)))
        message = f"{table.where} has several rows a day, so each day runs to its last row."
        notes.append(Note(message, Kind.CALENDAR))
    moved = frame.sort_index().diff().abs().gt(0).any(axis=1)
    weekdays = pd.DatetimeIndex(moved.index[moved]).normalize().unique().day_of_week
    if len(weekdays) and np.mean(weekdays == 0) < 0.02 and 0.1 < np.mean(weekdays == 5) < 0.3:
        frame = frame.shift(-1, freq="D")
        message = (
            f"{table.where} moves from Tuesday to Saturday, as when a close is stamped at the "
            "next midnight. Each row is read as the day before."
        )
        notes.append(Note.warning(message, Kind.CALENDAR))
    return replace(table, frame=frame)


def pandas_tables(given: Any) -> list[Table]:
    """A DataFrame is read as a file is. A Series, or each of a dict of them, is one series."""
    if isinstance(given, pd.Series):
        given = {"returns" if given.name is None else given.name: given}
    pairs = list(given.items()) if isinstance(given, pd.DataFrame | Mapping) else []
    if not pairs or not all(isinstance(values, pd.Series) for _, values in pairs):
        raise InputError("returns must be a Series or a DataFrame indexed by date, or a file.")
    series = {str(name): by_time(str(name), values) for name, values in pairs}
    if len(series) < len(pairs):
        raise InputError("Two series of returns have the same name. Rename one.")
    numbers = {name: _floats(values) for name, values in series.items()}
    columns = {name: values for name, values in numbers.items() if values is not None}
    if isinstance(given, pd.DataFrame) and columns:
        refuse_trades("The DataFrame", list(series), next(iter(columns.values())).index)
        return [_finite("The DataFrame", pd.DataFrame(columns))]
    for name in series.keys() - columns.keys():
        raise InputError(f"{name} holds values that are not numbers. Convert them.")
    return [replace(_finite(x, own.to_frame(x)), are_series=True) for x, own in columns.items()]


def by_time(name: str, values: pd.Series) -> pd.Series:
    """`values` indexed by naive local time. A period stands for its last day."""
    index = values.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    if index.inferred_type not in ("datetime64", "datetime", "date") or index.hasnans:
        raise InputError(f"{name} must be indexed by date. Use pd.to_datetime on its index.")
    return values.set_axis(pd.DatetimeIndex(index).tz_localize(None).as_unit("us"))


def refuse_trades(where: str, labels: list[str], times: pd.Index | None = None) -> None:
    """An account's table may name its day's trade too, but it has one row for every day."""
    words = trade_words(labels)
    if not words:
        return
    if times is not None and times.is_unique and {*VALUES, Role.RETURN} & {*map(role_of, labels)}:
        days = pd.DatetimeIndex(times).normalize().unique()
        if len(days) > 0.9 * len(pd.bdate_range(days.min(), days.max())):
            return
    raise InputError(
        f"{where} is a list of trades (it has {some(words, 3)}), which does not say what was "
        f"gained on each day. {EXPORT_INSTEAD}"
    )


def _finite(where: str, frame: pd.DataFrame) -> Table:
    finite = frame.replace([np.inf, -np.inf], np.nan)
    spoilt = [str(label) for label in frame if frame[label].count() > finite[label].count()]
    return Table(where, finite, faults={x: f"{x} holds an infinite value." for x in spoilt})


def _floats(values: pd.Series) -> pd.Series | None:
    try:
        return None if values.dtype.kind in "mM" else values.astype(float)
    except (TypeError, ValueError):
        return None
