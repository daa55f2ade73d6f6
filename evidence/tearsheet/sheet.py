"""What both of a strategy's tearsheets are about: its returns, and the report's benchmark."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...common.calendar import compound_onto
from ...common.catalog import SPX
from ...common.result import Result, RunInfo
from ..comparisons import rivals_of
from ..conditions import conditions
from ..holdings import risky
from ..names import label


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    label: str
    folder: str
    returns: pd.Series
    cash: pd.Series | None  # the returns on cash
    invested: float  # the share of days on which it held anything but cash
    benchmark_label: str | None
    benchmark: pd.Series | None  # on the same days; None also if it does not cover them all
    simulated: bool
    notices: tuple[str, ...]

    @property
    def paths(self) -> dict[str, pd.Series]:
        """The returns by the heading of their column."""
        if self.benchmark is None:
            return {"Strategy": self.returns}
        return {"Benchmark": self.benchmark, "Strategy": self.returns}

    @property
    def against(self) -> str:
        """The benchmark, in a sentence for the top of a page."""
        if self.benchmark_label is None:
            return "There is no benchmark."
        if self.benchmark is None:
            return f"The benchmark, {self.benchmark_label}, is left out: it lacks some of the days."
        return f"Benchmark: {self.benchmark_label}."


def sheets(
    results: Mapping[str, Result], summary: Mapping[str, Any], info: RunInfo, held: Result | None
) -> list[Sheet]:
    """One for each strategy that traded. `held` is buy and hold, if it ran."""
    found = []
    for name, result in results.items():
        if result.returns.empty:
            continue
        figures = summary["strategies"][name]
        benchmark_label, benchmark = _benchmark(name, results, summary, info, held)
        notices = conditions({name: figures}, RunInfo(late_assets=info.late_assets))
        sheet = Sheet(
            name=name,
            label=figures["label"],
            folder=figures["folder"],
            returns=result.returns,
            cash=info.cash_returns,
            invested=float(risky(result.weights, result).fillna(0.0).ne(0).any(axis=1).mean()),
            benchmark_label=benchmark_label,
            benchmark=_on_the_same_days(benchmark, result),
            simulated=summary["simulated"],
            notices=(*notices, *figures["notes"]),
        )
        found.append(sheet)
    return found


def _benchmark(
    name: str,
    results: Mapping[str, Result],
    summary: Mapping[str, Any],
    info: RunInfo,
    held: Result | None,
) -> tuple[str | None, Result | None]:
    """The verdict's benchmark, which may be replayed. That strategy itself gets buy and hold."""
    reference = summary["verdict"]["reference"]
    rival = rivals_of(name, {**info.rivals, **results}, info).get(reference)
    if rival is not None:
        return label(reference, rival), rival
    if held is None or held is results[name]:
        return None, None
    return label(SPX, held), held


def _on_the_same_days(benchmark: Result | None, result: Result) -> pd.Series | None:
    if benchmark is None or benchmark.returns.empty:
        return None
    returns = compound_onto(benchmark.returns, result.returns.index)
    return None if returns.isna().any() else returns
