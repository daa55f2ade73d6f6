"""The paper's two diagnostics, for any Backtrader strategy."""

from typing import Any

import pandas as pd

from ..common.result import Result
from .recorder import Recorder


def _described(path: pd.Series) -> dict[str, Any]:
    path = path.dropna()
    return {
        "mean": float(path.mean()) if len(path) else None,
        "median": float(path.median()) if len(path) else None,
        "daily": dict(zip(pd.DatetimeIndex(path.index).date, path.tolist(), strict=True)),
    }


class Turnover(Recorder):
    """Half the value traded each day over equity, the first purchase left out.

    `get_analysis()` gives `mean`, `median` and `daily` (date -> value), as fractions of equity a
    day. Days count from the first trade. It works on any strategy, and takes no params.

    Example:
        cerebro.addanalyzer(Turnover)
        mean = cerebro.run()[0].analyzers.turnover.get_analysis()["mean"]
    """

    def _analysis(self, result: Result) -> dict[str, Any]:
        return _described(result.turnover)


class EffectiveN(Recorder):
    """The effective number of holdings, 1 / sum(w^2) over the invested part.

    `get_analysis()` gives `mean`, `median` and `daily` (date -> value), without days all in cash.
    Equal weights in three assets give 3. It works on any strategy, and takes no params.

    Example:
        cerebro.addanalyzer(EffectiveN)
        median = cerebro.run()[0].analyzers.effectiven.get_analysis()["median"]
    """

    def _analysis(self, result: Result) -> dict[str, Any]:
        return _described(result.n_eff)
