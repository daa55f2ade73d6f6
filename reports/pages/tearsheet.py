"""tearsheet.html: one strategy on one page, with static charts, so that it can be forwarded."""

import calendar
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ...evidence.drawdowns import Drawdown, worst_drawdowns
from ...evidence.statistics import drawdown, over_cash
from ...evidence.tearsheet import metrics, periods
from ...evidence.tearsheet.sheet import Sheet
from ...evidence.verdict import PRICE_INDEX
from . import bars, palette, svg
from .shell import render

SHADED_DRAWDOWNS = 5
GAIN = "#2f9e6b"
LOSS = "#d9596a"
BENCHMARK = "#8d97a5"


def tearsheet_page(sheet: Sheet, summary: Mapping[str, Any], *, has_quantstats: bool) -> str:
    returns = sheet.returns
    paths = sheet.paths
    colour = palette.strategy_colours([*summary["strategies"], *summary["rivals"]])[sheet.name]
    colours = {"Benchmark": BENCHMARK, "Strategy": palette.INK if colour == BENCHMARK else colour}
    worst = worst_drawdowns(returns, metrics.LISTED_DRAWDOWNS, least=0.0)
    rival = sheet.benchmark
    return render(
        "tearsheet.html",
        title=f"{sheet.label}: tearsheet",
        simulated=sheet.simulated,
        sheet=sheet,
        has_quantstats=has_quantstats,
        columns={key: colours[key] for key in paths},
        over_cash=sheet.cash is not None,
        caveats=[text for text in summary["verdict"]["caveats"] if text == PRICE_INDEX],
        charts=_charts(paths, colours, sheet.cash, worst[:SHADED_DRAWDOWNS]),
        metrics=metrics.metrics(returns, sheet.cash, rival),
        benchmark_metrics=None if rival is None else metrics.metrics(rival, sheet.cash),
        years=metrics.years_table(paths),
        drawdowns=metrics.drawdowns_table(worst, returns.index[-1]),
        quantiles=metrics.quantiles_table(returns),
        months=calendar.month_abbr[1:],
        heat_map=_heat_map(returns),
    )


def _charts(
    paths: Mapping[str, pd.Series],
    colours: Mapping[str, str],
    cash: pd.Series | None,
    worst: list[Drawdown],
) -> dict[str, Markup]:
    """Each chart by its id on the page. One that the run is too short for is empty."""

    def over_time(lines: Mapping[str, pd.Series], description: str, **options: Any) -> Markup:
        coloured = {key: (line, colours[key]) for key, line in lines.items()}
        options = {"height": 170, "log": False, **options}
        return svg.time_chart(coloured, description=description, **options)

    returns = paths["Strategy"]
    growth = {key: (1 + path).cumprod() for key, path in paths.items()}
    depths = {key: 100 * drawdown(path) for key, path in paths.items()}
    volatility = {key: 100 * periods.rolling_volatility(path) for key, path in paths.items()}
    ratios = {key: periods.rolling_sharpe(over_cash(path, cash)) for key, path in paths.items()}
    beta = {}
    if "Benchmark" in paths:
        beta["Strategy"] = periods.rolling_beta(returns, paths["Benchmark"])
    spans = [(episode.first, episode.recovered or returns.index[-1]) for episode in worst]
    years = 100 * periods.yearly(paths)
    months = pd.DataFrame({key: 100 * periods.compounded(path, "M") for key, path in paths.items()})
    return {
        "growth": over_time(growth, "Growth of 1", log=True, height=320),
        "worst": over_time(
            {"Strategy": growth["Strategy"]}, "The worst drawdowns", log=True, spans=(spans, LOSS)
        ),
        "underwater": over_time(depths, "Drawdown from the last peak", unit="%"),
        "years": bars.bar_chart(years, colours, "Yearly returns", unit="%"),
        "distribution": bars.histogram(months, colours, "Monthly returns", unit="%"),
        "volatility": over_time(volatility, "Rolling volatility", unit="%"),
        "sharpe": over_time(ratios, "Rolling Sharpe ratio"),
        "beta": over_time(beta, "Rolling beta"),
    }


def _heat_map(returns: pd.Series) -> dict[int, dict[int, tuple[float, str]]]:
    """For each year and month, the return and its colour, which is full for the largest 5%."""
    monthly = periods.compounded(returns, "M")
    full = float(np.quantile(monthly.abs(), 0.95)) or 1.0
    table: dict[int, dict[int, tuple[float, str]]] = {}
    for month, value in zip(pd.PeriodIndex(monthly.index), monthly, strict=True):
        colour = palette.tint(GAIN if value > 0 else LOSS, 0.65 * min(abs(value) / full, 1.0))
        table.setdefault(month.year, {})[month.month] = (value, colour)
    return table
