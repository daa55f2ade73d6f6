"""sweep.json: every figure of a sweep. The terminal, the table and the page read it."""

from collections.abc import Sequence

import pandas as pd

from ..common.arrays import by_name
from ..common.result import RunInfo
from ..evidence.statistics import json_ready
from ..reports.summary import provenance
from .facts import Cell, Effect, FailedCell, FinishedCell, GridStatistics, Summary
from .result import Outcome, Trial
from .verdict import verdict

FORMAT = 1
_QUANTILES = {"min": 0.0, "q25": 0.25, "median": 0.5, "q75": 0.75, "max": 1.0}


def summarise_sweep(
    trials: Sequence[Trial], benchmark: Trial, facts: GridStatistics, info: RunInfo
) -> Summary:
    ratio = "sharpe" if info.cash_returns is None else "excess_sharpe"
    cells = [_cell(trial, number) for number, trial in enumerate(trials, start=1)]
    done = [cell for cell in cells if cell["error"] is None]
    columns = [ratio, "max_drawdown", "turnover_mean"]
    figures = pd.DataFrame([cell["figures"] for cell in done], columns=columns, dtype=float)
    grid: dict[str, dict[str, None]] = {}
    for trial in trials:
        for name, value in trial.point.items():
            grid.setdefault(name, {})[value] = None
    points = pd.DataFrame([cell["point"] for cell in done], columns=list(grid))
    summary: Summary = {
        "format": FORMAT,
        **provenance(info),
        "grid": {name: list(values) for name, values in grid.items()},
        "ranked_by": ratio,
        "finished": len(done),
        "spread": {
            str(name): {key: float(column.quantile(share)) for key, share in _QUANTILES.items()}
            for name, column in figures.items()
        },
        "effects": {
            name: _effect(figures, points[name], ratio)
            for name in grid
            if points[name].nunique() > 1
        },
        **facts,
        "equal": _cell(benchmark),
        "cells": cells,
        "verdict": {"headline": "", "findings": {}, "caveats": [], "incidents": []},
    }
    summary = json_ready(summary)
    summary["verdict"] = verdict(summary)  # it is drawn from all the rest
    return summary


def ranked(summary: Summary) -> list[FinishedCell]:
    """The finished cells, best first."""
    done = [cell for cell in summary["cells"] if cell["error"] is None]
    return sorted(done, key=lambda cell: -(cell["figures"][summary["ranked_by"]] or 0.0))


def _cell(trial: Trial, number: int | None = None) -> Cell:
    outcome = trial.outcome
    cell: Cell
    if isinstance(outcome, Outcome):
        cell = FinishedCell(point=trial.point, figures=outcome.figures, error=None, file=trial.file)
    else:
        cell = FailedCell(point=trial.point, figures=None, error=outcome, file=trial.file)
    if number is not None:
        cell["cell"] = number
    return cell


def _effect(figures: pd.DataFrame, values: pd.Series, ratio: str) -> Effect:
    """The mean figures at each value, and the share of the Sharpe's variance between values."""
    groups = figures.groupby(values, sort=False)
    sharpes = figures[ratio][values.notna()].dropna()
    total = sharpes.var()
    between = sharpes.groupby(values).transform("mean").var()
    means = groups.mean().assign(cells=groups.size())
    return {
        "explained": between / total if total > 1e-18 else None,
        "values": {str(value): by_name(row) for value, row in means.astype(object).iterrows()},
    }
