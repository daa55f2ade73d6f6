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
from ...common.result import Result
from ...common.workers import Workers
from ...evidence.drawdowns import stretches_under_water
from ...evidence.names import SPX, label
from ...evidence.statistics import year_length

_TITLE = "@title@"
_BANNER = (
    '<p style="background:#f6c945;padding:6px;text-align:center;font-weight:700">'
    "SIMULATED prices: nothing here is evidence about real markets.</p>"
)
_FALL = ("start", "valley", "end", "days", "max drawdown")


class Tearsheets:
    """The tearsheets of one run. Each is begun when it is added, and drawn while we go on."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._begun: dict[str, tuple[Future[str], str]] = {}

    def add(self, results: Mapping[str, Result], benchmark: Result | None) -> list[str]:
        """Begin those of `results` that are new. Returns the names of all that are begun."""
        for name, result in results.items():
            if name not in self._begun and len(result.returns):
                drawing = self._workers.submit(_draw, result.returns, _beside(result, benchmark))
                self._begun[name] = drawing, label(SPX, benchmark)
        return [name for name in results if name in self._begun]

    def page(self, name: str, title: str, simulated: bool) -> str:
        """Wait for one. Raises what quantstats raised."""
        drawing, benchmark = self._begun[name]
        return _finish(drawing.result(), title, benchmark, simulated)


def _beside(result: Result, benchmark: Result | None) -> pd.Series | None:
    """A benchmark that does not span the days is left out: quantstats would make them up."""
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
    """quantstats, mended and made quicker. Only for a worker, whose global state is ours."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import matplotlib.figure
    import matplotlib.pyplot as plt
    import quantstats

    plt.rcParams["svg.hashsalt"] = "regime-bt"  # else element ids are random
    plt.rcParams["svg.fonttype"] = "none"  # the browser draws the text
    pd.plotting.plot_params["x_compat"] = True  # else pandas 3.1 mislabels the yearly bars
    quantstats.stats.drawdown_details = _falls
    # As it is, a chart is laid out once and drawn three times.
    vars(plt)["savefig"] = lambda **options: plt.gcf().savefig(**options)
    patched: Any = matplotlib.figure.Figure
    patched.tight_layout = _fixed_margins
    return quantstats


def _fixed_margins(figure: Any, **_: Any) -> None:
    width, height = figure.get_size_inches()
    figure.subplots_adjust(
        left=1.05 / width, right=1 - 0.15 / width, bottom=0.65 / height, top=0.94 - 0.4 / height
    )


def _falls(drawdown: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """Each drawdown, as quantstats lists them. Its own list is empty if the first never ends."""
    if isinstance(drawdown, pd.DataFrame):
        return pd.concat({name: _falls(path) for name, path in drawdown.items()}, axis=1)
    depth, days = 100 * drawdown.to_numpy(), drawdown.index.to_numpy().astype("datetime64[D]")
    rows = []
    for first, end in stretches_under_water(depth):
        part, dates = depth[first:end], days[first:end]
        span = (dates[-1] - dates[0]).astype(int) + 1
        marks = (str(dates[at]) for at in (0, int(part.argmin()), -1))
        rows.append((*marks, span, part.min()))
    return pd.DataFrame(rows, columns=list(_FALL))


def _finish(page: str, title: str, benchmark: str, simulated: bool) -> str:
    """`page` with our heading, and without its request for an icon and its call to no function."""
    title = html.escape("SIMULATED: " * simulated + title)
    page = re.sub(r'<link rel="shortcut icon"[^>]*>', '<link rel="icon" href="data:,">', page)
    page = re.sub(r"<body[^>]*>", "<body>" + _BANNER * simulated, page, count=1)
    ours = {
        "<title>Tearsheet": f"<title>{title}",
        _TITLE: title,
        "CAGR\N{SMALL PERCENT SIGN}": "CAGR",  # few fonts have that sign
        "Benchmark: BENCHMARK": f"Benchmark: {html.escape(benchmark)}",
        "font-family: 'Arial'": "font-family: 'Arial', 'Helvetica', sans-serif",
    }
    return re.sub("|".join(ours), lambda found: ours[found[0]], page)
