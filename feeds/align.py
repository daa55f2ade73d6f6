"""Putting the chosen assets on one calendar."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..common import InputError
from ..common.calendar import LONGEST_CLOSURE, latest_on, periods_per_year
from ..common.errors import unknown
from ..common.notes import Kind, Note
from ..common.rates import is_rate
from ..common.settings import is_names
from ..common.words import count, some
from .faults import LONG_WEEKEND, clean, ends_worthless, is_infrequent, one_row_a_day
from .history import BAR_FIELDS, AssetHistory, without_controls
from .market import Market
from .mixed_currencies import stated_currencies
from .settings import ReadSettings, option


def build_market(
    histories: Sequence[AssetHistory],
    source: str,
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[Note],
    *,
    assets: Sequence[str] | None = None,
    signals: Sequence[str] = (),
    changing: bool = False,
    infrequent: bool = False,
) -> Market:
    """Clean and align `histories`. No asset's price is filled in, so none can come from the future.

    `assets` chooses and orders the traded ones; None takes all but the rates among `signals`.
    Those of `signals` that are not traded go to `Market.signals`. With `changing`, each asset
    keeps its own span, and with `infrequent` too it may be priced weekly or less often.
    """
    traded, watched = _choose(histories, assets, signals)
    listed = _count_days(traded).index
    fault_notes: list[Note] = []
    traded = [
        clean(h, settings, end, fault_notes, may_be_empty=changing, may_be_infrequent=infrequent)
        for h in traded
    ]
    watched = [_clean_signal(h, settings, end, fault_notes) for h in watched]
    notes += _reading_notes([*traded, *watched]) + fault_notes
    counts = _count_days(traded)
    every = pd.DatetimeIndex(counts.index)
    whole = None
    if changing:
        days, traded = _on_open_days(traded, notes)
    else:
        ends = [history.bars.index[-1] for history in traded if ends_worthless(history)]
        gone = pd.DatetimeIndex(sorted(ends)).searchsorted(every)
        days = every[counts.to_numpy() + gone == len(traded)]
        _check_common(traded, every, days, notes)
        if len(days) < len(every):
            open_days, placed = _on_open_days(traded, [])
            whole = Market(_frames(placed, open_days, ["close"])["close"])
    _note_gaps(days, notes)
    empty = listed[(listed > days[0]) & (listed < days[-1]) & ~listed.isin(every)]
    if len(empty):
        message = (
            f"Dropped {count(len(empty), 'day')} without any close, first {empty[0]:%Y-%m-%d}."
        )
        notes.append(Note(message, Kind.CALENDAR))
    frames = _frames(traded, days, ["close", *BAR_FIELDS])
    currencies = stated_currencies(traded, notes)
    carried = {history.name: _carried(history, days, notes) for history in watched}
    return Market(
        frames.pop("close"),
        frames,
        source,
        notes=tuple(notes),
        signals=pd.DataFrame(carried, index=days),
        currencies=currencies,
        whole=whole and replace(whole, currencies=currencies),
    )


def _loss_on(history: AssetHistory, days: pd.DatetimeIndex) -> AssetHistory:
    """A total loss on a day that is dropped counts on the next day, as any move does."""
    dates = history.bars.index
    if not ends_worthless(history) or dates[-1] > days[-1]:
        return history
    counted = days[days >= dates[-1]][:1]
    return replace(history, bars=history.bars.set_axis(dates[:-1].append(counted)))


def check_names(assets: Sequence[str] | None) -> None:
    if assets is not None and not is_names(assets):
        raise InputError(f"assets must be a list of distinct names, not {assets!r}.")


def _clean_signal(
    signal: AssetHistory, settings: ReadSettings, end: pd.Timestamp | None, notes: list[Note]
) -> AssetHistory:
    """A rate may be zero or negative, and may double in a day, so no rule for prices fits it."""
    if is_rate(signal.name) and not signal.not_prices:
        return one_row_a_day(signal, end, notes)
    return clean(signal, settings, end, notes)


def _reading_notes(histories: Sequence[AssetHistory]) -> list[Note]:
    """One note for each way in which a close was read, naming the assets."""
    names: dict[str, list[str]] = {}
    for history in histories:
        if history.reading:
            names.setdefault(history.reading, []).append(history.name)
    return [Note(f"{some(names[reading])}: {reading}.", Kind.PRICES) for reading in names]


def _choose(
    histories: Sequence[AssetHistory], assets: Sequence[str] | None, signals: Sequence[str]
) -> tuple[list[AssetHistory], list[AssetHistory]]:
    """The traded histories, and the ones that are only watched."""
    check_names(assets)
    found: dict[str, list[AssetHistory]] = {}
    for history in histories:
        name = without_controls(history.name)
        found.setdefault(name, []).append(replace(history, name=name))

    def only(name: str) -> AssetHistory:
        if name not in found:
            raise unknown("asset", name, found)
        history, *others = found[name]
        if others:
            raise InputError(
                f"The asset {name!r} is in both {history.source} and {others[0].source}. "
                "Rename one, or join them into one table."
            )
        return history

    buyable = [name for name in found if not (name in signals and is_rate(name))]
    traded = list(assets or buyable or found)
    watched = [name for name in dict.fromkeys(signals) if name not in traded]
    return list(map(only, traded)), list(map(only, watched))


def _frames(
    histories: Sequence[AssetHistory], days: pd.DatetimeIndex, fields: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Days by assets, for each of `fields` that any asset has."""
    fields = [f for f in fields if any(f in h.bars for h in histories)]
    grids = {field: np.full((len(histories), len(days)), np.nan) for field in fields}
    for asset, history in enumerate(histories):
        dates = _loss_on(history, days).bars.index
        rows = np.arange(len(days)) if dates.equals(days) else days.get_indexer(dates)
        for field, values in zip(history.bars.columns, history.bars.to_numpy().T, strict=True):
            if field in grids:
                grids[field][asset, rows[rows >= 0]] = values[rows >= 0]
    names = [history.name for history in histories]
    return {field: pd.DataFrame(grid.T, days, names, copy=False) for field, grid in grids.items()}


def _carried(signal: AssetHistory, days: pd.DatetimeIndex, notes: list[Note]) -> "pd.Series[float]":
    """A signal's latest value on each day, unless that is older than any holiday."""
    close = signal.bars["close"]
    known = latest_on(close, days)
    span = f"{close.index[0]:%Y-%m-%d} to {close.index[-1]:%Y-%m-%d}"
    if known.isna().all():
        raise InputError(f"The signal {signal} runs from {span}, outside the assets' days.")
    lacking = days[known.isna()]
    if len(lacking):
        message = (
            f"The signal {signal.name!r} ({span}) is unknown on "
            f"{count(len(lacking), 'day')}, first {lacking[0]:%Y-%m-%d}."
        )
        notes.append(Note.warning(message, Kind.SIGNAL))
    held = int((known.notna() & ~days.isin(close.index)).sum())
    if held:
        message = f"The signal {signal.name!r} keeps its last value on {count(held, 'day')}."
        notes.append(Note(message, Kind.SIGNAL))
    return known


def _count_days(histories: Sequence[AssetHistory]) -> "pd.Series[int]":
    """How many rows the histories have on each day that has any, in order."""
    times = np.concatenate([history.bars.index.to_numpy() for history in histories])
    days = times.astype("datetime64[D]").view(np.int64)
    first = days.min(initial=0)
    counts = np.bincount(days - first)
    dates = (np.flatnonzero(counts) + first).astype("datetime64[D]").astype("datetime64[us]")
    return pd.Series(counts[counts > 0], pd.DatetimeIndex(dates, name="date"))


def _on_open_days(
    histories: Sequence[AssetHistory], notes: list[Note]
) -> tuple[pd.DatetimeIndex, list[AssetHistory]]:
    """The open days of the daily histories, and all histories with the others moved onto them."""
    seldom = {history.name for history in histories if is_infrequent(history.bars.index)}
    daily = [history for history in histories if history.name not in seldom]
    days = _open_days(daily or histories, notes)
    return days, [_dated_on(h, days) if h.name in seldom else h for h in histories]


def _dated_on(history: AssetHistory, days: pd.DatetimeIndex) -> AssetHistory:
    """A week's or month's price that is dated on a closed day is that of the close before."""
    tolerance = pd.Timedelta(days=LONG_WEEKEND)
    rows = days.get_indexer(history.bars.index, method="ffill", tolerance=tolerance)
    bars = history.bars[rows >= 0].set_axis(days[rows[rows >= 0]])
    return replace(history, bars=bars[~bars.index.duplicated(keep="last")])


def _open_days(histories: Sequence[AssetHistory], notes: list[Note]) -> pd.DatetimeIndex:
    """The days on which any asset has a close, less the weekends of a five-day market.

    On the first day without a close, a holiday, a halt and a delisting look the same. Only later
    rows tell them apart, so none of them drops a day.
    """
    every = pd.DatetimeIndex(_count_days(histories).index)
    if len(every) < 2:
        raise InputError(
            f"The prices have {count(len(every), 'day')}, and a return needs two. Give a longer "
            "history or a later end."
        )
    priced = _frames(histories, every, ["close"])["close"].notna()
    living = priced.rolling(pd.Timedelta(days=LONGEST_CLOSURE + 1)).max() > 0
    used_to = priced.groupby(every.day_of_week).cummax()  # has it traded on such a weekday yet?
    closed = (every.day_of_week >= 5) & (living & ~used_to).any(axis=1).to_numpy()
    days = every[~closed]
    priced = priced[~closed]
    _note_dropped(histories, every[closed], days, notes)
    begun = priced.cummax()
    unfinished = priced[::-1].cummax()[::-1]
    for what, which in (
        ("Listed after the first day", ~begun.iloc[0] & begun.iloc[-1]),
        ("Ended before the last day", ~unfinished.iloc[-1] & begun.iloc[-1]),
        ("Not listed yet on the last day", ~begun.iloc[-1]),
        ("Without a close on some days between", (begun & unfinished & ~priced).any()),
    ):
        if which.any():
            notes.append(Note(f"{what}: {some(which.index[which])}.", Kind.CALENDAR))
    return days


def _check_common(
    histories: Sequence[AssetHistory],
    every: pd.DatetimeIndex,
    days: pd.DatetimeIndex,
    notes: list[Note],
) -> None:
    """Note which of `every` day is lost by keeping only the `days` that all assets have."""
    keep = f"To keep each asset's own span, {option('universe', 'changing')}."
    starts = {history.name: history.bars.index[0] for history in histories}
    surviving = [history for history in histories if not ends_worthless(history)] or histories
    ends = {history.name: history.bars.index[-1] for history in surviving}
    first = max(starts.values())
    last = min(ends.values())
    late = [name for name, day in starts.items() if day == first]
    early = [name for name, day in ends.items() if day == last]
    if len(days) < 2:
        raise InputError(
            f"The prices have {count(len(days), 'day')} common to all assets, and a return needs "
            f"two. The latest start is {first:%Y-%m-%d} ({some(late)}) and the earliest end is "
            f"{last:%Y-%m-%d} ({some(early)}). With --assets, choose some that overlap. {keep}"
        )
    lost = int((every < first).sum())
    if lost:
        verb = "starts" if len(late) == 1 else "start"
        message = (
            f"{some(late)} {verb} late, on {first:%Y-%m-%d}, which "
            f"cuts {count(lost, 'day')} of history from {every[0]:%Y-%m-%d} on. {keep}"
        )
        notes.append(Note.warning(message, Kind.CALENDAR))
    lost = int((every > last).sum())
    if lost:
        verb = "ends" if len(early) == 1 else "end"
        message = (
            f"{some(early)} {verb} early, on {last:%Y-%m-%d}, which "
            f"cuts {count(lost, 'day')} up to {every[-1]:%Y-%m-%d}. {keep}"
        )
        notes.append(Note.warning(message, Kind.CALENDAR))
    span = every[(every >= first) & (every <= last)]
    _note_dropped(surviving, span.difference(days), days, notes)


def _note_gaps(days: pd.DatetimeIndex, notes: list[Note]) -> None:
    gaps = (days[1:] - days[:-1]).days.to_numpy()
    if gaps.max() > LONGEST_CLOSURE:
        at = int(gaps.argmax())
        message = (
            f"The prices have {count(int((gaps > LONGEST_CLOSURE).sum()), 'gap')} of "
            f"more than {LONGEST_CLOSURE} days, the longest from {days[at]:%Y-%m-%d} to "
            f"{days[at + 1]:%Y-%m-%d}. "
            "The move over a gap counts as one day's return."
        )
        notes.append(Note.warning(message, Kind.CALENDAR))


def _note_dropped(
    histories: Sequence[AssetHistory],
    dropped: pd.DatetimeIndex,
    days: pd.DatetimeIndex,
    notes: list[Note],
) -> None:
    weekend = dropped.day_of_week >= 5
    if weekend.any():
        trading = [h.name for h in histories if dropped[weekend].isin(h.bars.index).any()]
        message = (
            f"The calendars differ: dropped {count(int(weekend.sum()), 'weekend day')} of "
            f"{some(trading)}, whose moves count on the next common day. A year has "
            f"{periods_per_year(days)} days."
        )
        notes.append(Note.warning(message, Kind.CALENDAR))
    weekdays = dropped[~weekend]
    if len(weekdays):
        missing = {h.name: int((~weekdays.isin(h.bars.index)).sum()) for h in histories}
        worst = sorted((name for name in missing if missing[name]), key=lambda name: -missing[name])
        blame = ", ".join(f"{name!r} lacks {missing[name]:,}" for name in worst[:5])
        message = (
            f"Dropped {count(len(weekdays), 'weekday')} on which an asset has no close, "
            f"first {weekdays[0]:%Y-%m-%d} ({blame}). Their moves count on the next "
            "common day."
        )
        notes.append(Note.warning(message, Kind.CALENDAR))
