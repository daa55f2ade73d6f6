"""Prices to a table of regimes, for those who want the regime and no backtest."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from ...common import cash
from ...common.arrays import Array
from ...common.calendar import latest_on, require_daily
from ...common.closes import checked_closes, total_losses
from ...common.errors import InputError
from ...common.rates import lifted
from ...common.rungs import NAMES, RETURN, TIMES_USUAL, rung_names
from ..settings import LadderSettings
from .bull import bull_probabilities
from .hedge import STATES, UNKNOWN, HedgeState
from .ladder import StressLadder
from .stress import is_investable

DAYS_NEEDED = 240  # a year, on the exchanges with the most holidays
WARM_UP = 105  # days of stress before the first label: with seasoning, half a year of prices
DEFAULT_PAIR = ("SPX", "BOND")


def label_regimes(
    prices: pd.DataFrame | pd.Series,
    *,
    regime_assets: Sequence[str] | None = None,
    templates: int = len(NAMES),
    bull: bool = True,
    cash_prices: pd.Series | pd.DataFrame | None = None,
    hedge_pair: Sequence[str] | None = None,
    explain: bool = False,
) -> pd.DataFrame:
    """The stress ladder's regime at each close, as it was known then.

    Args:
        prices: daily closes, dates x assets, with NaN where an asset has none. At least 240 days.
        regime_assets: the columns that the ladder reads; by default all. A volatility index is read
            by its level and an interest rate by its daily changes. Both are known by their names.
        templates: the number of rungs, lettered from A, the calmest.
        bull: whether to add each asset's probability of a bull state.
        cash_prices: the closes of a cash fund. Bull states are judged by the return over it.
        hedge_pair: two columns, the equities and then their hedge, such as ["SPY", "TLT"].
        explain: whether to add what a report needs to say why the letter is what it is.

    Returns:
        A row for each date after the first half year, but none while all of `regime_assets` have
        ended. The columns are `regime` (the letter),
        `name`, a probability `p_A`, `p_B`... for each rung and, with `bull`, `bull_<asset>`, which
        is NaN while the asset's history is too short. The probabilities are scores from 0 to 1, and
        not calibrated chances. `explain` adds `times_usual_<asset>`, its volatility over its usual
        one, and its simple `return_<asset>`. `hedge_pair` adds a last column, `hedge`, which is
        "hedging", "unrelated", "together" or missing.

    Example, where `prices` is a DataFrame of daily closes:
        >>> labels = label_regimes(prices)
        >>> today = labels["name"].iloc[-1]
    """
    # The settings refuse bad values.
    LadderSettings(regime_assets=regime_assets, templates=templates, hedge_pair=hedge_pair)
    closes = lifted(_checked(prices, regime_assets))
    ladder = StressLadder(list(closes.columns), templates, regime_assets)
    returns = _log_returns(closes)
    with ThreadPoolExecutor(1) as pool:  # The two models' kernels run side by side.
        bull_columns = pool.submit(_bull_columns, closes, cash_prices) if bull else None
        probabilities = ladder.extend(returns)
    lettered = ~np.isnan(probabilities[:, 0])
    lettered[: ladder.first_day + WARM_UP] = False
    if not lettered.any():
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
    if bull_columns is not None:
        columns |= bull_columns.result()
    if explain:
        columns |= _explaining_columns(ladder, list(closes.columns), returns)
    labels = pd.DataFrame(columns, closes.index[1:].rename("date"))
    if hedge_pair is not None:
        states = HedgeState(list(closes.columns), hedge_pair).extend(returns)
        labels["hedge"] = pd.Series(np.array(STATES)[states], labels.index).mask(states == UNKNOWN)
        labels.attrs["hedge_pair"] = list(hedge_pair)
    return labels.loc[lettered]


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
    signals that `settings` name are read, and a signal has no bull state and no return.
    """
    pair = hedge_pair_of(settings, list(closes.columns))
    named = dict.fromkeys([*(settings.regime_assets or ()), *(pair or ())])
    read = [name for name in named if name in signals and name not in closes]
    regime_assets = settings.regime_assets
    if read and regime_assets is None:  # a signal of the hedge pair has no part in the stress
        regime_assets = [str(name) for name in closes.columns]
    labels = label_regimes(
        closes.join(signals[read]) if read else closes,
        regime_assets=regime_assets,
        templates=settings.templates,
        bull=bull,
        cash_prices=cash_prices,
        hedge_pair=pair,
        explain=True,
    )
    unwanted = [prefix + name for name in read for prefix in ("bull_", RETURN)]
    return labels.drop(columns=unwanted, errors="ignore")


def hedge_pair_of(settings: LadderSettings, assets: Sequence[str]) -> Sequence[str] | None:
    """The pair that `settings` name, or else SPX and BOND if both are among `assets`."""
    if settings.hedge_pair is None and set(DEFAULT_PAIR) <= set(assets):
        return DEFAULT_PAIR
    return settings.hedge_pair


def _explaining_columns(ladder: StressLadder, names: list[str], returns: Array) -> dict[str, Array]:
    columns = {}
    for name, path in zip(ladder.regime_assets, ladder.times_usual.T, strict=True):
        columns[TIMES_USUAL + name] = path
    for name, path in zip(names, returns.T, strict=True):
        if is_investable(name):
            columns[RETURN + name] = np.expm1(path)
    return columns


def _bull_columns(closes: pd.DataFrame, cash_prices: Any) -> dict[str, Array]:
    assets = closes.loc[:, [is_investable(name) for name in closes.columns]]
    if assets.empty:
        return {}
    excess = _log_returns(assets)
    if cash_prices is not None:
        days = pd.DatetimeIndex(closes.index).tz_localize(None).normalize()
        bills = latest_on(cash.cash_prices(cash_prices).prices, days).to_numpy()
        excess -= np.nan_to_num(np.log(bills[1:] / bills[:-1]))[:, None]
    paths = zip(assets.columns, bull_probabilities(excess).T, strict=True)
    return {f"bull_{name}": path for name, path in paths}


def _checked(prices: pd.DataFrame | pd.Series, regime_assets: Sequence[str] | None) -> pd.DataFrame:
    """Checked closes, with the dates as they were given so that the labels join onto `prices`."""
    frame = prices.to_frame() if isinstance(prices, pd.Series) else prices
    closes = checked_closes(frame, "prices")
    for name, priced in zip(closes.columns, closes.notna().to_numpy().T, strict=True):
        if regime_assets is None or name in regime_assets:
            require_daily(closes.index[priced], repr(name))
    if len(closes) < DAYS_NEEDED:
        raise InputError(
            f"Regimes need {DAYS_NEEDED} days of prices, and there are {len(closes)}. "
            "Give a longer history."
        )
    return closes.set_axis(pd.DatetimeIndex(frame.index))


def _log_returns(closes: pd.DataFrame) -> Array:
    """Each close's log return since the last known close; NaN on a day without a close."""
    prices = closes.mask(total_losses(closes)).to_numpy()  # A total loss has no log return.
    return np.asarray(np.log(prices[1:] / closes.ffill().to_numpy()[:-1]))
