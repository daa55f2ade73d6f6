"""The market's regimes as a strategy could have seen them, worked out only for a report."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...regimes.jump.labels import DAYS_NEEDED, label_market
from ...regimes.settings import LadderSettings
from .bars import DailyBars


def market_labeller(bars: DailyBars, settings: LadderSettings) -> Callable[[], pd.DataFrame] | None:
    """A function that labels the days seen so far, or None if they are too few."""
    if len(bars.days) < DAYS_NEEDED:
        return None
    returns = bars.returns_seen()
    # A forecaster that was given need not have watched the strategy's `regime_assets`.
    watched = [name for name in settings.regime_assets or () if name in returns]
    settings = replace(settings, regime_assets=watched or None)
    return partial(_label, returns, list(bars.names[: bars.count]), settings)


def _label(returns: pd.DataFrame, assets: list[str], settings: LadderSettings) -> pd.DataFrame:
    priced = returns.notna() | returns.shift(-1).notna()
    prices = pd.DataFrame(np.exp(returns.fillna(0.0).cumsum())).where(priced)
    return label_market(prices[assets], prices.drop(columns=assets), settings)
