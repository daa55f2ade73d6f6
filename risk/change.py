"""How the shortfall has moved since an earlier run, and whether that run's forecast held."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.risk_facts import Change, EarlierRun, Loss, RiskFacts
from ..common.words import some
from .portfolio import Portfolio, shortfall_of
from .scenarios import replay
from .settings import RiskSettings


def run_to_compare(stored: Mapping[str, Any], facts: RiskFacts) -> EarlierRun | None:
    """The run in a stored risk.json or, if `facts` only repeat it, the one before that."""
    weights = {part["asset"]: part["weight"] for part in stored["contributions"]}
    run = _run({"currency": "", **stored, "weights": weights})
    if (run.date, run.weights) != (facts.date, facts.weights):
        return run
    change = stored.get("since_last_run")
    return _run(change["earlier"]) if change else None


def _run(stored: Mapping[str, Any]) -> EarlierRun:
    return EarlierRun(
        date=date.fromisoformat(stored["date"]),
        weights={name: float(weight) for name, weight in stored["weights"].items()},
        equity=stored["equity"],
        currency=stored["currency"],
        losses=[
            Loss(
                loss["horizon"],
                loss["level"],
                loss["volatility"],
                float(loss["var"]),
                float(loss["es"]),
            )
            for loss in stored["losses"]
        ],
    )


def change_since(earlier: EarlierRun, portfolio: Portfolio, facts: RiskFacts) -> Change:
    """Raises `InputError`, with the reason, if the two runs cannot be compared.

    The weights of an account drift with its prices, which is the market's doing.
    """
    now = facts.main_loss
    settings = RiskSettings(level=now.level, horizons=[now.horizon])
    histories = portfolio.histories
    losses = [loss for loss in earlier.losses if loss.level == now.level]
    losses = sorted(
        (loss for loss in losses if loss.horizon <= now.horizon), key=lambda loss: loss.horizon
    )
    if not losses or losses[-1].horizon != now.horizon:
        raise InputError("It had another --level or --horizons.")
    _check_comparable(earlier, portfolio, facts)

    then = pd.Timestamp(earlier.date)
    weights = pd.Series(earlier.weights)
    old = Portfolio.on(histories, weights, settings)
    if earlier.equity is not None:
        closes = histories.closes[weights.index].ffill()
        growth = closes.iloc[-1] / closes.loc[:then].iloc[-1]
        weights = weights * growth / (1 + weights @ (growth - 1))
    unchanged = shortfall_of(histories, weights, settings)

    days = old.returns.index[old.returns.index > then]
    judged = days[: now.horizon]
    result = replay(old, then, judged[-1], None).return_ if len(judged) else 0.0
    forecast = next(loss for loss in losses if loss.horizon >= len(judged))
    return Change(
        earlier=earlier,
        days=len(days),
        es_before=losses[-1].es,
        market_part=unchanged - losses[-1].es,
        holdings_part=float(np.round(now.es - unchanged, 12)),
        judged_days=len(judged),
        return_=result,
        forecast=forecast,
        breached=result < -forecast.var,
    )


def _check_comparable(earlier: EarlierRun, portfolio: Portfolio, facts: RiskFacts) -> None:
    if earlier.date > facts.date:
        raise InputError(f"It is of a later day, {earlier.date}.")
    if earlier.currency and facts.currency and earlier.currency != facts.currency:
        raise InputError(f"It was in {earlier.currency}.")
    priced = portfolio.histories.closes.loc[: pd.Timestamp(earlier.date)].count()
    if lacking := [name for name in earlier.weights if not priced.get(name)]:
        raise InputError(f"It held {some(lacking)}, for which these prices have no close then.")
