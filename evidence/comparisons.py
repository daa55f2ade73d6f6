"""How far to believe one strategy's result: the `evidence` object of summary.json.

Every Sharpe ratio here is over cash when cash returns are known, and over zero otherwise.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from ..common.result import Decisions, Result, RunInfo
from . import whatif
from .bootstrap import Estimate, mean_interval, sharpe_difference, sharpe_interval
from .names import BENCHMARKS, CONTROL, EQUAL, SPX
from .statistics import max_drawdown, over_cash, sharpe, total_return, year_length

SAME = 1e-9  # a difference smaller than this is rounding noise


def evidence(name: str, results: Mapping[str, Result], info: RunInfo) -> dict[str, Any]:
    result, cash, seed = results[name], info.cash_returns, info.seed
    excess = over_cash(result.returns, cash)
    rivals = _rivals(name, results)
    found: dict[str, Any] = {
        "sharpe": asdict(sharpe_interval(excess, seed)),
        "versus": {
            key: _judged(sharpe_difference(excess, over_cash(rival.returns, cash), seed))
            | {"replayed": rival is not results.get(key)}
            for key, rival in rivals.items()
        },
        "costs": _costs(result, rivals.get(EQUAL), cash),
        "late_fill_sharpe": sharpe(over_cash(whatif.filled_a_day_later(result), cash)),
        "years": _years(result.returns, cash),
    }
    if name not in BENCHMARKS:
        found["fixed_mix"] = _mix_against_timing(result, info)
    if result.decisions is not None:
        found["risk"] = _risk(result, result.decisions)
        if CONTROL in rivals and (control := rivals[CONTROL].decisions) is not None:
            gain = (result.decisions.log_score - control.log_score).dropna()
            found["risk"]["score_over_control"] = _judged(mean_interval(gain, seed))
    return found


def risk_forecasts(result: Result, decisions: Decisions) -> pd.DataFrame:
    """Each day's forecast volatility of the target portfolio, and the return that it then made."""
    forecast = result.known_before(decisions.portfolio_volatility.to_frame("forecast"))
    outcome = (result.known_before(decisions.target) * result.asset_returns).sum(axis=1)
    return forecast.assign(outcome=outcome).dropna()


def _rivals(name: str, results: Mapping[str, Result]) -> dict[str, Result]:
    """Those that `name` is compared with. Equal weight is replayed when it did not run."""
    result = results[name]
    if name == SPX:
        return {}
    wanted = [key for key in BENCHMARKS if key != name]
    if result.regimes is not None and name != CONTROL:
        wanted.append(CONTROL)
    rivals = {key: results[key] for key in wanted if key in results and len(results[key].returns)}
    if name != EQUAL and EQUAL not in rivals:
        rivals = {EQUAL: whatif.equal_mix(result), **rivals}
    return rivals


def _judged(difference: Estimate) -> dict[str, Any]:
    if math.isnan(difference.low):
        outcome = "unknown"
    elif difference.low > SAME:
        outcome = "better"
    elif difference.high < -SAME:
        outcome = "worse"
    else:
        outcome = "indistinguishable"
    return asdict(difference) | {"outcome": outcome}


def _costs(result: Result, equal: Result | None, cash: pd.Series | None) -> dict[str, Any]:
    periods = year_length(result.returns)
    costs = {
        "paid_bps": whatif.paid_bps(result),
        "annual_drag": result.costs.mean() * periods,
        "sharpe_at_bps": {
            level: sharpe(over_cash(whatif.at_cost(result, level), cash), periods)
            for level in whatif.COST_LEVELS_BPS
        },
        "zero_return_bps": whatif.zero_return_bps(result),
    }
    if equal is not None:
        costs["break_even_bps"] = whatif.break_even_bps(result, equal, cash)
    return costs


def _mix_against_timing(result: Result, info: RunInfo) -> dict[str, Any]:
    mix = whatif.fixed_mix(result, result.weights.mean()).returns
    ours, fixed = (over_cash(path, info.cash_returns) for path in (result.returns, mix))
    return {
        "sharpe": sharpe(fixed),
        "max_drawdown": max_drawdown(mix),
        "timing": _judged(sharpe_difference(ours, fixed, info.seed)),
    }


def _years(returns: pd.Series, cash: pd.Series | None) -> dict[str, Any]:
    periods = year_length(returns)
    return {
        str(year): {
            "days": len(part),
            "return": total_return(part),
            "sharpe": sharpe(over_cash(part, cash), periods),
            "max_drawdown": max_drawdown(part),
        }
        for year, part in returns.groupby(pd.DatetimeIndex(returns.index).year)
    }


def _risk(result: Result, decisions: Decisions) -> dict[str, Any]:
    days = risk_forecasts(result, decisions)
    annual = ((days**2).mean() * year_length(result.returns)) ** 0.5
    return {
        "forecast_volatility": annual["forecast"],
        "realised_volatility": annual["outcome"],
        "beyond_two_sigma": (days["outcome"].abs() > 2 * days["forecast"]).mean(),
    }
