"""Everything that a run leaves in its output folder."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..common.result import Result, RunInfo
from ..evidence.names import SPX
from .folder import SUMMARY, TABLES, check_output_folder, publish
from .summary import summarise
from .tables import daily_csv, table_csvs

__all__ = ["check_output_folder", "write_run"]


def write_run(
    results: Mapping[str, Result],
    info: RunInfo,
    out: Path,
    *,
    html: bool = True,
    benchmark: Result | None = None,
) -> dict[str, Any]:
    """Write the data files and, with `html`, the report and tearsheets. Return the summary.

    `benchmark` is the buy-and-hold result that the pages compare with. It changes no data file.
    """
    check_output_folder(out)
    if any(result.simulated for result in results.values()):
        info = replace(info, simulated=True)
    summary = summarise(results, info)
    files = {SUMMARY: json.dumps(summary, indent=2, allow_nan=False) + "\n"}
    files |= {f"{TABLES}/{name}": text for name, text in table_csvs(summary).items()}
    for name, result in results.items():
        files[f"{summary['strategies'][name]['folder']}/daily.csv"] = daily_csv(result)
    if html:
        from .pages.report import pages  # Jinja, Plotly and joblib are slow to import

        files |= pages(results, summary, benchmark or results.get(SPX))
    publish(out, files)
    return summary
