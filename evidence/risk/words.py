"""Periods, losses and sums of money as text."""

from ...common.calendar import CALENDAR_DAYS
from ...common.risk_facts import RiskFacts
from ..formats import number, percent

_PERIODS = {1: "day", 5: "week", 21: "month", 63: "quarter", 252: "year"}


def period(facts: RiskFacts, horizon: int | None = None) -> str:
    """By default the longest. Where markets open every day, 21 days are no month."""
    horizon = horizon or facts.main_loss.horizon
    if horizon in _PERIODS and (horizon == 1 or 200 < facts.periods_per_year < CALENDAR_DAYS - 60):
        return _PERIODS[horizon]
    return f"{horizon}-day period"


def level(value: float) -> str:
    return f"{100 * value:g}%"


def money(facts: RiskFacts, amount: float, sign: str = "") -> str:
    return f"{amount:{sign}z,.0f} {facts.currency}".strip()


def small(share: float, sign: str = "") -> str:
    """A share of equity, with a second decimal where it is under 1%."""
    if abs(share) < 0.00005:
        return "0.0%"
    return number(share, f"{sign}.{2 if abs(share) < 0.01 else 1}%")


def amount(facts: RiskFacts, share: float, sign: str = "") -> str:
    """A share of equity and, for an account, the money."""
    text = small(share, sign)
    return text if facts.equity is None else f"{text} ({money(facts, share * facts.equity, sign)})"


def shares_between(values: list[float]) -> str:
    """Their range, as "45% to 80%" or "72%"."""
    return " to ".join(dict.fromkeys(percent(value, 0) for value in (min(values), max(values))))
