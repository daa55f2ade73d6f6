"""Everything that a run leaves in its output folder."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..common.catalog import SPX
from ..common.result import Result, RunInfo
from ..evidence.tearsheet.sheet import Sheet, sheets
from .folder import REPORT, SUMMARY, TABLES, check_output_folder, json_text, publish
from .quantstats import PAGE, Progress, QuantstatsPages
from .summary import summarise
from .tables import daily_csv, table_csvs


def write_run(
    results: Mapping[str, Result],
    info: RunInfo,
    out: Path,
    *,
    html: bool = True,
    quantstats: bool = True,
    benchmark: Result | None = None,
    jobs: int | None = None,
    on_summary: Callable[[Mapping[str, Any]], None] | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write the data files and, with `html`, the report and tearsheets. Return the summary.

    `benchmark` is the buy-and-hold result that the pages show. It changes no data file.
    `on_summary` is called before any page is drawn, and `progress` as quantstats' are.
    """
    check_output_folder(out, "run")
    if any(result.simulated for result in results.values()):
        info = replace(info, simulated=True)
    summary = summarise(results, info)
    if on_summary:
        on_summary(summary)
    held = benchmark or results.get(SPX)
    traded = sheets(results, summary, info, held) if html else []
    drawn = traded if quantstats else []
    pages = partial(_pages, results, summary, info, held, traded)
    with QuantstatsPages(drawn, jobs) as drawing:
        files = _data_files(results, summary)
        if html:
            files |= pages(linked=drawn)
        finished = drawing.wait(progress)
    if len(finished) < len(drawn):  # no link may lead to a page that failed
        files |= pages(linked=finished)
    files |= {f"{sheet.folder}/{PAGE}": page for sheet, page in finished.items()}
    publish(out, files)
    return summary


def _data_files(results: Mapping[str, Result], summary: Mapping[str, Any]) -> dict[str, str]:
    files = {SUMMARY: json_text(summary)}
    files |= {f"{TABLES}/{name}": text for name, text in table_csvs(summary).items()}
    for name, result in results.items():
        files[f"{summary['strategies'][name]['folder']}/daily.csv"] = daily_csv(result)
    return files


def _pages(
    results: Mapping[str, Result],
    summary: Mapping[str, Any],
    info: RunInfo,
    held: Result | None,
    traded: Sequence[Sheet],
    linked: Collection[Sheet],
) -> dict[str, str]:
    """Our own pages. Those of the `linked` strategies lead to quantstats'."""
    from .pages.report import report_page  # Jinja is slow to import
    from .pages.tearsheet import tearsheet_page

    pages = {}
    links: dict[str, dict[str, str]] = {}
    for sheet in traded:
        place = f"{sheet.folder}/tearsheet.html"
        pages[place] = tearsheet_page(sheet, summary, has_quantstats=sheet in linked)
        links[sheet.name] = {"Tearsheet": place}
        if sheet in linked:
            links[sheet.name]["quantstats"] = f"{sheet.folder}/{PAGE}"
    pages[REPORT] = report_page(results, summary, info, held, links)
    return pages
