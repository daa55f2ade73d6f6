"""How far to believe one strategy's result: the `evidence` object of summary.json.

Every Sharpe ratio here is over cash when cash returns are known, and over zero otherwise.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..common.calendar import on_shared_days
from ..common.catalog import CONTROL, EQUAL, MIX, SPX
from ..common.result import Decisions, Result, RunInfo
from . import bootstrap, whatif
from .bootstrap import Estimate, mean_interval, sharpe_interval, volatility_interval
from .loss_limit import limit_effect
from .names import BENCHMARKS, controls
from .statistics import max_drawdown, over_cash, sharpe, total_return, year_length

SAME = 1e-9  # a difference smaller than this is rounding noise


def evidence(name: str, results: Mapping[str, Result], info: RunInfo) -> dict[str, Any]:
    result = results[name]
    cash = info.cash_returns
    seed = info.seed
    rivals = rivals_of(name, results, info)
    found: dict[str, Any] = {
        "sharpe": asdict(sharpe_interval(over_cash(result.returns, cash), seed)),
        "versus": {
            key: _sharpe_gap(result, rival, info) | {"replayed": rival is not results.get(key)}
            for key, rival in rivals.items()
        },
        "costs": _costs(result, None if name == SPX else rivals.get(EQUAL), cash),
        "late_fill_sharpe": sharpe(over_cash(whatif.filled_a_day_later(result, cash), cash)),
        "years": _years(result.returns, cash),
    }
    if MIX in rivals:
        found["policy"] = _active(result, rivals[MIX], seed)
    if result.limiting is not None:
        found["loss_limit"] = asdict(limit_effect(result, result.limiting, cash))
    if name not in BENCHMARKS:
        found["fixed_mix"] = _mix_against_timing(result, info)
    if result.decisions is not None:
        found["risk"] = _risk(result, result.decisions)
        control = rivals[CONTROL].decisions if CONTROL in rivals else None
        if control is not None:
            gain = (result.decisions.log_score - control.log_score).dropna()
            found["risk"]["score_over_control"] = judged(mean_interval(gain, seed))
    return found


def risk_forecasts(result: Result, decisions: Decisions) -> pd.DataFrame:
    """Each day's forecast volatility of the target portfolio, and the return that it then made."""
    forecast = result.known_before(decisions.portfolio_volatility.to_frame("forecast"))
    outcome = (result.known_before(decisions.target) * result.asset_returns).sum(axis=1)
    return forecast.assign(outcome=outcome).dropna()


def rivals_of(name: str, results: Mapping[str, Result], info: RunInfo) -> dict[str, Result]:
    """The strategies that `name` is compared with.

    Equal weight and the policy mix are replayed from the assets' returns if they did not run.
    """
    ran = {key: run for key, run in results.items() if len(run.returns)}
    result = ran[name]
    wanted = [*BENCHMARKS, *controls(name, result)]
    if info.baseline is not None:
        wanted.insert(0, info.baseline)
    rivals = {key: ran[key] for key in wanted if key in ran and key != name}
    if name not in (EQUAL, SPX) and EQUAL not in rivals:
        rivals = {EQUAL: whatif.equal_mix(result), **rivals}
    policy = result.policy
    mix_ran = MIX in ran and ran[MIX].policy in (None, policy)
    if policy and name != MIX and not mix_ran:
        rivals.pop(MIX, None)
        if set(policy) <= set(result.asset_returns.columns):
            rivals[MIX] = whatif.fixed_mix(result, pd.Series(dict(policy)), info.cash_returns)
    return rivals


def _sharpe_gap(result: Result, rival: Result, info: RunInfo) -> dict[str, Any]:
    returns, rival_returns = on_shared_days(result.returns, rival.returns)
    ours = over_cash(returns, info.cash_returns)
    theirs = over_cash(rival_returns, info.cash_returns)
    return judged(bootstrap.sharpe_difference(ours, theirs, info.seed))


def _active(result: Result, mix: Result, seed: int) -> dict[str, Any]:
    """The annual mean of the daily difference from the mix, its volatility, and their ratio."""
    ours, theirs = on_shared_days(result.returns, mix.returns)
    active = ours - theirs
    daily = mean_interval(active, seed)
    periods = year_length(active)
    mean = Estimate(daily.value * periods, daily.low * periods, daily.high * periods)
    return {
        "active_return": judged(mean),
        "tracking_error": asdict(volatility_interval(active, seed)),
        "information_ratio": judged(sharpe_interval(active, seed)),
    }


def judged(difference: Estimate) -> dict[str, Any]:
    """A difference with its `outcome`, which says on which side of zero its interval lies."""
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
    mix = whatif.fixed_mix(result, result.weights.mean(), info.cash_returns)
    return {
        "sharpe": sharpe(over_cash(mix.returns, info.cash_returns)),
        "max_drawdown": max_drawdown(mix.returns),
        "timing": _sharpe_gap(result, mix, info),
    }


def _years(returns: pd.Series, cash: pd.Series | None) -> dict[str, Any]:
    periods = year_length(returns)
    excess = over_cash(returns, cash)
    years, firsts = np.unique(pd.DatetimeIndex(returns.index).year, return_index=True)
    ends = [*firsts[1:], None]
    table = {}
    for year, first, end in zip(years, firsts, ends, strict=True):
        own = returns.iloc[first:end]
        table[str(year)] = {
            "days": len(own),
            "return": total_return(own),
            "sharpe": sharpe(excess.iloc[first:end], periods),
            "max_drawdown": max_drawdown(own),
        }
    return table


def _risk(result: Result, decisions: Decisions) -> dict[str, Any]:
    days = risk_forecasts(result, decisions)
    annual = ((days**2).mean() * year_length(result.returns)) ** 0.5
    return {
        "forecast_volatility": annual["forecast"],
        "realised_volatility": annual["outcome"],
        "beyond_two_sigma": (days["outcome"].abs() > 2 * days["forecast"]).mean(),
    }
