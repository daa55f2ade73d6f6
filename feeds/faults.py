"""The rules for what can be wrong with one asset's prices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..common import InputError
from ..common.arrays import Array
from ..common.closes import RESIDUE, is_total_loss
from ..common.notes import Kind, Note
from ..common.words import count
from .history import AssetHistory
from .settings import RETURNS_HINT, ReadSettings, option

LONG_WEEKEND = 4  # calendar days
_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50])
# What research databases write where a return is unknown.
_NO_RETURN = {"returns": (-66, -77, -88, -99, -99.99, -999), "percent": (-99.99, -999)}


def clean(
    history: AssetHistory,
    settings: ReadSettings,
    end: pd.Timestamp | None,
    notes: list[Note],
    *,
    may_be_empty: bool = False,
    may_be_infrequent: bool = False,
) -> AssetHistory:
    """`history` up to `end`, with ascending unique days and positive closes."""
    if history.not_prices and settings.values == "prices":
        raise InputError(history.not_prices)
    history = one_row_a_day(history, end, notes, may_be_empty=may_be_empty)
    if settings.values != "prices":
        history = _compounded(history, settings, notes)
    if len(history.bars):
        close = history.bars["close"]
        _check_not_returns(history, close.to_numpy(), notes)
        if not may_be_infrequent:
            _check_daily(history, pd.DatetimeIndex(history.bars.index), notes)
        if (history.bars.to_numpy() <= 0).any():
            history = replace(history, bars=_positive(history, history.bars, settings, notes))
            close = history.bars["close"]
        close = close.iloc[:-1] if ends_worthless(history) else close
        notes.extend(Note.warning(text, Kind.PRICES) for text in jump_warnings(str(history), close))
    return history


def ends_worthless(history: AssetHistory) -> bool:
    """Whether the last close of a cleaned history marks a total loss."""
    close = history.bars["close"].to_numpy()
    return len(close) > 1 and bool(is_total_loss(close[-1] / close[-2]))


def is_infrequent(days: pd.Index) -> bool:
    """Whether most of these ascending days are further apart than a long weekend."""
    gaps = _gaps(days)
    return len(gaps) > 1 and bool(np.mean(gaps > LONG_WEEKEND) > 0.5)


def _gaps(days: pd.Index) -> Array:
    return np.asarray(np.diff(days.to_numpy()) / np.timedelta64(1, "D"))


def one_row_a_day(
    history: AssetHistory,
    end: pd.Timestamp | None,
    notes: list[Note],
    *,
    may_be_empty: bool = False,
) -> AssetHistory:
    """`history` up to `end`, with ascending unique days that each have a close."""
    if history.fault:
        raise InputError(history.fault)
    notes.extend(history.notes)
    times = history.bars.index.to_numpy()
    days = times.astype("datetime64[D]").astype(times.dtype)
    priced = np.flatnonzero(~np.isnan(history.bars["close"].to_numpy()))
    rows = priced if end is None else priced[days[priced] <= end.to_datetime64()]
    if not len(rows) and not may_be_empty:
        if not len(priced):
            raise InputError(f"{history} has no prices. Remove it, or export it again.")
        raise InputError(
            f"{history} starts on {pd.Timestamp(days[priced].min()):%Y-%m-%d}, after the end "
            f"date {end:%Y-%m-%d}. Move the end, "
            f"leave the asset out, or {option('universe', 'changing')}."
        )
    if len(rows) and times[rows[0]] > times[rows[-1]]:
        rows = rows[::-1]
    if (times[rows[1:]] < times[rows[:-1]]).any():
        if not pd.Index(times[rows]).unique().is_monotonic_increasing:
            _check_not_swapped(history, pd.DatetimeIndex(times[rows]))
            message = f"{history}: the rows were not in date order and are now sorted."
            notes.append(Note.warning(message, Kind.PRICES))
        rows = rows[np.argsort(times[rows], kind="stable")]
    bars = history.bars
    if len(rows) < len(times) or (days[rows] != times).any():
        index = pd.DatetimeIndex(days[rows])
        bars = pd.DataFrame(bars.to_numpy()[rows], index, bars.columns, copy=False)
    if (days[rows[1:]] == days[rows[:-1]]).any():
        bars = _without_repeats(history, bars, notes)
    return replace(history, bars=bars, notes=())


def _compounded(history: AssetHistory, settings: ReadSettings, notes: list[Note]) -> AssetHistory:
    """Compound a history of returns into an index. Its first value is 100 x (1 + return)."""
    given = history.bars["close"]
    given = given[~given.isin(_NO_RETURN[settings.values])]
    if given.min() > 0 and given.median() > 0.5:
        if abs(given.median() - 1) < 0.01 and given.diff().std() > 1.2 * given.std():
            raise InputError(f"{history} looks like gross returns (1 + return). Subtract 1.")
        return replace(history, reading="read as prices, since the values cannot be daily returns")
    returns = given / (100 if settings.values == "percent" else 1)
    if settings.values == "returns" and (returns.abs().mean() > 0.1 or returns.min() < -1):
        raise InputError(
            f"{history} runs from {returns.min():g} to {returns.max():g}, too much for daily "
            f"returns as fractions. If they are in percent, {option('values', 'percent')}."
        )
    if settings.values == "percent" and returns.min() < 0 and returns.std() < 0.0005:
        message = (
            f"{history} moves by only {returns.std():.3%} a day. If its returns are "
            f"fractions, {option('values', 'returns')}."
        )
        notes.append(Note.warning(message, Kind.PRICES))
    unit = "in percent" if settings.values == "percent" else "(0.01 is 1%)"
    reading = f"read as daily returns {unit}, and compounded from 100"
    if (returns == -1).any():
        returns = returns.loc[: returns.idxmin()]
        message = (
            f"{history} loses 100% on {returns.index[-1]:%Y-%m-%d}. Any position in it is lost, "
            "and it leaves the universe. The other assets go on, as with universe=changing."
        )
        notes.append(Note.warning(message, Kind.PRICES))
    index = 100 * (1 + returns).replace(0, RESIDUE).cumprod()
    return replace(history, bars=index.to_frame(), reading=reading)


def _check_not_swapped(history: AssetHistory, days: pd.DatetimeIndex) -> None:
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


def _check_not_returns(history: AssetHistory, values: Array, notes: list[Note]) -> None:
    negative = values < 0
    # A price below zero stays there for a while; returns change sign all the time.
    if (
        negative.sum() > 1
        and np.mean(negative[1:] != negative[:-1]) > 0.2
        and negative.mean() > 0.2
    ):
        raise InputError(
            f"{history} looks like returns, not prices: {negative.mean():.0%} of its values are "
            f"negative. {RETURNS_HINT}"
        )
    moves = np.abs(np.diff(np.log(values[values > 0])))
    if len(moves) >= 20 and np.mean(moves > 0.15) > 0.5:
        raise InputError(
            f"{history} looks like returns or volumes, not prices: it moves by over 15% from most "
            f"rows to the next. Leave it out with --assets. {RETURNS_HINT}"
        )
    # Unlike a price, a return does not start from where the day before ended.
    memoryless = len(values) >= 30 and np.diff(values).std() > 1.2 * values.std()
    if memoryless and abs(np.median(values) - 1) < 0.01 and values.std() > 0.001:
        message = f"{history} looks like gross returns (1 + return), not prices."
        notes.append(Note.warning(message, Kind.PRICES))


def _without_repeats(history: AssetHistory, bars: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    repeated = bars.index.duplicated(keep="last")
    kept = bars[~repeated]
    differs = bars["close"].to_numpy() != kept["close"].reindex(bars.index).to_numpy()
    if differs.sum() > max(2, 0.3 * len(kept)):
        raise InputError(
            f"{history} has about {len(bars) / len(kept):.1f} rows a day: intraday rows, or "
            "several assets. Give one close a day for each asset, or if a column tells them "
            f"apart, {option('ticker_column', 'NAME')}."
        )
    if differs.any():
        message = (
            f"{history}: {count(differs.sum(), 'repeated date')} with another close, "
            f"first {bars.index[differs][0]:%Y-%m-%d}. The later row is kept."
        )
        notes.append(Note.warning(message, Kind.PRICES))
    else:
        message = (
            f"{history}: dropped {count(repeated.sum(), 'repeated date')} with the same close, "
            f"first {bars.index[repeated][0]:%Y-%m-%d}."
        )
        notes.append(Note(message, Kind.PRICES))
    return kept


def _check_daily(history: AssetHistory, days: pd.DatetimeIndex, notes: list[Note]) -> None:
    gaps = _gaps(days)
    sparse = gaps > LONG_WEEKEND
    if is_infrequent(days):
        gap = np.median(gaps)
        kind = "infrequent"
        if gap < 10:
            kind = "weekly"
        elif 25 < gap < 35:
            kind = "monthly"
        raise InputError(
            f"{history} has {kind} rows, about {gap:.0f} days apart. The models need daily "
            "prices: export them with a daily interval."
        )
    runs = np.flatnonzero(sparse[:-2] & sparse[1:-1] & sparse[2:])
    if len(runs):
        message = (
            f"{history} has weekly or rarer rows between {days[runs[0]]:%Y-%m-%d} and "
            f"{days[runs[-1] + 3]:%Y-%m-%d}. Each counts as one day."
        )
        notes.append(Note.warning(message, Kind.PRICES))


def _positive(
    history: AssetHistory, bars: pd.DataFrame, settings: ReadSettings, notes: list[Note]
) -> pd.DataFrame:
    bad = bars["close"][bars["close"] <= 0]
    if len(bad) == len(bars):
        raise InputError(f"{history} has no price above zero. Remove it, or export it again.")
    if len(bad):
        fault = f"{history} has a price of {bad.iloc[0]:g} on {bad.index[0]:%Y-%m-%d}"
        days = count(len(bad), "day")
        if not settings.skip_bad_prices:
            message = (
                f"{fault}, and a return needs prices above zero. Correct it, or "
                f"{option('skip_bad_prices', 'true')} to skip the {days} with such a price."
            )
            if (bars["close"].iloc[-len(bad) :] == 0).all():
                message += (
                    " If the asset became worthless, that would erase the loss: give its returns "
                    "instead, with -100% on that day."
                )
            raise InputError(message)
        message = f"{fault}; skipped {days} with a price of zero or less."
        notes.append(Note.warning(message, Kind.PRICES))
        bars = bars.drop(bad.index)
    void = (bars <= 0) & (bars.columns != "volume")
    if void.any(axis=None):
        message = (
            f"{history}: an open, high or low of zero or less is treated as missing on "
            f"{count(int(void.any(axis=1).sum()), 'day')}."
        )
        notes.append(Note(message, Kind.PRICES))
        bars = bars.mask(void)
    return bars


def jump_warnings(name: str, close: "pd.Series[float]") -> list[str]:
    """Sentences on likely splits and other large jumps in positive closes without gaps."""
    texts = []
    moves = np.diff(np.log(close.to_numpy()))
    large = np.flatnonzero(np.abs(moves) > np.log(1.45))
    if not len(large):
        return []
    sizes = np.abs(moves[large])
    splits = (np.abs(sizes[:, None] - np.log(_SPLITS)) < 0.06).any(axis=1)
    # A three-for-two split is no larger than a real crash, so it is only a suspicion.
    odd = ~splits & ((sizes > np.log(2)) | (np.abs(moves[large] + np.log(1.5)) < 0.02))
    for found, cause in (
        (large[splits], "looks like an unadjusted split. If it is one, use adjusted closes"),
        (large[odd], "may be real, a split, a change of unit or a typing error"),
    ):
        if len(found):
            row = found[0]
            more = f" ({count(len(found), 'such jump')})" if len(found) > 1 else ""
            texts.append(
                f"{name} goes from {close.iloc[row]:g} to {close.iloc[row + 1]:g} on "
                f"{close.index[row + 1]:%Y-%m-%d}{more}, which {cause}."
            )
    return texts
