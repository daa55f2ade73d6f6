"""A finished strategy's last decision as plain data: regime, weights, orders and the reason."""

import math
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ..common.rungs import rung_names
from ..evidence.descriptions import descriptions
from ..evidence.regimes import today
from ..evidence.statistics import plain
from ..evidence.trades import last_reason
from ..portfolio.settings import ScalingSettings
from ..regimes.forecaster import Forecast
from ..strategies import FixedMix, ForecastStrategy, RiskParity
from ..strategies.forecasting import ForecastDriver


def describe_decision(
    strategy: Any, closes: pd.DataFrame, ladder: pd.DataFrame | None, *, own_ladder: bool
) -> dict[str, Any]:
    """`ladder` labels `closes`, if they suffice. With `own_ladder` it gives the model's letters."""
    holdings, desk = strategy._holdings(), strategy._desk
    forecast = strategy._latest_forecast if isinstance(strategy, ForecastDriver) else None
    rows = _rows(strategy)
    for at, row in enumerate(rows[: len(strategy._risky_assets)]):
        row.update(_view(strategy, forecast, ladder, at))
    orders = [row for row in rows if row["shares"]]
    cost = sum(row["cost"] for row in orders)
    returns = closes.ffill().pct_change().where(closes.notna())
    market = None if ladder is None else _market_regime(ladder, returns)
    regime = _model_regime(strategy, forecast, returns)
    if regime and own_ladder:
        regime["name"] = rung_names(len(regime["probabilities"]))[regime["label"]]
        if market and market["label"] == regime["label"]:
            regime["description"] = market["description"]
    found = {
        "date": date.fromordinal(strategy._bars.days[-1]),
        "market_regime": market,
        "regime": regime,
        "equity": holdings.cash + holdings.shares @ holdings.prices,
        "cash": holdings.cash,
        "cash_after": holdings.cash - desk.sent @ holdings.prices - cost,
        "cost": cost,
        "assets": rows,
        "orders": sorted(orders, key=lambda row: (row["action"] == "buy", -row["value"])),
        "why": _why(strategy, rows),
        "fallbacks": strategy.result.fallbacks,
    }
    return dict(plain(found))


def _rows(strategy: Any) -> list[dict[str, Any]]:
    holdings, desk, bars = strategy._holdings(), strategy._desk, strategy._bars
    target = holdings.weights if desk.target is None else desk.target
    rows = []
    for at, asset in enumerate(bars.names):
        shares, price = desk.sent[at], holdings.prices[at]
        outlay = desk.terms.costs.outlay(at, shares, price) if shares else 0.0
        rows.append(
            {
                "asset": asset,
                "action": "buy" if shares > 0 else "sell" if shares < 0 else "hold",
                "shares": abs(shares),
                "price": price if bars.living[at] else None,
                "value": abs(shares) * price,
                "cost": outlay - shares * price,
                "held_shares": holdings.shares[at],
                "held_weight": holdings.weights[at],
                "target_weight": target[at] if bars.living[at] else 0.0,
                "shares_after": holdings.shares[at] + shares,
                "status": _status(bars, at),
            }
        )
    return rows


def _status(bars: Any, at: int) -> str | None:
    """What keeps an asset of a changing universe from being traded as the others are."""
    if not bars.living[at]:
        return "not listed"
    if not bars.tradable[at]:
        return "no close today"
    return "too young" if at < bars.count and not bars.members[at] else None


def _view(
    strategy: Any, forecast: Forecast | None, ladder: pd.DataFrame | None, at: int
) -> dict[str, Any]:
    """An asset's annual forecast, and its probability of bull: the model's own, if it has one."""
    view, column = {"bull": math.nan}, f"bull_{strategy._risky_assets[at]}"
    if ladder is not None and column in ladder and strategy._bars.living[at]:
        view["bull"] = ladder[column].iloc[-1]
    if forecast is not None and forecast.bull is not None:
        view["bull"] = forecast.bull[at]
    if forecast is not None:
        view["volatility"] = np.sqrt(forecast.covariance[at, at] * strategy._periods)
        if isinstance(strategy, ForecastStrategy):
            view["expected_return"] = forecast.mean[at] * strategy._periods
    return view


def _market_regime(ladder: pd.DataFrame, returns: pd.DataFrame) -> dict[str, Any]:
    now, last = today(ladder), ladder.iloc[-1]
    return {
        "label": now["regime"],
        "name": now["name"],
        "since": now["since"],
        "description": descriptions(ladder["regime"], returns)[now["regime"]],
        "probabilities": {str(key)[2:]: p for key, p in last.items() if str(key).startswith("p_")},
    }


def _model_regime(
    strategy: Any, forecast: Forecast | None, returns: pd.DataFrame
) -> dict[str, Any] | None:
    if forecast is None or forecast.regimes is None or not isinstance(strategy, ForecastStrategy):
        return None
    view, regimes = forecast.regimes, strategy._journal.regimes(strategy._forecaster.returns)
    assert regimes is not None  # today's view is in the journal
    return {
        "label": view.label,
        "name": None,
        "description": descriptions(regimes.probabilities.idxmax(axis=1), returns)[view.label],
        "probabilities": dict(zip(view.letters, view.probabilities, strict=True)),
        "distance": view.distance,
        "disagreement": view.disagreement,
    }


def _why(strategy: Any, rows: list[dict[str, Any]]) -> str:
    trading = strategy._desk.sent.any()
    if waiting := strategy._trade_schedule.waiting:
        return str(waiting) + (" These orders only complete the last target." if trading else "")
    decisions = strategy._journal.decisions() if isinstance(strategy, ForecastStrategy) else None
    if decisions is not None and strategy._latest_forecast.hold and decisions.held.iloc[-1].any():
        return "The forecast has moved less than its triggers since the last solve."
    gaps = (abs(row["target_weight"] - row["held_weight"]) for row in rows if not row["status"])
    if not trading and sum(gaps) > 1e-6:
        return (
            "The way to the target is less than a share or a lot, under min_order_value, or not "
            "worth the minimum fee."
        )
    if decisions is None:
        aims = {FixedMix: "the policy mix", RiskParity: "equal contributions to risk"}
        aim = next((aims[kind] for kind in aims if isinstance(strategy, kind)), "the fixed weights")
        return f"The orders restore {aim}." if trading else "The weights are on target."
    return last_reason(decisions, _exposure(strategy._optimizing))


def _exposure(settings: ScalingSettings) -> str:
    """What sets the invested share."""
    low, high = settings.invested
    if settings.volatility_target is not None:
        return "The volatility target"
    if low < high:
        return "The forecast"
    return "Staying fully invested" if low == 1 else f"invested={settings.invested_text}"
