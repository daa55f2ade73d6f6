"""Today's losses, their sources and their record, as the records of risk.json."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ..common.risk_facts import Contribution, Loss, TrackRecord, Usual
from .forecast import day_loadings, risk_shares
from .portfolio import Portfolio
from .record import track_record
from .settings import RiskSettings

FURTHER_LEVEL = 0.99  # is shown too, where the history allows


def todays_losses(
    portfolio: Portfolio,
    forecasts: Mapping[int, pd.DataFrame],
    settings: RiskSettings,
    equity: float | None,
) -> list[Loss]:
    """Today's forecast for each horizon, at the level asked for and then at `FURTHER_LEVEL`."""
    by_level = {settings.level: forecasts}
    further = replace(settings, level=FURTHER_LEVEL)
    if settings.level != FURTHER_LEVEL and len(portfolio.returns) >= further.days_needed:
        by_level[FURTHER_LEVEL] = {
            days: portfolio.forecast(days, FURTHER_LEVEL) for days in forecasts
        }
    losses = []
    for level, frames in by_level.items():
        for days, frame in frames.items():
            today = {name: frame[name].iloc[-1] for name in ("volatility", "var", "es")}
            money = None if equity is None else {name: equity * today[name] for name in today}
            losses.append(Loss(days, level, **today, money=money))
    return losses


def against_usual(volatility: pd.Series) -> Usual:
    moving = volatility[volatility > 0]
    today = moving.iloc[-1]
    return Usual(today / moving.median(), (moving < today).mean(), moving.index[0].date())


def contributions(portfolio: Portfolio, shortfall: float, horizon: int) -> list[Contribution]:
    weights = portfolio.weights
    shares = risk_shares(portfolio.asset_returns.to_numpy(), weights.to_numpy(), horizon)
    parts = [
        Contribution(str(asset), weight, share, share * shortfall)
        for (asset, weight), share in zip(weights.items(), shares, strict=True)
    ]
    return sorted(parts, key=lambda part: -abs(part.share))


def currency_share(portfolio: Portfolio, rates: pd.DataFrame, horizon: int) -> float | None:
    """The share of the risk that is exchange rates. `rates` has a column for each foreign asset."""
    returns = portfolio.asset_returns
    foreign = [name for name in returns.columns if name in rates]
    if not foreign:
        return None
    rates = rates[foreign].ffill()
    rates = rates[rates.index.isin(returns.index) | (rates.index < returns.index[0])]
    rate_growth = (rates / rates.shift()).loc[returns.index].fillna(1.0)
    from_rates = (1 + returns[foreign]) * (1 - 1 / rate_growth)
    loadings = day_loadings(returns.to_numpy(), portfolio.weights.to_numpy(), horizon)
    return float(loadings @ (from_rates @ portfolio.weights[foreign]))


def records(
    portfolio: Portfolio, forecasts: Mapping[int, pd.DataFrame], level: float
) -> list[TrackRecord]:
    found = []
    every_day = portfolio.estimated_weight()
    for horizon, frame in forecasts.items():
        record = track_record(frame, horizon, level)
        estimated = every_day.loc[frame.index]
        if estimated.any():
            days = estimated > 0
            weight = estimated[days].mean()
            record = replace(record, estimated_days=days.mean(), estimated_weight=weight)
        found.append(record)
    return found
