"""The rules for what can be wrong with one asset's prices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..common import InputError
from ..common.words import count
from .history import WARNING, History
from .settings import ReadSettings, option

_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50])


def clean(
    history: History,
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[str],
    *,
    may_be_empty: bool = False,
) -> History:
    """`history` up to `end`, with ascending unique days and positive closes."""
    bars = one_row_a_day(history, settings, end, notes, may_be_empty=may_be_empty).bars
    if len(bars):
        _check_not_returns(history, bars["close"], notes)
        _check_daily(history, pd.DatetimeIndex(bars.index), notes)
        bars = _positive(history, bars, settings, notes)
        notes.extend(WARNING + text for text in jump_warnings(str(history), bars["close"]))
    return replace(history, bars=bars)


def one_row_a_day(
    history: History,
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[str],
    *,
    may_be_empty: bool = False,
) -> History:
    """`history` up to `end`, with ascending unique days."""
    bars = history.bars
    first = bars["close"].dropna().index.min()
    if end is not None:
        bars = bars[pd.DatetimeIndex(bars.index).normalize() <= end]
    if bars["close"].isna().all():
        if may_be_empty:
            return replace(history, bars=bars[:0])
        if pd.isna(first):
            raise InputError(f"{history} has no prices. Remove it, or export it again.")
        raise InputError(
            f"{history} starts on {first:%Y-%m-%d}, after the end date {end:%Y-%m-%d}. Move the "
            f"end, leave the asset out, or {option('universe', 'changing')}."
        )
    bars = _in_order(history, bars.dropna(subset="close"), notes)
    return replace(history, bars=_one_row_a_day(history, bars, notes))


def _in_order(history: History, bars: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if bars.index[0] > bars.index[-1]:
        bars = bars.iloc[::-1]
    if not bars.index.unique().is_monotonic_increasing:
        _check_not_swapped(history, pd.DatetimeIndex(bars.index))
        notes.append(f"{WARNING}{history}: the rows were not in date order and are now sorted.")
    bars = bars.sort_index(kind="stable")
    return bars.set_axis(pd.DatetimeIndex(bars.index).normalize())


def _check_not_swapped(history: History, days: pd.DatetimeIndex) -> None:
    """A spreadsheet of another country swaps day and month wherever both are 12 or less."""
    mended = pd.DatetimeIndex(
        [d.replace(month=d.day, day=d.month) if d.day <= 12 else d for d in days]
    )
    if mended.is_monotonic_increasing or mended.is_monotonic_decreasing:
        raise InputError(
            f"{history} is in date order only if day and month are swapped in dates such as "
            f"{days[mended != days][0]:%Y-%m-%d}, as happens when a spreadsheet opens a file from "
            "another country. Export the prices again, without saving them from the spreadsheet."
        )


def _check_not_returns(history: History, close: "pd.Series[float]", notes: list[str]) -> None:
    values = close.to_numpy()
    negative = values < 0
    # A price below zero stays there for a while; returns change sign all the time.
    if (
        negative.sum() > 1
        and np.mean(negative[1:] != negative[:-1]) > 0.2
        and negative.mean() > 0.2
    ):
        raise InputError(
            f"{history} looks like returns, not prices: {negative.mean():.0%} of its values are "
            "negative. Give prices, such as 100 * (1 + returns).cumprod()."
        )
    moves = np.abs(np.diff(np.log(values[values > 0])))
    if len(moves) >= 20 and np.median(moves) > 0.15:
        raise InputError(
            f"{history} looks like returns or volumes, not prices: it moves by over 15% from most "
            "rows to the next. Give prices, or remove the column."
        )
    # Unlike a price, a return does not start from where the day before ended.
    memoryless = len(values) >= 30 and np.diff(values).std() > 1.2 * values.std()
    if memoryless and abs(np.median(values) - 1) < 0.01 and values.std() > 0.001:
        notes.append(f"{WARNING}{history} looks like gross returns (1 + return), not prices.")


def _one_row_a_day(history: History, bars: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    repeated = bars.index.duplicated(keep="last")
    if not repeated.any():
        return bars
    kept = bars[~repeated]
    differs = bars["close"].to_numpy() != kept["close"].reindex(bars.index).to_numpy()
    if differs.sum() > max(2, 0.3 * len(kept)):
        raise InputError(
            f"{history} has about {len(bars) / len(kept):.1f} rows a day: intraday rows, or "
            "several assets without a Ticker column. Give one close a day for each asset."
        )
    if differs.any():
        notes.append(
            f"{WARNING}{history}: {count(differs.sum(), 'repeated date')} with another close, "
            f"first {bars.index[differs][0]:%Y-%m-%d}. The later row is kept."
        )
    else:
        notes.append(
            f"{history}: dropped {count(repeated.sum(), 'repeated date')} with the same close, "
            f"first {bars.index[repeated][0]:%Y-%m-%d}."
        )
    return kept


def _check_daily(history: History, days: pd.DatetimeIndex, notes: list[str]) -> None:
    gaps = np.diff(days.to_numpy()) / np.timedelta64(1, "D")
    if len(gaps) > 1 and (gap := np.median(gaps)) > 4:
        kind = "weekly" if gap < 10 else "monthly" if 25 < gap < 35 else "infrequent"
        raise InputError(
            f"{history} has {kind} rows, about {gap:.0f} days apart. The models need daily "
            "prices: export them with a daily interval."
        )
    sparse = gaps > 4
    if len(runs := np.flatnonzero(sparse[:-2] & sparse[1:-1] & sparse[2:])):
        notes.append(
            f"{WARNING}{history} has weekly or rarer rows between {days[runs[0]]:%Y-%m-%d} and "
            f"{days[runs[-1] + 3]:%Y-%m-%d}. Each counts as one day."
        )


def _positive(
    history: History, bars: pd.DataFrame, settings: ReadSettings, notes: list[str]
) -> pd.DataFrame:
    bad = bars["close"][bars["close"] <= 0]
    if len(bad) == len(bars):
        raise InputError(f"{history} has no price above zero. Remove it, or export it again.")
    if len(bad):
        fault = f"{history} has a price of {bad.iloc[0]:g} on {bad.index[0]:%Y-%m-%d}"
        days = count(len(bad), "day")
        if not settings.skip_bad_prices:
            raise InputError(
                f"{fault}, and a return needs prices above zero. Correct it, or "
                f"{option('skip_bad_prices', 'true')} to skip the {days} with such a price."
            )
        notes.append(f"{WARNING}{fault}; skipped {days} with a price of zero or less.")
        bars = bars.drop(bad.index)
    void = (bars <= 0) & (bars.columns != "volume")
    if void.any(axis=None):
        notes.append(
            f"{history}: an open, high or low of zero or less is treated as missing on "
            f"{count(int(void.any(axis=1).sum()), 'day')}."
        )
        bars = bars.mask(void)
    return bars


def jump_warnings(name: str, close: "pd.Series[float]") -> list[str]:
    """Sentences on likely splits and other large jumps in positive closes without gaps."""
    texts = []
    moves = np.diff(np.log(close.to_numpy()))
    large = np.flatnonzero(np.abs(moves) > np.log(1.45))
    sizes = np.abs(moves[large])
    splits = (np.abs(sizes[:, None] - np.log(_SPLITS)) < 0.06).any(axis=1)
    # A three-for-two split is no larger than a real crash, so it is only a suspicion.
    odd = ~splits & ((sizes > np.log(2)) | (np.abs(moves[large] + np.log(1.5)) < 0.02))
    for found, cause in (
        (large[splits], "looks like an unadjusted split. If it is one, use adjusted closes"),
        (
            large[odd],
            "may be real, a split, a change of unit or a typing error",
        ),
    ):
        if len(found):
            row = found[0]
            more = f" ({count(len(found), 'such jump')})" if len(found) > 1 else ""
            texts.append(
                f"{name} goes from {close.iloc[row]:g} to {close.iloc[row + 1]:g} on "
                f"{close.index[row + 1]:%Y-%m-%d}{more}, which {cause}."
            )
    return texts
