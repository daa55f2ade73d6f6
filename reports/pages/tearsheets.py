"""quantstats tearsheets, drawn in worker processes.

Importing quantstats changes matplotlib's global settings, so it never enters the caller's process.
Users' text never enters quantstats, which escapes little of it: we write the heading afterwards.
"""

import functools
import html
import logging
import re
import tempfile
import warnings
from collections.abc import Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.calendar import compound_onto
from ...common.catalog import SPX
from ...common.result import Result
from ...common.workers import Workers
from ...evidence.drawdowns import stretches_under_water
from ...evidence.names import label
from ...evidence.statistics import year_length

_TITLE = "@title@"
_BANNER = (
    '<p style="background:#f6c945;padding:6px;text-align:center;font-weight:700">'
    "SIMULATED prices: nothing here is evidence about real markets.</p>"
)
_DRAWDOWN_COLUMNS = ("start", "valley", "end", "days", "max drawdown")
_MATPLOTLIB_OPTIONS = {
    "svg.hashsalt": "regime-bt",  # without it, element ids are random
    "svg.fonttype": "none",  # the browser draws the text
}


class Tearsheets:
    """The tearsheets of one run. A worker starts drawing each as soon as it is added."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._begun: dict[str, tuple[Future[str], str]] = {}

    def add(self, results: Mapping[str, Result], benchmark: Result | None) -> list[str]:
        """Start drawing the new ones among `results`. Returns the names that have a tearsheet."""
        for name, result in results.items():
            if name not in self._begun and len(result.returns):
                drawing = self._workers.submit(_draw, result.returns, _beside(result, benchmark))
                self._begun[name] = drawing, label(SPX, benchmark)
        return [name for name in results if name in self._begun]

    def page(self, name: str, title: str, simulated: bool) -> str:
        """Wait for one tearsheet and return its HTML. Raises whatever quantstats raised."""
        drawing, benchmark = self._begun[name]
        return _finish(drawing.result(), title, benchmark, simulated)


def _beside(result: Result, benchmark: Result | None) -> pd.Series | None:
    """The benchmark's returns on the result's days; None if quantstats would have to fill gaps."""
    if benchmark is None or benchmark is result or benchmark.returns.empty:
        return None
    returns = compound_onto(benchmark.returns, pd.DatetimeIndex(result.returns.index))
    return None if returns.isna().any() else returns


def _draw(returns: pd.Series, benchmark: pd.Series | None) -> str:
    with (
        warnings.catch_warnings(record=True),
        pd.option_context("future.infer_string", False),  # labels in Arrow double its tables' time
        tempfile.TemporaryDirectory() as folder,
    ):
        path = Path(folder) / "tearsheet.html"
        _quantstats().reports.html(
            returns.rename("Strategy"),
            None if benchmark is None else benchmark.rename("Benchmark"),
            title=_TITLE,
            output=str(path),
            periods_per_year=year_length(returns),
            match_dates=False,  # it would drop leading days without a return
        )
        return path.read_text(encoding="utf-8")


@functools.cache
def _quantstats() -> Any:
    """quantstats, corrected and made quicker. It changes global state, so only workers call it.

    Each patch is skipped if this version of the library lacks the name that it replaces.
    """
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import matplotlib.figure
    import matplotlib.pyplot as plt
    import quantstats

    known_options: Any = plt.rcParams
    for option, value in _MATPLOTLIB_OPTIONS.items():
        if option in known_options:
            known_options[option] = value
    pd.plotting.plot_params["x_compat"] = True  # without it, pandas 3.1 mislabels the yearly bars
    _patch(quantstats.stats, "drawdown_details", _drawdown_details)
    # Unpatched, each chart is drawn three times: to lay it out, to save it, and after saving.
    _patch(plt, "savefig", lambda **options: plt.gcf().savefig(**options))
    _patch(matplotlib.figure.Figure, "tight_layout", _fixed_margins)
    return quantstats


def _patch(owner: Any, name: str, replacement: Any) -> None:
    if hasattr(owner, name):
        setattr(owner, name, replacement)


def _fixed_margins(figure: Any, **_: Any) -> None:
    width, height = figure.get_size_inches()
    figure.subplots_adjust(
        left=1.05 / width, right=1 - 0.15 / width, bottom=0.65 / height, top=0.94 - 0.4 / height
    )


def _drawdown_details(drawdown: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """Each drawdown, as quantstats lists them. Its own list is empty if the first never ends."""
    if isinstance(drawdown, pd.DataFrame):
        return pd.concat({name: _drawdown_details(path) for name, path in drawdown.items()}, axis=1)
    depth = 100 * drawdown.to_numpy()
    days = drawdown.index.to_numpy().astype("datetime64[D]")
    rows = []
    for first, end in stretches_under_water(depth):
        part = depth[first:end]
        dates = days[first:end]
        span = (dates[-1] - dates[0]).astype(int) + 1
        valley = dates[part.argmin()]
        rows.append((str(dates[0]), str(valley), str(dates[-1]), span, part.min()))
    return pd.DataFrame(rows, columns=list(_DRAWDOWN_COLUMNS))


def _finish(page: str, title: str, benchmark: str, simulated: bool) -> str:
    """`page` with our heading, and without its icon request and its broken onload handler."""
    body = "<body>"
    if simulated:
        title = f"SIMULATED: {title}"
        body += _BANNER
    title = html.escape(title)
    page = re.sub(r'<link rel="shortcut icon"[^>]*>', '<link rel="icon" href="data:,">', page)
    page = re.sub(r"<body[^>]*>", body, page, count=1)
    ours = {
        "<title>Tearsheet": f"<title>{title}",
        _TITLE: title,
        "CAGR\N{SMALL PERCENT SIGN}": "CAGR",  # few fonts have that sign
        "Benchmark: BENCHMARK": f"Benchmark: {html.escape(benchmark)}",
        "font-family: 'Arial'": "font-family: 'Arial', 'Helvetica', sans-serif",
    }
    return re.sub("|".join(ours), lambda found: ours[found[0]], page)
