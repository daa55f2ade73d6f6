"""sweep.json: every figure of a sweep. The terminal, the table and the page read it."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..common.result import RunInfo
from ..evidence.statistics import plain
from ..reports.summary import provenance
from .result import Outcome, Trial
from .verdict import verdict

FORMAT = 1
_QUANTILES = {"min": 0.0, "q25": 0.25, "median": 0.5, "q75": 0.75, "max": 1.0}


def summarise_sweep(
    trials: Sequence[Trial], benchmark: Trial, facts: Mapping[str, Any], info: RunInfo
) -> dict[str, Any]:
    ratio = "sharpe" if info.cash_returns is None else "excess_sharpe"
    cells = [{"cell": number} | _cell(trial) for number, trial in enumerate(trials, start=1)]
    done = [cell for cell in cells if cell["error"] is None]
    columns = [ratio, "max_drawdown", "turnover_mean"]
    figures = pd.DataFrame([cell["figures"] for cell in done], columns=columns, dtype=float)
    grid: dict[str, dict[str, None]] = {}
    for trial in trials:
        for name, value in trial.point.items():
            grid.setdefault(name, {})[value] = None
    points = pd.DataFrame([cell["point"] for cell in done], columns=list(grid))
    summary = {
        "format": FORMAT,
        **provenance(info),
        "grid": {name: list(values) for name, values in grid.items()},
        "ranked_by": ratio,
        "finished": len(done),
        "spread": {
            name: {key: column.dropna().quantile(share) for key, share in _QUANTILES.items()}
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
    }
    ready = dict(plain(summary))
    return ready | {"verdict": verdict(ready)}


def ranked(summary: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The finished cells, best first."""
    done = [cell for cell in summary["cells"] if cell["error"] is None]
    return sorted(done, key=lambda cell: -(cell["figures"][summary["ranked_by"]] or 0.0))


def _cell(trial: Trial) -> dict[str, Any]:
    cell: dict[str, Any] = {
        "point": trial.point,
        "figures": None,
        "error": None,
        "file": trial.file,
    }
    if isinstance(trial.outcome, Outcome):
        cell["figures"] = trial.outcome.figures
    else:
        cell["error"] = trial.outcome
    return cell


def _effect(figures: pd.DataFrame, values: pd.Series, ratio: str) -> dict[str, Any]:
    """The mean figures at each value, and the share of the Sharpe's variance between values."""
    groups = figures.groupby(values, sort=False)
    sharpes = figures[ratio][values.notna()].dropna()
    total = sharpes.var()
    between = sharpes.groupby(values).transform("mean").var()
    return {
        "explained": between / total if total > 1e-18 else None,
        "values": groups.mean().assign(cells=groups.size()).to_dict("index"),
    }
