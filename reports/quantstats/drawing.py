"""One page, drawn by quantstats. Only a worker may import this: it changes global state.

Users' text never enters quantstats, which escapes little of it. Our blocks go in afterwards.
"""

import logging
import re
import tempfile
import warnings
from contextlib import ExitStack
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any
from unittest.mock import patch

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter
from quantstats import plots, reports, stats
from quantstats._plotting import core, wrappers

from ...evidence.bootstrap import MIN_DAYS
from ...evidence.drawdowns import stretches_under_water, worst_drawdowns
from ...evidence.statistics import FLAT, over_cash, year_length
from ...evidence.tearsheet import metrics, periods
from ...evidence.tearsheet.sheet import Sheet
from ..pages.shell import macros
from .figures import mended

# A pattern in quantstats' template, and the macro of quantstats.html that takes its place.
BLOCKS = {
    r"<title>.*?<link rel=.shortcut icon.[^>]*>": "head",  # its icon is on the network
    r"<body.*?</h4>": "top",
    r"{{eoy_title}}\s*{{eoy_table}}": "years",  # without a benchmark, its years are sums
    r"<h3>Worst 10 Drawdowns</h3>\s*{{dd_info}}": "drawdowns",  # its open ones have ended
}
WORDS = {
    "Worst 5 Drawdown Periods": "Longest 5 Drawdown Periods",
    "font-family: 'Arial'": "font-family: 'Arial', 'Helvetica', sans-serif",
}

logging.getLogger("matplotlib").setLevel(logging.ERROR)  # each missing font is a line
plt.rcParams["svg.hashsalt"] = "regime-bt"  # else element ids are random
plt.rcParams["svg.fonttype"] = "none"  # the browser draws the text
plt.rcParams["axes.titley"] = 1.0  # else every label is measured, to place the title
pd.plotting.plot_params["x_compat"] = True  # else pandas mislabels the yearly bars


def draw(sheet: Sheet) -> str:
    page = _drawn_by_quantstats(sheet)
    for theirs, ours in WORDS.items():
        page = page.replace(theirs, ours)
    returns = sheet.returns
    worst = worst_drawdowns(returns, metrics.LISTED_DRAWDOWNS, least=0.0)
    blocks = macros(
        "quantstats.html",
        sheet=sheet,
        version=reports.__version__,
        too_short=len(returns) < MIN_DAYS,
        years_table=metrics.years_table(sheet.paths),
        drawdowns_table=metrics.drawdowns_table(worst, returns.index[-1]),
    )
    return re.sub(r"<!--ours:(\w+)-->", lambda found: getattr(blocks, found[1])(), page)


def _drawn_by_quantstats(sheet: Sheet) -> str:
    returns = sheet.returns
    if not returns.std() > FLAT:
        raise ValueError("the returns never vary")
    if any(path.min() >= 0 and path.max() > 1 for path in sheet.paths.values()):
        raise ValueError("it would take returns that are never negative for prices")
    days_a_year = year_length(returns)
    cash_rate = (1 + (returns - over_cash(returns, sheet.cash)).mean()) ** days_a_year - 1
    with (
        warnings.catch_warnings(record=True),
        pd.option_context("future.infer_string", False),  # labels in Arrow double its tables' time
        tempfile.TemporaryDirectory() as folder,
        _mends(sheet, cash_rate),
    ):
        template = Path(folder) / "template.html"
        template.write_text(_template(), encoding="utf-8")
        page = Path(folder) / "page.html"
        reports.html(
            returns.rename("Strategy"),
            None if sheet.benchmark is None else sheet.benchmark.rename("Benchmark"),
            rf=cash_rate,
            output=str(page),
            periods_per_year=days_a_year,
            template_path=template,
            match_dates=False,  # it would drop leading days without a return
        )
        return page.read_text(encoding="utf-8")


def _template() -> str:
    template = (files("quantstats") / "report.html").read_text(encoding="utf-8")
    for pattern, block in BLOCKS.items():
        template, found = re.subn(pattern, f"<!--ours:{block}-->", template, flags=re.DOTALL)
        if found != 1:
            raise ValueError(f"version {reports.__version__} has a page that we do not know")
    return template


def _mends(sheet: Sheet, cash_rate: float) -> ExitStack:
    """Within this context, each function of quantstats or matplotlib below is replaced."""
    table = reports.metrics
    chart = core.plot_timeseries
    mends: list[tuple[Any, str, Any]] = [
        (reports, "metrics", lambda **options: mended(table(**options), sheet, stats)),
        (stats, "drawdown_details", _drawdown_details),
        (stats, "monthly_returns", _monthly_returns),
        (plots, "rolling_beta", _rolling_beta),
        (plots, "rolling_sharpe", partial(plots.rolling_sharpe, rf=cash_rate)),
        (plots, "rolling_sortino", partial(plots.rolling_sortino, rf=cash_rate)),
        (plots, "distribution", lambda *_, **__: None),  # its quantiles lose whole years
        # Resampled by day, its sum of returns drops to zero at each weekend.
        (core, "plot_timeseries", lambda *data, **how: chart(*data, **how | {"resample": None})),
        (plt, "yscale", _scale_axis),
        (plt, "savefig", _save_chart),
        (Figure, "tight_layout", _fix_margins),
    ]
    stack = ExitStack()
    for owner, name, replacement in mends:
        stack.enter_context(patch.object(owner, name, replacement))
    return stack


def _drawdown_details(drawdown: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """Dated as on our tearsheet. Its own list is empty if the first drawdown never ends."""
    if isinstance(drawdown, pd.DataFrame):
        falls = {name: _drawdown_details(path) for name, path in drawdown.items()}
        return pd.concat(falls, axis=1)
    depth = 100 * drawdown.to_numpy()
    days = drawdown.index.to_numpy().astype("datetime64[D]")
    rows = []
    for first, after in stretches_under_water(depth):
        trough = first + depth[first:after].argmin()
        end = min(after, len(days) - 1)
        length = (days[end] - days[first]).astype(int)
        rows.append([str(days[first]), str(days[trough]), str(days[end]), length, depth[trough]])
    return pd.DataFrame(rows, columns=["start", "valley", "end", "days", "max drawdown"])


def _monthly_returns(returns: pd.Series, **_: Any) -> pd.DataFrame:
    """Years by months. Its own table has a return of 0 for the months outside the run."""
    monthly = periods.compounded(returns, "M")
    months = pd.PeriodIndex(monthly.index)
    table = monthly.groupby([months.year, months.month]).sum().unstack()
    names = pd.period_range("2000-01", periods=12, freq="M").strftime("%b").str.upper()
    return table.reindex(columns=range(1, 13)).set_axis(names, axis=1).rename_axis(None)


def _rolling_beta(returns: pd.Series, benchmark: pd.Series, **options: Any) -> None:
    """Its chart shows a beta of 0 until the window is full. A shorter run gets no chart."""
    if len(returns) <= options["window1"]:
        return
    greeks = stats.rolling_greeks

    def from_a_full_window(path: pd.Series, market: pd.Series, window: int) -> pd.DataFrame:
        return pd.DataFrame(greeks(path, market, window)).iloc[window - 1 :]

    with patch.object(stats, "rolling_greeks", from_a_full_window):
        wrappers.rolling_beta(returns, benchmark, **options)


def _scale_axis(kind: str) -> None:
    """Its "log" scale is linear up to 200%. This one is the logarithm of wealth."""
    if kind == "symlog":
        plt.gca().set_yscale("function", functions=(np.log1p, np.expm1))


def _save_chart(**options: Any) -> None:
    """Its axes cut 2.5% to 2%, and pyplot would draw the chart once more after saving it."""
    figure = plt.gcf()
    for axis in (figure.axes[0].xaxis, figure.axes[0].yaxis):
        formatter = axis.get_major_formatter()
        if isinstance(formatter, FuncFormatter) and str(formatter(0.5, 0)) == "50%":
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(PercentFormatter(1.0))
    figure.savefig(**options)


def _fix_margins(figure: Figure, **_: Any) -> None:
    """Fitting the margins would draw the chart once more."""
    width, height = figure.get_size_inches()
    figure.subplots_adjust(
        left=1.05 / width, right=1 - 0.15 / width, bottom=0.65 / height, top=0.94 - 0.4 / height
    )
