"""A finished strategy's last decision as plain data: regime, weights, orders and the reason."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..common.result import Cause, Result
from ..common.rungs import rung_names
from ..evidence.regimes.descriptions import descriptions
from ..evidence.regimes.today import columns_of, regime_today
from ..evidence.statistics import plain
from ..evidence.trades import last_reason
from ..portfolio.settings import ScalingSettings
from ..strategies.decision import Decision, Status


def describe_decision(
    strategy: Any, closes: pd.DataFrame, ladder: pd.DataFrame | None, *, own_ladder: bool
) -> dict[str, Any]:
    """`ladder` labels `closes`, if they suffice. With `own_ladder` it gives the model's letters."""
    decision: Decision = strategy.decision
    result: Result = strategy.result
    ended = ladder is not None and ladder.index[-1] < closes.index[-1]
    if ended:
        ladder = None
    holdings = decision.holdings
    rows = _rows(decision)
    for column in range(len(decision.members)):
        rows[column].update(_view(decision, ladder, column))
    orders = [row for row in rows if row["shares"]]
    cost = sum(row["cost"] for row in orders)
    returns = closes.ffill().pct_change().where(closes.notna())
    regime = None if ended and own_ladder else _model_regime(decision, result, returns)
    market = None if ladder is None else _market_regime(ladder)
    if regime and own_ladder:
        regime["name"] = rung_names(len(regime["probabilities"]))[regime["label"]]
        if market and market["label"] == regime["label"]:
            regime["description"] = market["description"]
    found = {
        "date": decision.date,
        "market_regime": market,
        "regime": regime,
        "equity": holdings.cash + holdings.shares @ holdings.prices,
        "cash": holdings.cash,
        "cash_after": holdings.cash - decision.orders @ holdings.prices - cost,
        "cost": cost,
        "assets": rows,
        "orders": sorted(orders, key=lambda row: (row["action"] == "buy", -row["value"])),
        "why": _why(decision, result),
        "fallbacks": result.fallbacks,
    }
    return dict(plain(found))


def _rows(decision: Decision) -> list[dict[str, Any]]:
    holdings = decision.holdings
    costs = decision.costs
    rows = []
    for column, status in enumerate(decision.statuses):
        shares = decision.orders[column]
        price = decision.prices[column]
        listed = status is not Status.NOT_LISTED
        rows.append(
            {
                "asset": decision.assets[column],
                "action": _action(shares),
                "shares": abs(shares),
                "price": price if listed else None,
                "value": abs(shares) * price,
                "cost": costs[column],
                "held_shares": holdings.shares[column],
                "held_weight": holdings.weights[column],
                "target_weight": decision.target[column] if listed else 0.0,
                "shares_after": holdings.shares[column] + shares,
                "status": None if status is Status.ACTIVE else status.value,
            }
        )
    return rows


def _action(shares: float) -> str:
    if shares == 0:
        return "hold"
    return "buy" if shares > 0 else "sell"


def _view(decision: Decision, ladder: pd.DataFrame | None, column: int) -> dict[str, Any]:
    """An asset's annual forecast, and its probability of bull: the model's own, if it has one."""
    view = {"bull": math.nan}
    bull = f"bull_{decision.assets[column]}"
    if ladder is not None and bull in ladder and decision.listed[column]:
        view["bull"] = ladder[bull].iloc[-1]
    forecast = decision.forecast
    if forecast is None:
        return view
    if forecast.bull is not None:
        view["bull"] = forecast.bull[column]
    view["volatility"] = np.sqrt(forecast.covariance[column, column] * decision.periods_per_year)
    if decision.tradeoff is not None:  # only the optimizer reads the mean
        view["expected_return"] = forecast.mean[column] * decision.periods_per_year
    return view


def _market_regime(ladder: pd.DataFrame) -> dict[str, Any]:
    today = regime_today(ladder)
    scores = columns_of(ladder, "p_").iloc[-1]
    return {"label": today["regime"], **today, "probabilities": scores.to_dict()}


def _model_regime(
    decision: Decision, result: Result, returns: pd.DataFrame
) -> dict[str, Any] | None:
    regimes = result.regimes
    if regimes is None or decision.forecast is None or decision.forecast.regimes is None:
        return None
    view = decision.forecast.regimes
    return {
        "label": view.label,
        "name": None,
        "description": descriptions(regimes.probabilities.idxmax(axis=1), returns)[view.label],
        "probabilities": dict(zip(view.letters, view.probabilities, strict=True)),
        "distance": view.distance,
        "disagreement": view.disagreement,
    }


def _why(decision: Decision, result: Result) -> str:
    """The recorded sentence or, where the optimizer chose, the gains and costs that it weighed."""
    solved = decision.reason.cause in (Cause.REBALANCED, Cause.ON_TARGET)
    if solved and result.decisions is not None and isinstance(decision.mandate, ScalingSettings):
        return last_reason(result.decisions, _exposure(decision.mandate))
    return decision.reason.sentence


def _exposure(settings: ScalingSettings) -> str:
    """What sets the invested share."""
    low, high = settings.invested
    if settings.volatility_target is not None:
        return "The volatility target"
    if low < high:
        return "The forecast"
    return "Staying fully invested" if low == 1 else f"invested={settings.invested_text}"
