"""Prices to a table of regimes, for those who want the regime and no backtest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...common import cash
from ...common.arrays import Array
from ...common.closes import checked_closes
from ...common.errors import InputError
from ...common.rungs import NAMES, rung_names
from ..settings import LadderSettings
from .bull import bull_probabilities
from .ladder import StressLadder
from .stress import is_volatility_index

DAYS_NEEDED = 240  # a year, on the exchanges with the most holidays
WARM_UP = 105  # days of stress before the first label: with seasoning, half a year of prices


def label_regimes(
    prices: pd.DataFrame | pd.Series,
    *,
    regime_assets: Sequence[str] | None = None,
    templates: int = len(NAMES),
    bull: bool = True,
    cash_prices: pd.Series | pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The stress ladder's regime at each close, as it was known then.

    Args:
        prices: daily closes, dates x assets, with NaN where an asset has none. At least 240 days.
        regime_assets: the columns that the ladder reads; by default all.
        templates: the number of rungs, lettered from A, the calmest.
        bull: whether to add each asset's probability of a bull state.
        cash_prices: the closes of a cash fund. Bull states are judged by the return over it.

    Returns:
        A row for each date after the first half year. The columns are `regime` (the letter),
        `name`, a probability `p_A`, `p_B`... for each rung and, with `bull`, `bull_<asset>`, which
        is NaN while the asset's history is too short. Probabilities run from 0 to 1.

    Example, where `prices` is a DataFrame of daily closes:
        >>> labels = label_regimes(prices)
        >>> today = labels["name"].iloc[-1]
    """
    LadderSettings(regime_assets=regime_assets, templates=templates)  # refuses bad values
    closes = _checked(prices)
    ladder = StressLadder(list(closes.columns), templates, regime_assets)
    returns = _log_returns(closes)
    probabilities = ladder.extend(returns)
    first = ladder.first_day + WARM_UP
    if first >= len(returns):
        raise InputError(
            f"The prices move on too few of their {len(closes)} days to tell regimes. Give "
            f"{DAYS_NEEDED} days of prices that move, or name other regime_assets."
        )
    names = rung_names(templates)
    rungs = probabilities.argmax(axis=1)
    columns = {
        "regime": np.array(list(names))[rungs],
        "name": np.array(list(names.values()))[rungs],
        **{f"p_{letter}": path for letter, path in zip(names, probabilities.T, strict=True)},
    }
    if bull:
        columns |= _bull_columns(closes, cash_prices)
    return pd.DataFrame(columns, closes.index[1:].rename("date")).iloc[first:]


def label_market(
    closes: pd.DataFrame,
    signals: pd.DataFrame,
    settings: LadderSettings,
    *,
    bull: bool = False,
    cash_prices: pd.Series | None = None,
) -> pd.DataFrame:
    """`label_regimes` for traded `closes` and untraded `signals` on the same days.

    Every command and strategy gets the market's regimes from here, so that all agree. Only the
    signals that `settings.regime_assets` names are read, and a signal has no bull state.
    """
    read = [name for name in settings.regime_assets or () if name in signals and name not in closes]
    prices = closes.join(signals[read]) if read else closes
    labels = label_regimes(
        prices,
        regime_assets=settings.regime_assets,
        templates=settings.templates,
        bull=bull,
        cash_prices=cash_prices,
    )
    return labels.drop(columns=[f"bull_{name}" for name in read], errors="ignore")


def _bull_columns(closes: pd.DataFrame, cash_prices: Any) -> dict[str, Array]:
    assets = closes.loc[:, [not is_volatility_index(name) for name in closes.columns]]
    if assets.empty:
        return {}
    excess = _log_returns(assets)
    if cash_prices is not None:
        days = pd.DatetimeIndex(closes.index).tz_localize(None).normalize()
        bills = cash.prices_on(cash.cash_prices(cash_prices).prices, days).to_numpy()
        excess -= np.nan_to_num(np.log(bills[1:] / bills[:-1]))[:, None]
    paths = zip(assets.columns, bull_probabilities(excess).T, strict=True)
    return {f"bull_{name}": path for name, path in paths}


def _checked(prices: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Checked closes, with the dates as they were given so that the labels join onto `prices`."""
    frame = prices.to_frame() if isinstance(prices, pd.Series) else prices
    closes = checked_closes(frame, "prices")
    if len(closes) < DAYS_NEEDED:
        raise InputError(
            f"Regimes need {DAYS_NEEDED} days of prices, and there are {len(closes)}. "
            "Give a longer history."
        )
    return closes.set_axis(pd.DatetimeIndex(frame.index))


def _log_returns(closes: pd.DataFrame) -> Array:
    """Each close's log return since the last known close; NaN on a day without a close."""
    prices = closes.to_numpy()
    return np.asarray(np.log(prices[1:] / closes.ffill().to_numpy()[:-1]))
