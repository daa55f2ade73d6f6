"""Putting assets on one calendar: the days on which every one of them has a close."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common import InputError
from ..common.calendar import LONGEST_CLOSURE, periods_per_year
from ..common.words import count
from .faults import clean
from .history import BAR_FIELDS, WARNING, History, some
from .market import Market
from .settings import ReadSettings

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")


def build_market(
    histories: Sequence[History],
    source: str,
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[str],
) -> Market:
    """Clean and align `histories`. No price is filled in, so none can come from the future."""
    histories = [replace(history, name=_printable(history.name)) for history in histories]
    for reading in dict.fromkeys(history.reading for history in histories if history.reading):
        notes.append(f"{some(h.name for h in histories if h.reading == reading)}: {reading}.")
    seen: dict[str, History] = {}
    for history in histories:
        if (other := seen.setdefault(history.name, history)) is not history:
            raise InputError(
                f"The asset {history.name!r} is in both {other.source} and {history.source}. "
                "Rename one, or join them into one table."
            )
    listed = pd.DatetimeIndex(np.unique(_all_dates(histories)))
    histories = [clean(history, settings, end, notes) for history in histories]
    days = _common_days(histories, notes)
    empty = listed[(listed > days[0]) & (listed < days[-1]) & ~listed.isin(_all_dates(histories))]
    if len(empty):
        notes.append(
            f"Dropped {count(len(empty), 'day')} without any close, first {empty[0]:%Y-%m-%d}."
        )
    aligned = {history.name: history.bars.reindex(days) for history in histories}
    frames = {
        field: pd.DataFrame(
            {name: bars.get(field, np.nan) for name, bars in aligned.items()}, index=days
        )
        for field in ("close", *BAR_FIELDS)
        if any(field in bars for bars in aligned.values())
    }
    return Market(frames.pop("close"), frames, source, notes=tuple(notes))


def _printable(name: str) -> str:
    """`name` on one line, without the control characters that a terminal would obey."""
    return _CONTROLS.sub(" ", name).strip() or repr(name)


def _all_dates(histories: Sequence[History]) -> NDArray[np.datetime64]:
    dates = np.concatenate([history.bars.index.to_numpy() for history in histories])
    return dates.astype("datetime64[D]").astype("datetime64[us]")


def _common_days(histories: Sequence[History], notes: list[str]) -> pd.DatetimeIndex:
    distinct, assets = np.unique(_all_dates(histories), return_counts=True)
    every = pd.DatetimeIndex(distinct)
    days = pd.DatetimeIndex(distinct[assets == len(histories)], name="date")
    first = max(history.bars.index[0] for history in histories)
    last = min(history.bars.index[-1] for history in histories)
    late = some(history.name for history in histories if history.bars.index[0] == first)
    early = some(history.name for history in histories if history.bars.index[-1] == last)
    if len(days) < 2:
        raise InputError(
            f"The prices have {count(len(days), 'day')} common to all assets, and a return needs "
            f"two. The latest start is {first:%Y-%m-%d} ({late}) and the earliest end is "
            f"{last:%Y-%m-%d} ({early}). Give histories that overlap."
        )
    if lost := int((every < first).sum()):
        notes.append(
            f"{WARNING}{late} starts late, on {first:%Y-%m-%d}, which cuts {count(lost, 'day')} "
            f"of history from {every[0]:%Y-%m-%d} on."
        )
    if lost := int((every > last).sum()):
        notes.append(
            f"{WARNING}{early} ends early, on {last:%Y-%m-%d}, which cuts {count(lost, 'day')} "
            f"up to {every[-1]:%Y-%m-%d}."
        )
    span = every[(every >= first) & (every <= last)]
    _note_dropped(histories, span.difference(days), days, notes)
    gaps = (days[1:] - days[:-1]).days.to_numpy()
    if gaps.max() > LONGEST_CLOSURE:
        at = int(gaps.argmax())
        notes.append(
            f"{WARNING}The prices have {count(int((gaps > LONGEST_CLOSURE).sum()), 'gap')} of "
            f"more than {LONGEST_CLOSURE} days, the longest from {days[at]:%Y-%m-%d} to "
            f"{days[at + 1]:%Y-%m-%d}. "
            "The move over a gap counts as one day's return."
        )
    return days


def _note_dropped(
    histories: Sequence[History],
    dropped: pd.DatetimeIndex,
    days: pd.DatetimeIndex,
    notes: list[str],
) -> None:
    weekend = dropped.day_of_week >= 5
    if weekend.any():
        trading = [h.name for h in histories if dropped[weekend].isin(h.bars.index).any()]
        notes.append(
            f"{WARNING}The calendars differ: dropped {count(int(weekend.sum()), 'weekend day')} of "
            f"{some(trading)}, whose moves count on the next common day. A year has "
            f"{periods_per_year(days)} days."
        )
    if len(weekdays := dropped[~weekend]):
        missing = {h.name: int((~weekdays.isin(h.bars.index)).sum()) for h in histories}
        worst = sorted(filter(missing.__getitem__, missing), key=lambda name: -missing[name])
        blame = ", ".join(f"{name!r} lacks {missing[name]:,}" for name in worst[:5])
        notes.append(
            f"{WARNING}Dropped {count(len(weekdays), 'weekday')} on which an asset has no close, "
            f"first {weekdays[0]:%Y-%m-%d} ({blame}). Their moves count on the next common day."
        )
