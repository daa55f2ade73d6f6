"""What today's weights would have lost in past drawdowns, and their months in each regime."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .forecast import forward_returns
from .portfolio import Portfolio


@dataclass(frozen=True, eq=False)
class Replay:
    """Today's weights, bought at one close and held until another."""

    asset_returns: pd.Series  # simple; NaN if nothing had prices to estimate an asset from
    estimated: pd.Series  # for each asset that had yet to list, the R² of its estimate
    portfolio_return: float


def replay(
    portfolio: Portfolio, closes: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp
) -> Replay:
    """An asset's moves before it listed are estimated from those of the assets that had."""
    held = portfolio.weights.index
    window = closes.loc[:last].ffill().loc[first:]
    log_moves = pd.Series(np.log(window.iloc[-1] / window.iloc[0]))[held]
    estimated = {}
    young = list(held[log_moves.isna()])
    if young:
        alive = closes.loc[portfolio.asset_returns.index[-1] :].notna().any()
        older = list(closes.columns[window.iloc[0].notna() & alive])
        slopes, explained = _regression(closes, portfolio, young, older)
        for asset in young if older else ():
            own = window[asset].dropna()
            listed = own.index[0] if len(own) else window.index[-1]
            since_listing = np.log(own.iloc[-1] / own.iloc[0]) if len(own) else 0.0
            others_until_then = np.log(window.loc[listed, older] / window.iloc[0][older])
            log_moves[asset] = others_until_then @ slopes[asset] + since_listing
            estimated[asset] = explained[asset]
    returns = pd.Series(np.expm1(log_moves))
    return Replay(returns, pd.Series(estimated, dtype=float), float(returns @ portfolio.weights))


def _regression(
    closes: pd.DataFrame, portfolio: Portfolio, young: list[str], older: list[str]
) -> tuple[pd.DataFrame, pd.Series]:
    """Slopes (older x young) of daily log returns on the portfolio's days, and each fit's R².

    A ridge of one average day for each regressor keeps a wide market's slopes in bounds.
    """
    prices = closes.ffill().loc[portfolio.asset_returns.index]
    regressors = np.diff(np.log(prices[older].to_numpy()), axis=0)
    targets = np.diff(np.log(prices[young].to_numpy()), axis=0)
    products = regressors.T @ regressors
    ridge = np.diag(products.diagonal() * len(older) / len(regressors) + 1e-18)
    slopes = np.linalg.solve(products + ridge, regressors.T @ targets)
    unexplained = ((targets - regressors @ slopes) ** 2).sum(axis=0)
    total = (targets**2).sum(axis=0)
    explained = 1 - unexplained / np.where(total > 0, total, np.nan)
    return pd.DataFrame(slopes, older, young), pd.Series(explained, young)


def outcomes_by_regime(returns: pd.Series, letters: pd.Series, horizon: int) -> pd.DataFrame:
    """The `horizon`-day returns that followed the closes of each letter.

    `low` and `high` bound the middle 90% of them.
    """
    outcomes = pd.Series(forward_returns(returns.to_numpy(float), horizon), returns.index).dropna()
    groups = outcomes.groupby(letters.reindex(outcomes.index))
    columns = {
        "days": groups.size(),
        "worst": groups.min(),
        "low": groups.quantile(0.05),
        "median": groups.median(),
        "high": groups.quantile(0.95),
    }
    return pd.DataFrame(columns)
