"""What today's weights would have lost in past drawdowns, and their months in each regime."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .forecast import forward_returns
from .portfolio import Portfolio

HOLIDAYS = 3  # rows for which a close stands in for a missing one


@dataclass(frozen=True, eq=False)
class Replay:
    """Today's weights, bought at one close and held until another."""

    asset_returns: pd.Series  # simple; NaN if nothing had prices to estimate an asset from
    estimated: pd.Series  # for each asset that lacked prices, the R² of its estimate
    portfolio_return: float


def replay(
    portfolio: Portfolio, closes: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp
) -> Replay:
    """Where an asset had yet to list or was halted, its moves are estimated from the others'."""
    held = portfolio.weights.index
    window = closes.loc[:last].ffill(limit=HOLIDAYS).loc[first:]
    log_moves = pd.Series(np.log(window.iloc[-1] / window.iloc[0]))
    absent = [asset for asset in held if np.isnan(log_moves[asset])]
    alive = closes.iloc[-HOLIDAYS:].notna().any() | closes.columns.isin(held)
    present = list(closes.columns[log_moves.notna() & alive])
    estimated = {}
    if absent and present:
        slopes, explained = _regression(closes, portfolio, absent, present)
        others = pd.DataFrame(np.log(window[present].ffill()))
        for asset in absent:
            estimate = others @ slopes[asset]
            log_moves[asset] = estimate.iloc[-1] - estimate.iloc[0]
            own = closes[asset].loc[first:last].dropna()
            if len(own):  # its own move replaces the estimate of the days that it covers
                log_moves[asset] += np.log(own.iloc[-1] / own.iloc[0])
                log_moves[asset] -= estimate[own.index[-1]] - estimate[own.index[0]]
            estimated[asset] = explained[asset]
    returns = pd.Series(np.expm1(log_moves[held]))
    return Replay(returns, pd.Series(estimated, dtype=float), float(returns @ portfolio.weights))


def _regression(
    closes: pd.DataFrame, portfolio: Portfolio, absent: list[str], present: list[str]
) -> tuple[pd.DataFrame, pd.Series]:
    """Slopes (present x absent) of daily log returns on the portfolio's days, and each fit's R².

    A ridge of one average day for each regressor keeps a wide market's slopes in bounds.
    """
    days = portfolio.asset_returns.index
    regressors = np.diff(np.log(closes[present].ffill().loc[days].to_numpy()), axis=0)
    targets = np.diff(np.log(closes.loc[days, absent].to_numpy()), axis=0)
    known = ~np.isnan(regressors.sum(axis=1) + targets.sum(axis=1))
    regressors = regressors[known]
    targets = targets[known]
    products = regressors.T @ regressors
    ridge = np.diag(products.diagonal() * len(present) / max(len(regressors), 1) + 1e-18)
    slopes = np.linalg.solve(products + ridge, regressors.T @ targets)
    unexplained = ((targets - regressors @ slopes) ** 2).sum(axis=0)
    total = (targets**2).sum(axis=0)
    explained = 1 - unexplained / np.where(total > 0, total, np.nan)
    return pd.DataFrame(slopes, present, absent), pd.Series(explained, absent)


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
