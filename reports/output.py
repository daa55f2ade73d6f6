"""Everything that a run leaves in its output folder."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..common import RegimeWarning
from ..common.catalog import SPX
from ..common.result import Result, RunInfo
from ..common.workers import Workers, worker_count
from .folder import REPORT, SUMMARY, TABLES, check_output_folder, json_text, publish
from .pages.tearsheets import Tearsheets
from .summary import summarise
from .tables import daily_csv, table_csvs


def write_run(
    results: Mapping[str, Result],
    info: RunInfo,
    out: Path,
    *,
    html: bool = True,
    benchmark: Result | None = None,
    tearsheets: Tearsheets | None = None,
) -> dict[str, Any]:
    """Write the data files and, with `html`, the report and tearsheets. Return the summary.

    `benchmark` is the buy-and-hold result that the pages compare with. It changes no data file.
    `tearsheets` holds those that are begun already.
    """
    check_output_folder(out, "run")
    if any(result.simulated for result in results.values()):
        info = replace(info, simulated=True)
    benchmark = benchmark or results.get(SPX)
    with Workers(min(worker_count(None), len(results))) as workers:
        tearsheets = tearsheets or Tearsheets(workers)
        begun = tearsheets.add(results, benchmark) if html else []
        summary = summarise(results, info)
        files = {SUMMARY: json_text(summary)}
        files |= {f"{TABLES}/{name}": text for name, text in table_csvs(summary).items()}
        for name, result in results.items():
            files[f"{summary['strategies'][name]['folder']}/daily.csv"] = daily_csv(result)
        if html:
            from .pages.report import report_page  # Jinja and Plotly are slow to import

            report = partial(report_page, results, summary, info, benchmark)
            files |= _pages(report, summary, tearsheets, begun)
    publish(out, files)
    return summary


def _pages(
    report: Callable[[dict[str, str], list[str]], str],
    summary: Mapping[str, Any],
    tearsheets: Tearsheets,
    names: list[str],
) -> dict[str, str]:
    """The report is made while the tearsheets are drawn, and again if one of them fails."""
    strategies = summary["strategies"]
    links = {name: f"{strategies[name]['folder']}/tearsheet.html" for name in names}
    pages = {REPORT: report(links, [])}
    notices = []
    for name in names:
        title = strategies[name]["label"]
        try:
            pages[links[name]] = tearsheets.page(name, title, summary["simulated"])
        except Exception as error:  # whatever quantstats, or the death of its process, raises
            del links[name]
            why = f"quantstats failed ({type(error).__name__}: {error})"
            notices.append(f"{title} has no tearsheet: {why}.")
            warnings.warn(notices[-1], RegimeWarning, stacklevel=2)
    if notices:
        pages[REPORT] = report(links, notices)
    return pages
