"""How a column is written, and the returns that it gives when read so."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common.frequency import Frequency
from ...common.notes import Kind, Note
from .table import Table
from .words import hints

UNITS = {
    "nav": "a NAV",
    "fractions": "returns as fractions",
    "percent": "returns in percent",
    "log": "log returns",
    "cumulative-fractions": "cumulative returns as fractions",
    "cumulative-percent": "cumulative returns in percent",
}
SMALLEST_NAV = 0.5  # positive values with a lower median may be returns
# A mean absolute return above this is not believed.
LARGEST_MOVE = {Frequency.DAILY: 0.08, Frequency.WEEKLY: 0.15, Frequency.MONTHLY: 0.25}


@dataclass(frozen=True, eq=False)
class Reading:
    """One column, taken to be in one unit."""

    label: str
    unit: str
    returns: pd.Series  # by day; a level's first day is NaN
    notes: list[Note]
    rounding: float = 0.0  # the error of a return from a NAV in whole cents


def family(unit: str) -> str:
    """One of nav, cumulative and return."""
    return unit.partition("-")[0] if unit.startswith(("nav", "cumulative")) else "return"


def read_as(table: Table, label: str, unit: str, flows: pd.Series | None = None) -> Reading:
    """`flows` are the sums paid into a NAV, by day."""
    notes: list[Note] = []
    if label in table.signed:
        unit = unit.replace("fractions", "percent")
    values = table.frame[label] / (100 if unit.endswith("percent") else 1)
    if family(unit) == "return":
        with np.errstate(over="ignore"):
            returns = pd.Series(np.expm1(values)) if unit == "log" else values
        if table.is_intraday:
            growth = 1 + returns.dropna()
            returns = growth.groupby(pd.DatetimeIndex(growth.index).normalize()).prod() - 1
        return Reading(label, unit, table.last_of_day(returns.rename(label), notes), notes)
    level = table.last_of_day(values if unit == "nav" else 1 + values, notes)
    level = level[level.ne(0).cummax()]  # An account is worth nothing until it is funded.
    if unit != "nav":
        return Reading(label, unit, level / level.shift() - 1, notes)
    returns = level / level.shift() - 1 if flows is None else _time_weighted(level, flows, notes)
    rounding = 0.01 / level.median() if level.equals(level.round(2)) else 0.0
    return Reading(label, unit, returns, notes, rounding)


def possible_units(table: Table, label: str) -> list[str]:
    """The units that the header and the values allow. One means that it is known."""
    values = table.values(label)
    said = hints(label) | ({"percent"} if label in table.signed else set())
    if table.unit:
        return [table.unit]
    if len(values) < 3:
        return []
    if "cumulative" in said and ("percent" in said or not is_level(values)):
        return _by_size(table, label, "cumulative-", said)
    if "cumulative" in said:  # The growth of 1 or of 100 is called so too.
        is_growth = abs(values.iloc[0] - 1) < 0.1 or values.iloc[0] > 50
        return ["nav"] if is_growth else ["nav", "cumulative-fractions", "cumulative-percent"]
    if is_level(values) and "percent" not in said:
        return ["nav"]
    if values.diff().std() < 0.3 * values.std() and values.abs().max() > 0.01:
        return ["cumulative-fractions", "cumulative-percent", "percent", "nav"]
    return _by_size(table, label, "", said)


def is_level(values: pd.Series) -> bool:
    """A NAV is positive, and starts each period from where it ended. A return does not."""
    values = values[values.ne(0).cummax() & values[::-1].ne(0).cummax()[::-1].to_numpy()]
    if not (values.min() >= 0 and values.median() > SMALLEST_NAV):
        return False
    largest = 0.04 if values.diff().std() > values.std() else 0.15  # a usual move
    return bool((values.diff().abs() / values).median() < largest and values.eq(0).mean() < 0.2)


def is_believable(table: Table, reading: Reading) -> bool:
    """Whether returns are of a size that a fund has, from the start and on the whole."""
    moves = reading.returns.dropna().pipe(lambda returns: returns[returns != 0])
    largest = LARGEST_MOVE[table.frequency(reading.label) or Frequency.MONTHLY]
    start = moves[:20] if family(reading.unit) == "cumulative" else moves
    return not (moves.min() < -1 or moves.abs().mean() > largest or start.abs().mean() > largest)


def _by_size(table: Table, label: str, prefix: str, said: set[str]) -> list[str]:
    fractions = "log" if "log" in said and not prefix else f"{prefix}fractions"
    percent = f"{prefix}percent"
    if "percent" not in said and is_believable(table, read_as(table, label, fractions)):
        return [fractions]
    return [percent] if said & {"percent", "pct"} else [fractions, percent]


def _time_weighted(nav: pd.Series, flows: pd.Series, notes: list[Note]) -> pd.Series:
    """Each period's return, with its flow made at the close.

    Files write flows in several ways. Another way than the plain one is taken only if it
    explains the NAV's moves far better: by as much as one move of five standard deviations.
    """
    total = flows.sort_index().groupby(level=0).sum().cumsum()
    paid = total.reindex(nav.index, method="ffill").fillna(0.0).diff()
    ways = {
        "": paid,
        "is a running total": flows.groupby(level=0).last().reindex(nav.index).ffill().diff(),
        "is negative for a deposit": -paid,
        "reaches the NAV one row later": paid.shift(),
        "does not move the NAV": 0 * paid,
    }
    before = nav.shift().where(nav.shift() != 0)
    returns = {way: (nav - own.fillna(0.0)) / before - 1 for way, own in ways.items()}
    best = min(returns, key=lambda way: returns[way].var())
    if not returns[""].var() > returns[best].var() * np.exp(25 / len(nav)) + 1e-20:
        return returns[""]
    message = f"The moves of {nav.name} show that {flows.name} {best}, so it is read that way."
    notes.append(Note.warning(message, Kind.FILE))
    return returns[best]
