"""Adjusting a raw close by the returns or the factor that its source has beside it."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.arrays import Array, Mask
from ...common.calendar import LONGEST_CLOSURE
from .vocabulary import meaning

_JUMP = 0.15  # a log move that is the size of a split
_FACTOR = re.compile("fac|adj|split|coef", re.IGNORECASE)


def adjusted_close(
    close: Array,
    times: pd.DatetimeIndex,
    last: pd.Timestamp | None,
    beside: Mapping[str, Callable[[], Array]],
) -> tuple[Array, list[str]]:
    """`close` with the splits and dividends that columns `beside` it show, and their labels.

    A column of returns must agree with the close on most days; where it does not, something was
    paid out. A factor must take away the jumps that it claims. The close at `last` stays the price
    of a share.
    """
    usable = np.abs(close) > 0
    days, rows = np.unique(times.to_numpy()[usable], return_index=True)
    rows = np.flatnonzero(usable)[rows]
    if len(rows) < 3:
        return close, []
    moves = np.diff(np.log(np.abs(close[rows])))
    moves[np.diff(days) > np.timedelta64(LONGEST_CLOSURE, "D")] = (
        np.nan
    )  # rows may be missing there
    jumpy = bool((np.abs(moves) > _JUMP).any())
    fixes: dict[str, Array] = {}
    for label, read in beside.items():
        named = meaning(label) == "return"
        if not (named or (jumpy and (read() < 0).any())):
            continue
        fix = _by_returns(moves, read()[rows][1:], named)
        if fix is None:
            continue
        # Returns that go on through a negative price show that its sign is only a flag.
        flagged = np.isfinite(fix[close[rows][1:] < 0])
        if named and (close < 0).any() and flagged.sum() >= 0.8 * len(flagged):
            close = np.abs(close)
        elif not np.nan_to_num(fix).any():
            continue
        fixes[label] = np.nan_to_num(fix)
    if fixes:  # Of two columns of returns, take the one that includes dividends.
        best = max(fixes, key=lambda label: fixes[label].sum())
        fixes = {best: fixes[best]}
    else:
        fixes = _factor_fixes(moves, rows, beside, jumpy)
    if not fixes:
        return close, []
    steps = np.sum(list(fixes.values()), axis=0)
    return scaled(close, times, pd.DatetimeIndex(days), steps, last), list(fixes)


def scaled(
    close: Array,
    times: pd.DatetimeIndex,
    days: pd.DatetimeIndex,
    steps: Array,
    last: pd.Timestamp | None,
) -> Array:
    """`close` with `steps` added to its log returns between `days`, and unchanged at `last`."""
    total = np.append(0, np.cumsum(steps))
    ends = len(days) if last is None else int(days.normalize().searchsorted(last, "right"))
    total -= total[max(ends - 1, 0)]
    return np.asarray(close * np.exp(total[np.minimum(days.searchsorted(times), len(days) - 1)]))


def _factor_fixes(
    moves: Array, rows: NDArray[np.intp], beside: Mapping[str, Callable[[], Array]], jumpy: bool
) -> dict[str, Array]:
    """What each column of factors adds to the log `moves`, after those before it."""
    fixes: dict[str, Array] = {}
    for label, read in beside.items():
        named = meaning(label) == "factor"
        if named or (jumpy and _FACTOR.search(label)):
            fix = _by_factor(moves + sum(fixes.values()), read()[rows], named)
            if fix.any():
                fixes[label] = fix
    return fixes


def _by_returns(moves: Array, stated: Array, named: bool) -> Array | None:
    """What to add to the log `moves` to get the `stated` returns; None if they do not fit."""
    with np.errstate(invalid="ignore", divide="ignore"):
        forms = np.log1p(stated), np.log1p(stated / 100), stated, stated / 100
    gaps = [np.where(np.isfinite(form), form - moves, np.nan) for form in forms]
    known = np.isfinite(stated + moves)
    if known.sum() < max(len(moves) / 2, 2):
        return None
    errors = [np.quantile(np.nan_to_num(np.abs(gap[known]), nan=1), 0.75) for gap in gaps]
    gap = gaps[int(np.argmin(errors))]
    rounding = min(errors)
    if rounding > 0.05 * np.quantile(np.abs(moves[known]), 0.9):
        return None
    splits = _explains(moves, gap)
    payouts = (np.abs(gap) > max(5 * rounding, 2e-6)) & ~splits
    # A payout only ever adds. Gaps of both signs mean rows left out, or rounded prices.
    trusted = named and (gap[payouts] < 0).sum() <= 0.1 * payouts.sum()
    return np.where(splits | (payouts & trusted), gap, 0 * gap)


def _by_factor(moves: Array, factor: Array, named: bool) -> Array:
    """The log steps of a factor, which may be cumulative or daily, and multiply or divide."""
    logs = np.log(np.where(factor > 0, factor, np.nan))
    steps = np.nan_to_num(np.diff(logs))
    if np.abs(steps).max() <= _JUMP:  # dividends, which no price move can confirm
        rare = np.count_nonzero(steps) <= max(len(steps) / 10, 1)
        return np.where(named and rare, steps * np.sign(steps.sum()), 0)
    daily = np.nan_to_num(logs[1:])
    forms = steps, -steps, daily, -daily, np.where(logs[1:] > -np.inf, np.log1p(np.exp(daily)), 0)
    best = min(forms, key=lambda form: np.nansum((moves + form) ** 2))
    claimed = (np.abs(best) > _JUMP) & np.isfinite(moves)
    return np.where(claimed.any() and _explains(moves, best)[claimed].mean() > 0.8, best, 0)


def _explains(moves: Array, fix: Array) -> Mask:
    """The days on which `fix` takes most of a jump away."""
    return (np.abs(fix) > _JUMP) & (np.abs(moves + fix) < np.abs(moves) / 2)
