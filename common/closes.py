"""Frames of closes: checks on those that a user passes in, and the mark of a total loss."""

from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError
from .rates import lift

# A price must stay above zero, so a return of -100% leaves this share of the close before it.
RESIDUE = 1e-12
LARGEST_SEAM = 0.25  # a larger log return from history to a feed is taken for a change of scale


def is_total_loss(growth: Any) -> Any:
    """Whether a close, divided by the one before it, marks an asset that became worthless."""
    return growth < 2 * RESIDUE


def total_losses(closes: pd.DataFrame) -> pd.DataFrame:
    """True where an asset became worthless."""
    return pd.DataFrame(is_total_loss(closes / closes.ffill().shift()))


def checked_closes(frame: Any, argument: str) -> pd.DataFrame:
    """A user's frame of closes as floats on naive local dates. Only a rate may be negative."""
    fix = "read_prices gives the right shape."
    if not isinstance(frame, pd.DataFrame) or frame.empty or frame.columns.nlevels > 1:
        raise InputError(
            f"{argument} must be a DataFrame with one column of closes per asset; {fix}"
        )
    if frame.index.inferred_type not in ("datetime64", "datetime", "date"):
        raise InputError(f"{argument} must be indexed by dates; {fix}")
    dates = pd.DatetimeIndex(frame.index).tz_localize(None).normalize()
    if not (dates.is_monotonic_increasing and dates.is_unique):
        raise InputError(f"{argument} must have one row a day, oldest first; {fix}")
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise InputError(f"{argument} has two columns of the same name. Rename one.")
    try:
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{argument} holds values that are not numbers; {fix}") from None
    bad = np.argwhere((values <= [-lift(name) for name in names]) | np.isinf(values))
    if len(bad):
        row, column = bad[0]
        raise InputError(
            f"{argument} has {names[column]} at {values[row, column]:g} on {dates[row].date()}. "
            "Prices must be positive: drop that row. Give closes, not returns."
        )
    return pd.DataFrame(values, index=dates, columns=names)
