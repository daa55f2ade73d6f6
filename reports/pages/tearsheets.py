"""quantstats tearsheets, rendered in worker processes.

Importing quantstats changes matplotlib's global settings, so it never enters the caller's process.
Users' text never enters quantstats, which escapes little of it: we write the heading afterwards.
"""

import html
import logging
import re
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from ...evidence.statistics import year_length

_TITLE = "@title@"
_WORKER_ENVIRONMENT = {"MPLBACKEND": "Agg", "OPENBLAS_NUM_THREADS": "1", "SOURCE_DATE_EPOCH": "0"}
_BANNER = (
    '<p style="background:#f6c945;padding:6px;text-align:center;font-weight:700">'
    "SIMULATED prices: nothing here is evidence about real markets.</p>"
)


@dataclass(frozen=True, eq=False)
class Sheet:
    title: str
    returns: pd.Series
    benchmark: pd.Series | None = None  # on the same days
    benchmark_title: str = ""
    simulated: bool = False


def render_sheets(sheets: Mapping[str, Sheet]) -> tuple[dict[str, str], dict[str, str]]:
    """The pages that quantstats could draw, and the reason for each of the others."""
    pages: dict[str, str] = {}
    failures: dict[str, str] = {}
    if not sheets:
        return pages, failures
    pool = ProcessPoolExecutor(min(len(sheets), cpu_count()), env=_WORKER_ENVIRONMENT)
    try:
        jobs = {name: pool.submit(_draw, s.returns, s.benchmark) for name, s in sheets.items()}
        for name, job in jobs.items():
            if (error := job.exception()) is None:
                pages[name] = _finish(job.result(), sheets[name])
            else:
                failures[name] = f"quantstats failed ({type(error).__name__}: {error})"
    finally:
        pool.shutdown(kill_workers=len(pages) + len(failures) < len(sheets))
    return pages, failures


def _draw(returns: pd.Series, benchmark: pd.Series | None) -> str:
    """Runs in a worker, whose global state is ours to change."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with warnings.catch_warnings(record=True), tempfile.TemporaryDirectory() as folder:
        import matplotlib
        import quantstats

        matplotlib.rcParams["svg.hashsalt"] = "regime-bt"  # else element ids are random
        pd.plotting.plot_params["x_compat"] = True  # else pandas 3.1 mislabels the yearly bars
        path = Path(folder) / "tearsheet.html"
        quantstats.reports.html(
            returns.rename("Strategy"),
            None if benchmark is None else benchmark.rename("Benchmark"),
            title=_TITLE,
            output=str(path),
            periods_per_year=year_length(returns),
            match_dates=False,  # it would drop leading days without a return
        )
        return path.read_text(encoding="utf-8")


def _finish(page: str, sheet: Sheet) -> str:
    """`page` with our heading, and without its request for an icon and its call to no function."""
    title = html.escape("SIMULATED: " * sheet.simulated + sheet.title)
    page = re.sub(r'<link rel="shortcut icon"[^>]*>', '<link rel="icon" href="data:,">', page)
    page = re.sub(r"<body[^>]*>", "<body>" + _BANNER * sheet.simulated, page, count=1)
    ours = {
        "<title>Tearsheet": f"<title>{title}",
        _TITLE: title,
        "CAGR\N{SMALL PERCENT SIGN}": "CAGR",  # few fonts have that sign
        "Benchmark: BENCHMARK": f"Benchmark: {html.escape(sheet.benchmark_title)}",
    }
    return re.sub("|".join(ours), lambda found: ours[found[0]], page)
