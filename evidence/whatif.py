"""Returns that a strategy would have had on other terms, replayed from its own record.

These are approximations: the decisions stay as they were, though other costs or fills would have
left the optimizer with slightly different holdings.
"""

import math

import numpy as np
import pandas as pd

from ..common.calendar import compound_onto, on_shared_days
from ..common.result import Limiting, Result
from .holdings import DUST, drifted, membership, risky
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
    days = on_shared_days(result.returns, rival.returns)[0].index
    levels = np.arange(MAX_COST_BPS * 10 + 1) / 10
    if len(days) < 2:
        return math.nan
    ratios = []
    for side in (result, rival):
        gross = over_cash(compound_onto(at_cost(side, 0), days), cash_returns).to_numpy()
        charge = compound_onto(side.traded / 1e4, days).to_numpy()
        moments = np.cov(gross, charge)
        net_variance = moments[0, 0] - 2 * levels * moments[0, 1] + levels**2 * moments[1, 1]
        ratios.append((gross.mean() - levels * charge.mean()) / np.sqrt(net_variance.clip(FLAT**2)))
    behind = ratios[0] <= ratios[1]
    return float(levels[behind.argmax()]) if behind.any() else math.nan


def zero_return_bps(result: Result) -> float:
    """The commission that would take the whole mean return."""
    traded = result.traded.sum()
    if not traded:
        return math.nan
    return max(0.0, float(1e4 * at_cost(result, 0).sum() / traded))


def interest_rate(result: Result, cash_returns: pd.Series | None) -> pd.Series:
    """What the money outside the weights earned each day, before any spread."""
    days = result.returns.index
    if result.financing is not None and result.cash_asset in result.asset_returns:
        return result.asset_returns[str(result.cash_asset)].fillna(0.0)
    if result.financing is None or cash_returns is None:
        return pd.Series(0.0, days)
    return compound_onto(cash_returns, days).fillna(0.0)


def filled_a_day_later(result: Result, cash_returns: pd.Series | None = None) -> pd.Series:
    """The returns had every order been filled one day later."""
    late = drifted(result.weights, result.asset_returns).shift(fill_value=0.0)
    excess = result.asset_returns.sub(interest_rate(result, cash_returns), axis=0)
    moved = ((late - result.weights) * excess).sum(axis=1)
    return result.returns + moved + result.costs - result.costs.shift(fill_value=0.0)


def fixed_mix(result: Result, mix: pd.Series, cash_returns: pd.Series | None = None) -> Result:
    """`mix`, restored at every close, at the commission and on the financing that `result` had.

    While an asset is outside the universe, the others share its weight in proportion.
    """
    assets = result.asset_returns
    weights = membership(result) * mix.reindex(assets.columns, fill_value=0.0)
    if result.members is not None:
        gross = weights.abs().sum(axis=1)
        weights = weights.mul(mix.abs().sum() / gross.where(gross > 0), axis=0).fillna(0.0)
    return _replayed(result, weights, cash_returns)


def without_limit(result: Result, limiting: Limiting, cash_returns: pd.Series | None) -> Result:
    """The same mixes at the strategy's own exposure, which `loss_limit` had scaled down."""
    decided = result.known_before(pd.DataFrame({"scale": limiting.scale, "gross": limiting.gross}))
    limited = decided["scale"].rolling(2, min_periods=1).min() < 1  # a fill may come a day late
    held = risky(result.weights, result)
    gross = held.abs().sum(axis=1)
    multiples = (decided["gross"] / gross).where(limited & (gross > 0), 1.0)
    weights = held.mul(multiples, axis=0).reindex(columns=result.weights.columns)
    rest = (1 - weights.sum(axis=1)).clip(lower=0)  # goes to the cash fund, if there is one
    return _replayed(result, weights.apply(lambda column: column.fillna(rest)), cash_returns)


def _replayed(result: Result, weights: pd.DataFrame, cash_returns: pd.Series | None) -> Result:
    assets = result.asset_returns
    traded = (weights - drifted(weights, assets).shift(fill_value=0.0)).abs().sum(axis=1)
    costs = traded * (paid_bps(result) / 1e4)
    turnover = (traded / 2).where(np.arange(len(traded)) > 0, 0.0)
    returns = (weights * assets).sum(axis=1) - costs + _financing(result, weights, cash_returns)
    return Result(returns, turnover, traded, costs, weights, assets)


def equal_mix(result: Result) -> Result:
    """Equal weight in the assets that `result` chose from."""
    held = result.decisions.held if result.decisions else result.weights
    assets = risky(held, result).columns
    return fixed_mix(result, pd.Series(1 / len(assets), assets))


def _financing(result: Result, weights: pd.DataFrame, cash_returns: pd.Series | None) -> pd.Series:
    """The interest on `weights`, less the spread that `result` paid on a unit of debt or shorts."""
    rate = interest_rate(result, cash_returns)

    def interest(held: pd.DataFrame) -> pd.Series:
        return (1 - held.sum(axis=1)) * rate

    def owed(held: pd.DataFrame) -> pd.Series:
        held = risky(held, result)
        return (held.sum(axis=1) - 1).clip(lower=0) - held.clip(upper=0).sum(axis=1)

    if result.financing is None:
        return interest(weights)
    debt = owed(result.weights).mean()
    if debt < DUST:
        return interest(weights)
    spread = (interest(result.weights) - result.financing).mean() / debt
    return interest(weights) - float(spread) * owed(weights)
