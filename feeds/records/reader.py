"""A fund's or a strategy's own track record, from a file or from pandas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.calendar import LONGEST_CLOSURE, WEEKLY_STEP, periods_per_year
from ...common.errors import unknown
from ...common.frequency import Frequency, frequency_of
from ...common.notes import Kind, Note
from ...common.words import count, some
from ..history import without_controls
from ..parsing.vocabulary import CLOSES, meaning
from ..settings import ReadSettings
from .choice import Chooser, Request
from .files import file_tables
from .table import EXPORT_INSTEAD, Table, by_time, on_own_days, pandas_tables
from .units import UNITS, Reading, family, is_believable
from .words import FLOWS, Role

DOUBTFUL_VOLATILITY = 0.476  # 3% a day, which few strategies have, but bonds do in percent
JUMP = 10  # times the median move of the rows around it
RARE = 4  # times the move that one row in ten exceeds


@dataclass(frozen=True, eq=False)
class Record:
    """One series' simple returns, by the last day of each period."""

    returns: pd.Series
    starts: pd.DatetimeIndex  # the close from which each is measured
    frequency: Frequency
    read_as: str  # the column and its unit, in words
    is_benchmark: bool = False


@np.errstate(all="ignore")  # A column is also tried in units that make no sense of it.
def read_records(
    given: Any, settings: ReadSettings, request: Request, notes: list[Note]
) -> dict[str, Record]:
    """The track records in a file, a DataFrame, a Series or a dict of them, by name."""
    if request.unit is not None and request.unit not in UNITS:
        raise InputError(f"returns_are must be one of {', '.join(UNITS)}, not {request.unit!r}.")
    if isinstance(given, str | PathLike):
        named = bool(request.columns) or len(request.flows) > 0
        tables = file_tables(Path(given).expanduser(), settings, named, notes)
    else:
        tables = pandas_tables(given)
    request, tables = _resolved(request, tables)
    records: dict[str, Record] = {}
    for table in tables:
        chooser = Chooser(on_own_days(table, notes), request)
        readings = chooser.choose()
        _check_flows(chooser, readings)
        for reading in readings:
            is_shared = sum(reading.label in other.frame for other in tables) > 1
            name = _name(chooser, reading.label, is_alone=len(readings) == 1, is_shared=is_shared)
            name = without_controls(name)
            if name in records:
                raise InputError(f"Two series of returns are named {name!r}. Rename one.")
            records[name] = _record(name, reading, chooser, notes)
        read = [reading.label for reading in readings]
        rest = [x for x, role in chooser.roles.items() if x not in read and role not in FLOWS]
        if rest and not request.columns:
            notes.append(Note(f"{table.where}: not analysed: {some(rest, 8)}.", Kind.FILE))
    notes += _what_was_read(records)
    return records


def _resolved(request: Request, tables: list[Table]) -> tuple[Request, list[Table]]:
    """The request with each column spelt as its table does, and the tables that it leaves."""
    labels = [str(label) for table in tables for label in table.frame]
    known = {x.casefold(): x for x in [*(table.name for table in tables if tables[1:]), *labels]}

    def spelt(names: Sequence[str]) -> tuple[str, ...]:
        for name in names:
            if name.strip().casefold() not in known:
                raise unknown("column", name, known.values())
        return tuple(x if x in labels else known[x.strip().casefold()] for x in names)

    flows = request.flows
    flows = by_time("flows", flows) if isinstance(flows, pd.Series) else spelt(flows)
    columns = spelt(request.columns)
    if columns:
        wanted = {*columns, request.baseline}
        tables = [table for table in tables if wanted & {table.name, *table.frame}]
    return replace(request, columns=columns, flows=flows), tables


def _check_flows(chooser: Chooser, readings: list[Reading]) -> None:
    own = [reading for reading in readings if chooser.roles[reading.label] is not Role.BENCHMARK]
    navs = [reading.label for reading in own if reading.unit == "nav"]
    if chooser.flows is not None and len(navs) > 1:
        raise InputError(
            f"{chooser.table.where} has flows beside several values, {some(navs)}. Name the one "
            "that they belong to with --returns-column (returns_column=)."
        )
    if len(chooser.request.flows) and ["nav"] not in chooser.units.values():
        raise InputError(f"{chooser.table.where} has no NAV to take flows out of. Leave them out.")


def _name(chooser: Chooser, label: str, *, is_alone: bool, is_shared: bool) -> str:
    """A header such as Return, or one that other tables share, gives way to the table's name."""
    table = chooser.table
    is_picked = bool(chooser.named) and chooser.roles[label] is not Role.NAME
    is_plain = meaning(label) in (*CLOSES, "return")
    if table.name and is_alone and (is_picked or is_plain or is_shared):
        return table.name
    return f"{table.name} {label}" if table.name and is_shared else label


def _record(name: str, reading: Reading, chooser: Chooser, notes: list[Note]) -> Record:
    notes += reading.notes
    returns = reading.returns
    frequency = _frequency(name, returns)
    _check_values(name, reading, chooser, notes)
    is_level = family(reading.unit) != "return"
    days = _period_ends(name, pd.DatetimeIndex(returns.index), frequency, is_level, notes)
    starts, after_gap = _period_starts(days, frequency)
    kept = returns.notna().to_numpy()
    if after_gap.any() and (is_level or frequency is Frequency.DAILY):
        kept = kept & ~after_gap
        message = (
            f"The returns of {name} that follow a gap of over {frequency.steps[1]} days are left "
            f"out: {after_gap.sum()}, the first on {days[after_gap][0]:%Y-%m-%d}."
        )
        notes.append(Note.warning(message, Kind.CALENDAR))
    if frequency is Frequency.DAILY:
        _check_moves_daily(name, returns, notes)
    is_benchmark = chooser.roles[reading.label] is Role.BENCHMARK
    words = UNITS[reading.unit]
    if reading.unit == "nav" and chooser.flows is not None and not is_benchmark:
        words += f", time-weighted for {chooser.flows.name}"
    if reading.label != name:
        words += f" (column {reading.label!r})"
    return Record(returns.set_axis(days)[kept], starts[kept], frequency, words, is_benchmark)


def _frequency(name: str, returns: pd.Series) -> Frequency:
    if returns.count() < 3:
        raise InputError(
            f"{name} has only {count(returns.count(), 'return')}. Give a year or more."
        )
    frequency = frequency_of(returns.index)
    if frequency is None:
        step = returns.index.to_series().diff().median().days
        raise InputError(
            f"{name} has rows about {step} days apart, and neither a week nor a month, as in a "
            f"list of trades or a quarterly report. {EXPORT_INSTEAD}"
        )
    return frequency


def _check_values(name: str, reading: Reading, chooser: Chooser, notes: list[Note]) -> None:
    returns = reading.returns.dropna()
    ruined = (returns < -1) | np.isinf(returns) | (returns.eq(-1) & (reading.unit == "nav"))
    if ruined.any():
        raise InputError(
            f"Read as {UNITS[reading.unit]}, {name} loses everything or more by "
            f"{ruined.idxmax():%Y-%m-%d}. Correct that row, or give another --returns-are."
        )
    if reading.unit == "nav":
        notes += _jump_warnings(name, returns)
    if chooser.request.unit is None:
        if reading.unit == "nav" and _is_gross(chooser.table.values(reading.label)):
            raise InputError(f"{name} looks like gross returns (1 + return). Subtract 1.")
        notes += [] if reading.label in chooser.table.signed else _unit_warnings(name, reading)
    elif not is_believable(chooser.table, reading):
        message = f"Read as {UNITS[reading.unit]}, {name} moves too much. Check --returns-are."
        notes.append(Note.warning(message, Kind.FILE))


def _unit_warnings(name: str, reading: Reading) -> list[Note]:
    returns = reading.returns.dropna()
    periods = periods_per_year(returns.index)
    mean, volatility = returns.mean() * periods, returns.std() * periods**0.5
    if reading.unit.endswith("fractions") and (volatility > DOUBTFUL_VOLATILITY or mean > 1):
        other = reading.unit.replace("fractions", "percent")
    elif reading.unit == "percent" and volatility < 0.005 and returns.lt(0).mean() > 0.3:
        other = "fractions"
    else:
        return []
    message = (
        f"{name} makes {mean:+.1%} a year at {volatility:.2%} volatility, so it may be in "
        f"{other.split('-')[-1]}. If so, give --returns-are {other} (returns_are=)."
    )
    return [Note.warning(message, Kind.FILE)]


def _is_gross(values: pd.Series) -> bool:
    return bool(values.diff().std() > 0.7 * values.std() and abs(values.median() - 1) < 0.03)


def _jump_warnings(name: str, returns: pd.Series) -> list[Note]:
    sizes = returns[returns != 0].abs()
    usual = sizes.rolling(21, center=True, min_periods=1).median()
    least = (JUMP * usual).clip(lower=max(0.03, RARE * sizes.quantile(0.9))).clip(upper=0.3)
    jumps = returns[sizes.index[sizes > least]]
    if jumps.empty:
        return []
    more = f", the largest of {len(jumps)} such jumps" if len(jumps) > 1 else ""
    largest = int(jumps.abs().argmax())
    message = (
        f"{name} jumps by {jumps.iloc[largest]:+.1%} on {jumps.index[largest]:%Y-%m-%d}{more}, "
        "which counts as a return. If money was paid in or out, add a column of those sums and "
        "give --flows-column (flows=). If it is a split, adjust the NAV."
    )
    return [Note.warning(message, Kind.PRICES)]


def _period_ends(
    name: str, days: pd.DatetimeIndex, frequency: Frequency, is_level: bool, notes: list[Note]
) -> pd.DatetimeIndex:
    """A month's return that is dated at a month's start is that month's."""
    message = ""
    if frequency is Frequency.MONTHLY and days.day.max() <= 5 and not is_level:
        message = "Each return is read as that of the month which starts then"
        days = days + pd.offsets.MonthEnd(0)
    elif frequency is Frequency.MONTHLY and days.day.max() <= 5:
        message = "Each value is read as that day's"
    elif frequency is Frequency.WEEKLY and np.mean(days.day_of_week == 0) > 0.8:
        message = "Each row is read as the week that ends on its Monday"
    if message:
        message = (
            f"{name} is dated at the start of each {frequency.period}. {message}. If that is "
            "wrong, date each row by the last day that it covers."
        )
        notes.append(Note.warning(message, Kind.CALENDAR))
    return days


def _period_starts(
    days: pd.DatetimeIndex, frequency: Frequency
) -> tuple[pd.DatetimeIndex, np.typing.NDArray[np.bool_]]:
    """The close before each period, and whether a gap lies between it and the row before."""
    before = days.to_series().shift()
    after_gap = ((days.to_series() - before).dt.days > frequency.steps[1]).to_numpy()
    if frequency is Frequency.MONTHLY:
        last_month = days - pd.offsets.MonthEnd()
        usual = last_month.where(days.day > 24, days - pd.DateOffset(months=1))
    else:
        usual = days - pd.Timedelta(days=7 if frequency is Frequency.WEEKLY else 1)
    return pd.DatetimeIndex(before.mask(after_gap).fillna(pd.Series(usual, days))), after_gap


def _check_moves_daily(name: str, returns: pd.Series, notes: list[Note]) -> None:
    """Refuses a monthly value that is filled in."""
    moves = returns.dropna().ne(0)
    step = moves.index[moves].to_series().diff().dt.days.median()
    if step > LONGEST_CLOSURE:
        raise InputError(
            f"{name} has daily rows but changes only every {step:.0f} days. If it is filled in "
            "between, keep one row for each month. If it counts closed trades alone, export the "
            "equity with its open positions."
        )
    if step >= WEEKLY_STEP:
        message = f"{name} changes only weekly. If it is filled in, keep one row for each week."
        notes.append(Note.warning(message, Kind.CALENDAR))


def _what_was_read(records: dict[str, Record]) -> list[Note]:
    """One line for the series that were read alike."""
    alike: dict[str, list[str]] = {}
    for name, record in records.items():
        first, last = record.returns.index[[0, -1]]
        words = f"{record.read_as}, {record.frequency}, from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        alike.setdefault(words, []).append(name)
    return [Note(f"Read {some(names)} as {words}.", Kind.FILE) for words, names in alike.items()]
