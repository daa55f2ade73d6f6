"""Everything that a run leaves in its output folder."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..common.catalog import SPX
from ..common.result import Result, RunInfo
from ..evidence.names import label
from .folder import REPORT, SUMMARY, TABLES, check_output_folder, json_text, publish
from .summary import summarise
from .tables import daily_csv, table_csvs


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
    check_output_folder(out, "run")
    if any(result.simulated for result in results.values()):
        info = replace(info, simulated=True)
    summary = summarise(results, info)
    files = {SUMMARY: json_text(summary)}
    files |= {f"{TABLES}/{name}": text for name, text in table_csvs(summary).items()}
    for name, result in results.items():
        files[f"{summary['strategies'][name]['folder']}/daily.csv"] = daily_csv(result)
    if html:
        files |= _pages(results, summary, info, benchmark or results.get(SPX))
    publish(out, files)
    return summary


def _pages(
    results: Mapping[str, Result],
    summary: Mapping[str, Any],
    info: RunInfo,
    benchmark: Result | None,
) -> dict[str, str]:
    from .pages.report import report_page  # Jinja is slow to import
    from .pages.tearsheet import tearsheet_page

    rivals = [] if benchmark is None else [(label(SPX, benchmark), benchmark)]
    if info.baseline is not None:
        rivals.insert(0, (summary["strategies"][info.baseline]["label"], results[info.baseline]))
    pages = {}
    links = {}
    for name, result in results.items():
        if len(result.returns):
            rival = next((rival for rival in rivals if rival[1] is not result), None)
            links[name] = f"{summary['strategies'][name]['folder']}/tearsheet.html"
            pages[links[name]] = tearsheet_page(name, result, summary, info, rival)
    pages[REPORT] = report_page(results, summary, info, benchmark, links)
    return pages
