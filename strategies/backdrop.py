"""The market's regimes as a strategy could have seen them, worked out only for a report."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..regimes.jump.labels import DAYS_NEEDED, label_regimes
from .bars import DailyBars


def ladder_of(bars: DailyBars, watched: Sequence[str] | None) -> Callable[[], pd.DataFrame] | None:
    """Labels the `watched` series, by default the assets. None if there are too few days."""
    if len(bars.days) < DAYS_NEEDED:
        return None
    returns = bars.returns_seen()
    known = [name for name in watched or () if name in returns]
    return partial(_label, returns[known or list(bars.names[: bars.count])])


def _label(returns: pd.DataFrame) -> pd.DataFrame:
    priced = returns.notna() | returns.shift(-1).notna()
    prices = pd.DataFrame(np.exp(returns.fillna(0.0).cumsum())).where(priced)
    return label_regimes(prices, bull=False)
