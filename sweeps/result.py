"""What a finished sweep hands to its reports."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from ..common.result import Result
from ..evidence.overfitting import REVIEW_EVERY, WARM_UP_DAYS
from ..evidence.statistics import headline


@dataclass(frozen=True, eq=False)
class Outcome:
    """The little that a sweep keeps of one backtest."""

    figures: Mapping[str, Any]  # a strategy's main fields in summary.json, and its notes
    returns: pd.Series
    weights: pd.DataFrame  # on the days when walk-forward choice may switch cells

    @classmethod
    def of(cls, result: Result, cash_returns: pd.Series | None) -> Self:
        figures = headline(result, cash_returns) | {"notes": list(result.notes)}
        return cls(figures, result.returns, result.weights.iloc[WARM_UP_DAYS::REVIEW_EVERY])


@dataclass(frozen=True, eq=False)
class Trial:
    """One cell of the grid, and how it went."""

    point: Mapping[str, str]  # setting to value, in words, for the swept settings that it takes
    outcome: Outcome | str  # or why it failed
    cost_rate: float = 0.0  # commission and slippage per unit of value traded
    file: str | None = None  # where the outcome is stored, within the output folder


def describe_point(point: Mapping[str, str]) -> str:
    return " ".join(f"{name}={value}" for name, value in point.items())
