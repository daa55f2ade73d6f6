"""Performance figures of daily simple returns, by quantstats' definitions.

A figure that does not exist, such as the Sharpe ratio of constant returns, is NaN.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from ..common.arrays import Array
from ..common.calendar import compound_onto, periods_per_year
from ..common.result import Result

FLAT = 1e-12  # a daily standard deviation below this is rounding noise

_Facts = TypeVar("_Facts", bound=Mapping[str, object])


def year_length(path: pd.Series | pd.DataFrame) -> int:
    """The number of rows of `path` that make a year."""
    return periods_per_year(path.index)


def sharpe(returns: pd.Series, periods: int | None = None) -> float:
    """Annualised mean over standard deviation. `periods` a year defaults to the dates' calendar."""
    return _annual_ratio(returns, returns.std(), periods)


def sortino(returns: pd.Series, periods: int | None = None) -> float:
    """Annualised mean over the root mean square of the losses, taken over all days."""
    return _annual_ratio(returns, math.sqrt((returns.clip(upper=0) ** 2).mean()), periods)


def drawdown(returns: pd.Series) -> pd.Series:
    """Each day's distance below the earlier peak. The starting capital counts as a peak."""
    return pd.Series(_depths(returns), returns.index)


def max_drawdown(returns: pd.Series) -> float:
    """The deepest drawdown, as a negative fraction."""
    if returns.empty:
        return math.nan
    return float(_depths(returns).min())


def total_return(returns: pd.Series) -> float:
    if returns.empty:
        return math.nan
    return float(np.prod(1 + returns.to_numpy())) - 1


def annual_return(returns: pd.Series) -> float:
    """The compound growth rate, with years counted in rows."""
    growth = 1 + total_return(returns)
    if not growth >= 0:
        return math.nan
    with np.errstate(over="ignore"):
        return float(np.power(growth, year_length(returns) / len(returns))) - 1


def volatility(returns: pd.Series, periods: int | None = None) -> float:
    return float(returns.std()) * math.sqrt(periods or year_length(returns))


def over_cash(returns: pd.Series, cash_returns: pd.Series | None) -> pd.Series:
    """`returns` less those of cash; without cash the rate is zero."""
    if cash_returns is None:
        return returns
    return returns - compound_onto(cash_returns, returns.index)


def at_volatility(returns: pd.Series, cash_returns: pd.Series | None, target: float) -> pd.Series:
    """`returns` had they been mixed with cash, or levered at its rate, to `target` a year."""
    excess = over_cash(returns, cash_returns)
    scale = target / volatility(excess) if excess.std() > FLAT else math.nan
    return (returns + (scale - 1) * excess).clip(lower=-1)


def return_over_drawdown(returns: pd.Series, cash_returns: pd.Series | None) -> float:
    """The annual return over cash, divided by the depth of the worst drawdown."""
    depth = -max_drawdown(returns)
    if not depth > 0:
        return math.nan
    return annual_return(over_cash(returns, cash_returns)) / depth


@dataclass(frozen=True)
class Performance:
    annual_return: float
    volatility: float
    sharpe: float  # over cash
    max_drawdown: float


def performance(returns: pd.Series, cash_returns: pd.Series | None) -> Performance:
    ratio = sharpe(over_cash(returns, cash_returns))
    return Performance(annual_return(returns), volatility(returns), ratio, max_drawdown(returns))


def paper_convention(result: Result) -> dict[str, float]:
    """Held weights times log returns, before costs, as docs/method.md defines each figure."""
    with np.errstate(divide="ignore", invalid="ignore"):
        returns = (result.weights * np.log1p(result.asset_returns)).sum(axis=1)
    summed = returns.cumsum()
    return {
        "sharpe": sharpe(returns),
        "sortino": _annual_ratio(returns, returns[returns < 0].std(), None),
        "max_drawdown": (summed - summed.cummax().clip(lower=0)).min(),
        "turnover": result.turnover.iloc[1:].mean(),
    }


def headline(result: Result, cash_returns: pd.Series | None = None) -> dict[str, Any]:
    """A strategy's main fields in summary.json, ready for JSON: None where a figure is missing."""
    returns = result.returns
    fields: dict[str, Any] = {
        "days": len(returns),
        "sharpe": sharpe(returns),
        "sortino": sortino(returns),
        "max_drawdown": max_drawdown(returns),
        "total_return": total_return(returns),
        "annual_return": annual_return(returns),
        "volatility": volatility(returns),
        "turnover_mean": result.turnover.mean(),
        "n_eff_mean": result.n_eff.mean(),
        "rejected_orders": result.rejected_orders,
        "fallbacks": result.fallbacks,
        "paper": paper_convention(result),
    }
    if result.decisions is not None:
        fields["risk_score"] = result.decisions.log_score.mean()
    if cash_returns is not None:
        fields["excess_sharpe"] = sharpe(over_cash(returns, cash_returns))
    return dict(plain(fields))


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON, with None for NaN and a record as a dict."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    return str(value)


def json_ready(facts: _Facts) -> _Facts:
    """`plain`, for a typed dict: it keeps its keys."""
    return cast(_Facts, plain(facts))


def _depths(returns: pd.Series) -> Array:
    wealth = np.nancumprod(1 + returns.to_numpy(float))
    return np.asarray(wealth / np.maximum.accumulate(wealth).clip(1.0) - 1)


def _annual_ratio(returns: pd.Series, risk: float, periods: int | None) -> float:
    if not risk > FLAT:
        return math.nan
    return float(returns.mean() / risk) * math.sqrt(periods or year_length(returns))
