"""Returns that a strategy would have had on other terms, replayed from its own record.

These are approximations: the decisions stay as they were, though other costs or fills would have
left the optimizer with slightly different holdings.
"""

import math

import numpy as np
import pandas as pd

from ..common.result import Result
from .statistics import FLAT, over_cash

COST_LEVELS_BPS = (0, 2, 5, 10, 20, 50)
MAX_COST_BPS = 1000


def paid_bps(result: Result) -> float:
    """The commission that the strategy paid, in basis points of traded value."""
    traded = result.traded.sum()
    return float(1e4 * result.costs.sum() / traded) if traded else 0.0


def at_cost(result: Result, bps: float) -> pd.Series:
    """The returns had the same trades cost `bps` in commission."""
    return result.returns + result.costs - result.traded * (bps / 1e4)


def break_even_bps(result: Result, rival: Result, cash_returns: pd.Series | None) -> float:
    """The commission, charged to both, at which the Sharpe ratio falls to the rival's.

    Zero when it is behind without costs; NaN when it is still ahead at `MAX_COST_BPS`.
    """
    days = result.returns.index.intersection(rival.returns.index)
    levels = np.arange(MAX_COST_BPS * 10 + 1) / 10
    if len(days) < 2:
        return math.nan
    ratios = []
    for side in (result, rival):
        gross = over_cash(at_cost(side, 0), cash_returns)[days].to_numpy()
        charge = side.traded[days].to_numpy() / 1e4
        (variance, covariance), (_, of_charge) = np.cov(gross, charge)
        net_variance = variance - 2 * levels * covariance + levels**2 * of_charge
        ratios.append((gross.mean() - levels * charge.mean()) / np.sqrt(net_variance.clip(FLAT**2)))
    behind = ratios[0] <= ratios[1]
    return float(levels[behind.argmax()]) if behind.any() else math.nan


def zero_return_bps(result: Result) -> float:
    """The commission that would take the whole mean return."""
    traded = result.traded.sum()
    return max(0.0, float(1e4 * at_cost(result, 0).sum() / traded)) if traded else math.nan


def filled_a_day_later(result: Result) -> pd.Series:
    """The returns had each day been spent in the shares of the day before."""
    late = _drifted(result.weights, result.asset_returns).shift(fill_value=0.0)
    moved = ((late - result.weights) * result.asset_returns).sum(axis=1)
    return result.returns + moved + result.costs - result.costs.shift(fill_value=0.0)


def fixed_mix(result: Result, mix: pd.Series) -> Result:
    """`mix`, restored at every close, at the commission that `result` paid."""
    assets = result.asset_returns
    rows = np.tile(mix.reindex(assets.columns, fill_value=0.0), (len(assets), 1))
    weights = pd.DataFrame(rows, assets.index, assets.columns)
    traded = (weights - _drifted(weights, assets).shift(fill_value=0.0)).abs().sum(axis=1)
    costs = traded * (paid_bps(result) / 1e4)
    turnover = (traded / 2).where(np.arange(len(traded)) > 0, 0.0)
    return Result((weights * assets).sum(axis=1) - costs, turnover, traded, costs, weights, assets)


def equal_mix(result: Result) -> Result:
    """Equal weight in the assets that `result` chose from."""
    assets = (result.decisions.held if result.decisions else result.weights).columns
    return fixed_mix(result, pd.Series(1 / len(assets), assets))


def _drifted(weights: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    """The weights at each day's close, before any trade."""
    return (weights * (1 + returns)).div(1 + (weights * returns).sum(axis=1), axis=0)
