"""A finished strategy's last decision as plain data: regime, weights, orders and the reason."""

from datetime import date
from typing import Any

import numpy as np

from ..evidence.regimes import regime_facts
from ..evidence.statistics import plain
from ..evidence.trades import last_reason
from ..strategies import ForecastStrategy


def describe_decision(strategy: Any) -> dict[str, Any]:
    holdings, desk = strategy._holdings(), strategy._desk
    target = holdings.weights if desk.target is None else desk.target
    rows: list[dict[str, Any]] = []
    for at, asset in enumerate(strategy.assets):
        shares, price = desk.sent[at], holdings.prices[at]
        outlay = desk.terms.costs.outlay(at, shares, price) if shares else 0.0
        rows.append(
            {
                "asset": asset,
                "action": "buy" if shares > 0 else "sell" if shares < 0 else "hold",
                "shares": abs(shares),
                "price": price,
                "value": abs(shares) * price,
                "cost": outlay - shares * price,
                "held_shares": holdings.shares[at],
                "held_weight": holdings.weights[at],
                "target_weight": target[at],
            }
        )
    orders = [row for row in rows if row["shares"]]
    cost = sum(row["cost"] for row in orders)
    found = {
        "date": date.fromordinal(strategy._bars.days[-1]),
        "regime": None,
        "equity": holdings.cash + holdings.shares @ holdings.prices,
        "cash": holdings.cash,
        "cash_after": holdings.cash - desk.sent @ holdings.prices - cost,
        "cost": cost,
        "assets": rows,
        "orders": sorted(orders, key=lambda row: (row["action"] == "buy", -row["value"])),
        "why": _why(strategy, np.abs(target - holdings.weights).sum() > 1e-6),
        "fallbacks": strategy.result.fallbacks,
    }
    if isinstance(strategy, ForecastStrategy):
        forecast, periods = strategy.forecast, strategy._periods
        assert forecast is not None  # the runner has checked that the history is long enough
        for row, mean, variance in zip(
            rows, forecast.mean, forecast.covariance.diagonal(), strict=False
        ):
            row.update(expected_return=mean * periods, volatility=np.sqrt(variance * periods))
        regimes = strategy._journal.regimes(strategy._forecaster.returns)
        if regimes is not None and (view := forecast.regimes):
            found["regime"] = {
                "label": view.label,
                "description": regime_facts(strategy.result, regimes)[view.label]["description"],
                "probabilities": dict(zip(view.letters, view.probabilities, strict=True)),
                "distance": view.distance,
                "disagreement": view.disagreement,
            }
    return dict(plain(found))


def _why(strategy: Any, off_target: bool) -> str:
    trading, every = strategy._desk.sent.any(), strategy._trading.rebalance_every
    if (wait := strategy._next_rebalance - len(strategy._bars.days)) < every:
        reason = f"The next rebalance is {wait} trading day(s) away (rebalance_every is {every})."
        return reason + (" These orders only complete the last target." if trading else "")
    if off_target and not trading:
        return "The way to the target is less than a share, or not worth the minimum fee."
    if not isinstance(strategy, ForecastStrategy):
        return "The orders restore the fixed weights." if trading else "The weights are on target."
    decisions = strategy._journal.decisions()
    assert decisions is not None and strategy.forecast is not None
    if strategy.forecast.hold and decisions.held.iloc[-1].any():
        return "The forecast has moved less than its triggers since the last solve."
    return last_reason(decisions, strategy._optimizing.volatility_target is not None)
