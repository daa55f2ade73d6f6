"""One asset's adjusted bars, out of the fields that its source offers."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from ...common.arrays import Array
from ...common.notes import Kind, Note, Severity
from ...common.words import count, fold, some
from ..history import AssetHistory
from ..settings import RETURNS_HINT, ReadSettings, option
from .adjust import adjusted_close, scaled
from .dividends import Dividends, Verdict, paid_by_steps, payout_fields
from .vocabulary import CLOSES, is_nav


@dataclass(frozen=True, eq=False)
class AssetColumns:
    """One asset's numbers in a file or a DataFrame."""

    times: pd.DatetimeIndex
    values: dict[str, Array]  # by field
    labels: dict[str, str]  # by field
    beside: Mapping[str, Callable[[], Array]]  # by label; they may show how to adjust the close


def with_bars(
    history: AssetHistory, columns: AssetColumns, settings: ReadSettings, end: pd.Timestamp | None
) -> AssetHistory:
    """`history` with the adjusted bars of `columns`, and the words for how they were read."""
    values = dict(columns.values)
    times = columns.times
    raw = next((field for field in CLOSES[1:] if field in values), "adj")
    adjusted_by: list[str] = []
    if settings.values == "prices":
        if columns.beside and "adj" not in values:
            adjusted, adjusted_by = adjusted_close(values[raw], times, end, columns.beside)
            if adjusted_by:
                values |= {"adj": adjusted, raw: np.copysign(values[raw], adjusted)}
        history, values = _with_dividends(history, columns, values, raw, settings, end)
    close, bars = _adjusted_bars(values)
    lost = times[np.isnan(values[close]) & ~np.isnan(values[raw])]
    if end is not None:
        lost = lost[lost.normalize() <= end]
    if len(lost):
        message = (
            f"{history}: dropped {count(len(lost), 'day')} with a close but no adjusted close, "
            f"first {lost.min():%Y-%m-%d}."
        )
        history = history.noting(Note.warning(message, Kind.PRICES))
    if adjusted_by:
        reading = f"the close is {columns.labels[raw]!r}, adjusted by {some(adjusted_by)}"
    else:
        reading = _describe(history.name, columns.labels, close, raw, bars)
    frame = pd.DataFrame(np.array([*bars.values()]).T, times, _index(*bars), copy=False)
    return replace(history, bars=frame, reading=reading)


def with_unreadable(
    history: AssetHistory, field: str, place: str, cells: list[str], settings: ReadSettings
) -> AssetHistory:
    """`history`, marked for `cells` that are no numbers. Only in a close do they stop the run.

    `place` describes one of them, up to the words "is not a number".
    """
    if field in CLOSES and all(cell.endswith("%") for cell in cells):
        return replace(history, not_prices=f"{place} is a percentage. {RETURNS_HINT}")
    if field in CLOSES and not settings.skip_bad_prices:
        fix = f"Correct it, or {option('skip_bad_prices', 'true')} to treat it as missing."
        return replace(history, fault=f"{place} is not a number like the others. {fix}")
    message = f"{place} is not a number; treated {count(len(cells), 'such cell')} as missing."
    return history.noting(Note.warning(message, Kind.PRICES))


def _with_dividends(
    history: AssetHistory,
    columns: AssetColumns,
    values: dict[str, Array],
    raw: str,
    settings: ReadSettings,
    end: pd.Timestamp | None,
) -> tuple[AssetHistory, dict[str, Array]]:
    """A note on the asset's dividends, and its fields with them reinvested if they are to be."""
    fields = payout_fields(values)
    if not fields:
        return history, values
    times = columns.times
    paid = np.nansum([values[field] for field in fields], axis=0)
    is_cumulative = fields == ["cumulative"]
    if is_cumulative:
        paid = paid_by_steps(values["cumulative"] - values[raw], values[raw], times)
    dividends = Dividends.of(values[raw], paid, times)
    of_nav = is_nav(columns.labels[raw])
    counted = dividends.gains[dividends.days.normalize() <= (end or times.max())]
    if not counted.any():
        return history, values
    is_adjusted = "adj" in values and not np.isnan(values["adj"]).all()
    close = values["adj" if is_adjusted else raw]
    with np.errstate(invalid="ignore", divide="ignore"):
        factor = pd.Series(np.log(close / values[raw]), times).groupby(level=0).last()
    # An adjustment of ours may be for splits alone, and then has no steps on these days.
    steps = factor[dividends.days].diff()[dividends.paid > 0]
    if is_adjusted and ("adj" in columns.labels or steps.median() > 1e-9):
        verdict = Verdict("are not added to a close that is adjusted")
    elif is_cumulative and (paid < 0).any():
        verdict = Verdict("cannot be told from a split, and are left out", doubtful=True)
    elif settings.close_column and not (settings.dividends or of_nav):
        advice = f"To add them, {option('dividends', 'reinvest')}"
        verdict = Verdict(f"are not added to close_column. {advice}", doubtful=True)
    else:
        verdict = dividends.decide(settings.dividends, is_nav=of_nav)
    if verdict.reinvest:
        values = values | {"adj": scaled(close, times, dividends.days, dividends.gains[1:], end)}
    size = count(int((counted > 0).sum()), "day")
    if counted.sum() < 5:  # More is no figure that a reader can use.
        size += f", {np.expm1(counted.sum()):.2%} in all"
    labels = some(columns.labels[field] for field in fields)
    message = f"{history.name!r}: the dividends under {labels} ({size}) {verdict.words}."
    severity = Severity.WARNING if verdict.doubtful else Severity.INFO
    return history.noting(Note(message, Kind.PRICES, severity)), values


def _adjusted_bars(values: dict[str, Array]) -> tuple[str, dict[str, Array]]:
    """The field that is the close, and the bars with open, high and low on its scale."""
    offered = [field for field in CLOSES if field in values]
    filled = [field for field in offered if not np.isnan(values[field]).all()]
    close, *raw = filled or offered
    bars = {"close": values[close]}
    for field in ("open", "high", "low"):
        if close != "adj":
            if field in values:
                bars[field] = values[field]
        elif f"adj{field}" in values:
            bars[field] = values[f"adj{field}"]
        elif field in values and raw:
            traded = np.where(values[raw[0]] > 0, values[raw[0]], np.nan)
            bars[field] = values[field] * (values[close] / traded)
    if "volume" in values:
        bars["volume"] = values["volume"]
    return close, bars


def _describe(name: str, labels: dict[str, str], close: str, raw: str, bars: Container[str]) -> str:
    """Which column became the close and what became of the other fields, unless that is plain."""
    label = labels.get(close, labels[raw])
    text = f"the close is {label!r}"
    if "adj" not in labels:
        return "" if fold(label) in (fold(name), "close") and "*" not in label else text
    if close != "adj":
        return f"{text}, as the adjusted close is empty"
    if "open" not in labels:
        return text
    if "open" in bars:
        return f"{text}; open, high and low are scaled with it"
    return f"{text}; open, high and low are left out, as there is no plain close to scale them by"


@cache
def _index(*fields: str) -> pd.Index:
    return pd.Index(fields, dtype=object)
