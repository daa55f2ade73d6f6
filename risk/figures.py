"""The parts of risk.json, as plain data."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from ..common import InputError
from ..common.calendar import LONGEST_CLOSURE
from ..common.notes import Kind, Note
from ..common.words import some
from .forecast import MONTH, risk_shares
from .portfolio import Portfolio
from .record import track_record
from .scenarios import outcomes_by_regime, replay
from .settings import RiskSettings

STILL_DAYS = 8
FURTHER_LEVEL = 0.99  # is shown too, where the history allows


def months_shortfall(closes: pd.DataFrame, weights: pd.Series) -> float:
    """The default `es_21` of today, as a fraction of equity."""
    if not weights.any():
        return 0.0
    settings = RiskSettings()
    portfolio = checked_portfolio(closes, weights, settings)
    return float(portfolio.forecast(MONTH, settings.level)["es"].iloc[-1])


def checked_portfolio(
    closes: pd.DataFrame, weights: pd.Series, settings: RiskSettings
) -> Portfolio:
    """Refuses a portfolio whose history is too short, or never moves."""
    portfolio = Portfolio.on(closes, weights)
    days = len(portfolio.asset_returns)
    if days < settings.days_needed:
        shortest = closes[portfolio.weights.index].count().idxmin()
        raise InputError(
            f"A level of {100 * settings.level:g}% and a horizon of {max(settings.horizons)} days "
            f"need {settings.days_needed:,} days of returns, and with {shortest} the portfolio has "
            f"{days:,}. Give longer prices, lower --level or --horizons, or let an older asset of "
            "its kind stand in."
        )
    if portfolio.returns.abs().max() < 1e-12:
        raise InputError(
            "The portfolio's value never moves, so it has no risk to forecast. Check the prices "
            "and the weights."
        )
    return portfolio


def history_notes(portfolio: Portfolio, closes: pd.DataFrame) -> list[Note]:
    notes = []
    days = portfolio.asset_returns.index
    listed = closes[portfolio.weights.index].notna().idxmax()
    if listed.max() > closes.index[0]:
        message = (
            f"The forecast and its record use the days from {days[0].date()} on, as "
            f"{listed.idxmax()} has no earlier prices."
        )
        notes.append(Note(message, Kind.CALENDAR))
    recent = portfolio.asset_returns.iloc[-STILL_DAYS:]
    frozen = portfolio.asset_returns.any() & ~recent.any()
    if frozen.any():
        message = (
            f"The price of {some(frozen.index[frozen])} has not moved for {STILL_DAYS} days or "
            "more. If it is stale or halted, the risk is understated."
        )
        notes.append(Note.warning(message, Kind.STALE))
    gaps = days.to_series().diff().dt.days
    if gaps.max() > LONGEST_CLOSURE:
        message = (
            f"The held assets share no close in the {gaps.max():.0f} days to "
            f"{gaps.idxmax():%Y-%m-%d}. The move over such a gap counts as one day's return."
        )
        notes.append(Note.warning(message, Kind.CALENDAR))
    if days[-1] < closes.index[-1]:
        message = (
            f"Some held assets have no close after {days[-1].date()}, so that is the day used."
        )
        notes.append(Note.warning(message, Kind.STALE))
    return notes


def todays_losses(
    portfolio: Portfolio,
    forecasts: Mapping[int, pd.DataFrame],
    settings: RiskSettings,
    equity: float | None,
) -> list[dict[str, Any]]:
    """Today's forecast for each horizon, at the level asked for and then at `FURTHER_LEVEL`."""
    by_level = {settings.level: forecasts}
    further = replace(settings, level=FURTHER_LEVEL)
    if settings.level != FURTHER_LEVEL and len(portfolio.returns) >= further.days_needed:
        by_level[FURTHER_LEVEL] = {
            days: portfolio.forecast(days, FURTHER_LEVEL) for days in forecasts
        }
    rows: list[dict[str, Any]] = []
    for level, frames in by_level.items():
        for days, frame in frames.items():
            today = frame[["volatility", "var", "es"]].iloc[-1]
            money = None if equity is None else (equity * today).to_dict()
            figures = {str(measure): value for measure, value in today.items()}
            rows.append({"horizon": days, "level": level, **figures, "money": money})
    return rows


def against_usual(volatility: pd.Series) -> dict[str, Any]:
    """Today's forecast volatility against its median over all the days."""
    moving = volatility[volatility > 0]
    return {
        "times_usual": moving.iloc[-1] / moving.median(),
        "calmer_days": (moving < moving.iloc[-1]).mean(),
        "since": moving.index[0].date(),
    }


def contributions(
    portfolio: Portfolio, forecasts: pd.DataFrame, horizon: int
) -> list[dict[str, Any]]:
    weights = portfolio.weights
    shares = risk_shares(portfolio.asset_returns.to_numpy(), weights.to_numpy(), horizon)
    shortfall = forecasts["es"].iloc[-1]
    rows = [
        {"asset": asset, "weight": weight, "share": share, "es": share * shortfall}
        for (asset, weight), share in zip(weights.items(), shares, strict=True)
    ]
    return sorted(rows, key=lambda row: -abs(row["share"]))


def scenario(
    portfolio: Portfolio,
    closes: pd.DataFrame,
    peak: pd.Timestamp,
    trough: pd.Timestamp,
    equity: float | None,
) -> dict[str, Any]:
    replayed = replay(portfolio, closes, peak, trough)
    return {
        "peak": peak.date(),
        "trough": trough.date(),
        "return": replayed.portfolio_return,
        "money": None if equity is None else equity * replayed.portfolio_return,
        "assets": replayed.asset_returns.to_dict(),
        "estimated": replayed.estimated.to_dict(),
    }


def by_regime(returns: pd.Series, labels: pd.DataFrame, horizon: int) -> list[Any]:
    names = labels.groupby("regime")["name"].first()
    outcomes = outcomes_by_regime(returns, labels["regime"], horizon)
    outcomes.insert(0, "name", names)
    return list(outcomes.rename_axis("regime").reset_index().to_dict("records"))


def record(forecasts: pd.DataFrame, horizon: int, level: float) -> dict[str, Any]:
    record = asdict(track_record(forecasts, horizon, level))
    return {"horizon": horizon, "since": forecasts.index[0].date(), **record}
