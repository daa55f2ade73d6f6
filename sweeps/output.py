"""Everything that a sweep leaves in its output folder, besides its stored cells."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..common import InputError
from ..common.files import csv_text
from ..common.result import RunInfo
from ..reports.folder import check_output_folder, json_text, publish
from .evidence import weigh
from .facts import Summary
from .result import Trial
from .summary import summarise_sweep

DATA = "sweep.json"
TABLE = "cells.csv"
PAGE = "sweep.html"
CELLS = "cells"
_FIGURES = (
    *("sharpe", "excess_sharpe", "sortino", "annual_return", "volatility", "max_drawdown"),
    *("turnover_mean", "n_eff_mean", "risk_score", "rejected_orders"),
)


def check_sweep_folder(out: Path) -> None:
    check_output_folder(out, "sweep")
    if (out / CELLS).is_file():
        raise InputError(f"{out / CELLS} is not a folder. Give another --out.")


def write_sweep(
    trials: Sequence[Trial], benchmark: Trial, info: RunInfo, out: Path, *, html: bool = True
) -> Summary:
    """Write the data files and, with `html`, the page. Return the summary."""
    evidence = weigh(trials, benchmark, info.cash_returns)
    summary = summarise_sweep(trials, benchmark, evidence.facts, info)
    files = {DATA: json_text(summary), TABLE: _table(summary)}
    if html and summary["finished"]:
        from .page import sweep_page  # Jinja and Plotly are slow to import

        files[PAGE] = sweep_page(summary, evidence, info.files_read)
    publish(out, files)
    return summary


def _table(summary: Summary) -> str:
    rows = []
    for cell in summary["cells"]:
        figures = cell["figures"] or {}
        row: dict[str, Any] = {"cell": cell["cell"]}
        row |= {name: cell["point"].get(name) for name in summary["grid"]}
        row |= {name: figures.get(name) for name in _FIGURES}
        row["fallbacks"] = sum(figures["fallbacks"].values()) if figures else None
        row |= {"simulated": summary["simulated"], "error": cell["error"], "file": cell["file"]}
        rows.append({key: csv_text(v) if isinstance(v, str) else v for key, v in row.items()})
    return pd.DataFrame(rows, dtype=object).to_csv(index=False, lineterminator="\n")
