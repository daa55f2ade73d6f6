"""What a mandate's `loss_limit` did for a strategy, against the same one without it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..common.result import Limiting, Result
from . import whatif
from .formats import TextTable, number, percent
from .statistics import Performance, at_volatility, over_cash, performance, volatility, year_length

MONTH = 21
ROWS = {
    "limited": "With the limit",
    "unlimited": "Without it",
    "at_equal_volatility": "Without it, at equal volatility",
}
WHAT_TO_EXPECT = (
    "A loss limit softens a bad month. It does not stop a slow fall or reliably raise the Sharpe "
    "ratio, and a month can still lose more than the limit. The rows without it replay the same "
    "mixes unscaled, and equal volatility uses hindsight."
)


@dataclass(frozen=True)
class Outcome(Performance):
    worst_month: float  # over any 21 days in a row

    @classmethod
    def of(cls, returns: pd.Series, cash: pd.Series | None) -> "Outcome":
        months = pd.Series(np.log1p(returns.clip(lower=-1 + 1e-12))).rolling(MONTH).sum()
        return cls(**vars(performance(returns, cash)), worst_month=float(np.expm1(months.min())))


@dataclass(frozen=True)
class LimitEffect:
    limit: float
    mean_scale: float  # the share of the strategy's own exposure that was held
    changes_a_year: float
    limited: Outcome
    unlimited: Outcome
    at_equal_volatility: Outcome


def limit_effect(result: Result, limiting: Limiting, cash: pd.Series | None) -> LimitEffect:
    unlimited = whatif.without_limit(result, limiting, cash).returns
    matched = at_volatility(unlimited, cash, volatility(over_cash(result.returns, cash)))
    decided = result.known_before(
        pd.DataFrame({"scale": limiting.scale, "changed": limiting.changed})
    )
    return LimitEffect(
        limit=result.limits["loss_limit"],
        mean_scale=decided["scale"].mean(),
        changes_a_year=decided["changed"].mean() * year_length(result.returns),
        limited=Outcome.of(result.returns, cash),
        unlimited=Outcome.of(unlimited, cash),
        at_equal_volatility=Outcome.of(matched, cash),
    )


def limit_sentence(label: str, effect: Mapping[str, Any]) -> str:
    worst = {row: percent(effect[row]["worst_month"]) for row in ROWS}
    return (
        f"Under a loss limit of {percent(effect['limit'])}, which caps a forecast, the worst month "
        f"of {label} was {worst['limited']}. Without the limit it was {worst['unlimited']}, or "
        f"{worst['at_equal_volatility']} at equal volatility."
    )


def limit_table(effect: Mapping[str, Any], ratio: str) -> TextTable:
    """`ratio` is the report's name for its Sharpe ratio."""
    rows = []
    for key, title in ROWS.items():
        outcome = effect[key]
        sizes = [
            percent(outcome[name])
            for name in ("annual_return", "volatility", "worst_month", "max_drawdown")
        ]
        rows.append([title, *sizes, number(outcome["sharpe"])])
    title = (
        f"The loss limit of {percent(effect['limit'])} left {percent(effect['mean_scale'])} of the "
        f"exposure on average, and changed it {effect['changes_a_year']:.1f} times a year"
    )
    header = ["", "Return a year", "Volatility", "Worst month", "Max drawdown", ratio]
    return TextTable(title, header, rows, WHAT_TO_EXPECT)
